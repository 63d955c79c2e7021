//! An operation's argument and result, from the one `:value` that each Jepsen row has.

use crate::formats::vocabulary::is_one_of;
use crate::{Json, Value, Values};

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
        use Convention::*;
        #[rustfmt::skip]
        const NAMES: [(Convention, &[&str]); 7] = [
            (Observer, &["read", "r", "load", "get", "dequeue", "deq", "pop", "poll", "take", "peek", "top", "front", "total"]),
            (Update, &["write", "w", "store", "set", "put", "append", "enqueue", "enq", "push", "offer", "add", "insert"]),
            (Conditional, &["cas", "compare-and-set", "compare-and-swap", "transfer"]),
            (Transaction, &["txn"]),
            (Query, &["contains", "contains?", "balance", "decide"]),
            (Removal, &["remove"]),
            (Drain, &["drain"]),
        ];
        let found = NAMES.iter().find(|(_, names)| is_one_of(name, names));
        found.map_or(Other, |&(convention, _)| convention)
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
