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
    /// `remove`: an observer if the call has no value, and otherwise an update.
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
            Removal if called.is_null() => (None, Some(replied)),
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
