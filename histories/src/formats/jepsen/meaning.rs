//! An operation's argument and result, from the one `:value` that each Jepsen row has.

use crate::value::Value;
use crate::values::{Json, Values};
use crate::vocabulary::{Verb, Vocabulary, is_among};

/// How Jepsen tests use the value of an operation.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Convention {
    /// `read`: the reply has the result, and the call's value means nothing.
    Observer,
    /// `write`: the call has the argument, and the reply repeats it.
    Update,
    /// `cas`: an update that is `:ok` only if it succeeded.
    Conditional,
    /// `txn`: the reply repeats the argument, with its reads filled in.
    Transaction,
    /// `contains`: the call has the argument, and the reply the result, or `[argument result]`.
    Query,
    /// `remove`: an observer if the call has no value, and otherwise an update. A store's reply of
    /// nil only repeats the call, and a collection's means that it was empty.
    Removal,
    /// `drain`: the reply lists what several dequeues returned.
    Drain,
    /// The call has the argument if there is one, and a reply that differs from it is the result.
    Other,
}

/// An argument and a result.
pub(super) type Meaning = (Option<Value>, Option<Value>);

impl Convention {
    pub(super) fn of(name: &str) -> Convention {
        use Vocabulary as V;
        // Where models disagree on a name, as on `put`, its verbs have the same convention.
        const MODELS: [Vocabulary; 9] = [
            V::REGISTER,
            V::QUEUE,
            V::STACK,
            V::SET,
            V::KV,
            V::MULTI_REGISTER,
            V::TRANSACTION_STEPS,
            V::BANK,
            V::CONSENSUS,
        ];
        match MODELS.iter().find_map(|model| model.verb(name)) {
            Some(Verb::Remove) if V::SET.verb(name).is_some() => Convention::Removal,
            Some(Verb::Read | Verb::Remove | Verb::Peek | Verb::Total) => Convention::Observer,
            Some(Verb::Write | Verb::Insert | Verb::Append) => Convention::Update,
            Some(Verb::Cas | Verb::Transfer) => Convention::Conditional,
            Some(Verb::Transaction) => Convention::Transaction,
            Some(Verb::Contains | Verb::Balance | Verb::Decide) => Convention::Query,
            _ if is_among(name, &["drain"]) => Convention::Drain,
            _ => Convention::Other,
        }
    }

    /// Whether an operation says nothing without a `:value`, in its call or in its reply.
    pub(super) fn needs_value(self, is_pending: bool) -> bool {
        use Convention::*;
        match self {
            Update | Conditional | Transaction | Query => true,
            Observer | Drain => !is_pending,
            Removal | Other => false,
        }
    }

    /// The meaning of a call with this value, and with this `:ok` reply unless it is pending. There
    /// is none if the reply contradicts the call.
    pub(super) fn meaning(
        self,
        called: Value,
        replied: Option<Value>,
        values: &Values,
    ) -> Option<Meaning> {
        use Convention::*;
        let given = (!called.is_null()).then_some(called);
        let Some(replied) = replied else {
            return Some(match self {
                Observer | Drain => (None, None),
                Query | Removal | Other => (given, None),
                Update | Conditional | Transaction => (Some(called), None),
            });
        };
        let echo = replied == called || replied.is_null();
        let success = (self == Conditional).then_some(Value::from(true));
        Some(match self {
            Observer | Drain => (None, Some(replied)),
            // Without the values that were read, each would be taken for nil.
            Transaction if replied.is_null() && lacks_reads(called, values) => return None,
            Transaction => (Some(if echo { called } else { replied }), None),
            Query => match values.get(replied) {
                Json::List(&[arg, result]) if arg == called => (given, Some(result)),
                _ => (given, Some(replied)),
            },
            Removal | Other => (given, (!echo).then_some(replied)),
            Update | Conditional if echo => (Some(called), success),
            // A client may choose the value itself, and tell it only in its reply.
            Update | Conditional if called.is_null() => (Some(replied), success),
            Update | Conditional => (Some(called), Some(replied.as_bool()?.into())),
        })
    }
}

/// What a step of a transaction does, and its value.
fn step(step: Value, values: &Values) -> Option<(Verb, Value)> {
    match values.get(step) {
        Json::List(&[verb, _, value]) => Some((
            Vocabulary::TRANSACTION_STEPS.verb(values.text(verb))?,
            value,
        )),
        _ => None,
    }
}

/// Whether a value is a list of steps, such as `[[:r 1 nil] [:w 2 5]]`.
pub(super) fn is_transaction(value: Value, values: &Values) -> bool {
    matches!(values.get(value), Json::List(steps @ [_, ..])
        if steps.iter().all(|&it| step(it, values).is_some()))
}

fn lacks_reads(transaction: Value, values: &Values) -> bool {
    matches!(values.get(transaction), Json::List(steps)
        if steps.iter().any(|&it| step(it, values) == Some((Verb::Read, Value::NULL))))
}

/// Whether `remove` with no argument takes the next value from a collection, in a history with
/// these names. Otherwise it deletes a key from a store.
pub(super) fn removes_from_collection(model: Option<&str>, names: &[String]) -> bool {
    use Vocabulary as V;
    let has_all = |it: &Vocabulary| names.iter().all(|name| it.verb(name).is_some());
    !model.is_some_and(|model| is_among(model, &["kv", "map"]))
        && [V::QUEUE, V::STACK, V::PRIORITY_QUEUE].iter().any(has_all)
}
