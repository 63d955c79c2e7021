//! Reading an operation's name, argument and result, with errors that say what was expected.

use linpoint_histories::spelling::suggest;
use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{History, Json, Value, Values};

use crate::types::sub_history::Operation;
use crate::types::text::clip;

/// What each operation name of a history means to a model.
pub(crate) struct Verbs {
    by_name: Vec<Option<Verb>>,
    model: &'static str,
    vocabulary: Vocabulary,
    /// Whether to look for keys and refuse them. Ignoring one could give a wrong verdict.
    refuses_keys: bool,
}

impl Verbs {
    pub(crate) fn new(history: &History, model: &'static str, vocabulary: Vocabulary) -> Verbs {
        let verb = |name: &String| vocabulary.verb(name);
        Verbs {
            by_name: history.names().iter().map(verb).collect(),
            model,
            vocabulary,
            refuses_keys: history.scope_count() > 1,
        }
    }

    pub(crate) fn with_keys(self) -> Verbs {
        Verbs {
            refuses_keys: false,
            ..self
        }
    }

    /// Whether the history has a name for such a verb.
    pub(crate) fn mention(&self, is_wanted: impl Fn(Verb) -> bool) -> bool {
        self.by_name.iter().flatten().copied().any(is_wanted)
    }

    #[inline]
    pub(crate) fn get(&self, operation: Operation<'_>) -> Result<Verb, String> {
        match self.by_name[operation.name_index()] {
            Some(verb) if !self.refuses_keys || operation.key().is_none() => Ok(verb),
            verb => Err(self.fault(operation, verb.is_some())),
        }
    }

    /// For an operation that [`get`](Self::get) has accepted.
    #[inline]
    pub(crate) fn known(&self, operation: Operation<'_>) -> Verb {
        self.by_name[operation.name_index()].unwrap_or(Verb::Read)
    }

    #[cold]
    fn fault(&self, operation: Operation<'_>, is_known: bool) -> String {
        let model = self.model;
        if is_known {
            return format!(
                "the {model} model has no keys: use `object` to tell several objects apart"
            );
        }
        let names: Vec<&str> = self.vocabulary.operations().map(|(_, name)| name).collect();
        let (name, advice) = (
            clip(operation.name().escape_debug()),
            suggest(operation.name(), &names),
        );
        format!("the {model} model has no operation `{name}`: {advice}")
    }
}

impl<'a> Operation<'a> {
    /// "`cas` takes [old, new] as its arg, not 5".
    #[cold]
    pub(crate) fn bad_arg(self, wanted: &str) -> String {
        self.fault("takes", wanted, "arg", self.arg())
    }

    #[cold]
    pub(crate) fn bad_result(self, wanted: &str) -> String {
        self.fault("gives", wanted, "result", self.result())
    }

    fn fault(self, verb: &str, wanted: &str, field: &str, found: Option<Value>) -> String {
        let found = match found {
            Some(found) => format!("not {}", clip(self.values().display(found))),
            None => "but has none".to_owned(),
        };
        format!(
            "`{}` {verb} {wanted} as its {field}, {found}",
            clip(self.name().escape_debug())
        )
    }

    #[inline]
    pub(crate) fn any_arg(self) -> Result<Value, String> {
        self.arg().ok_or_else(|| self.bad_arg("a value"))
    }

    /// An argument that was ignored could have named another object.
    #[inline]
    pub(crate) fn no_arg(self) -> Result<(), String> {
        match self.arg() {
            Some(arg) if !arg.is_null() => Err(self.bad_arg("nothing")),
            _ => Ok(()),
        }
    }

    pub(crate) fn list_arg<const N: usize>(self, wanted: &str) -> Result<[Value; N], String> {
        let items = self.arg().and_then(|arg| list(self.values(), arg));
        items
            .and_then(|items| items.try_into().ok())
            .ok_or_else(|| self.bad_arg(wanted))
    }

    /// A party's or a seat's number, below `count`. Without an argument it is `default`.
    pub(crate) fn index_arg(self, count: usize, default: Option<i64>) -> Result<usize, String> {
        let index = self
            .arg()
            .filter(|arg| !arg.is_null())
            .map_or(default, Value::as_int);
        let index = index
            .and_then(|index| usize::try_from(index).ok())
            .filter(|&index| index < count);
        index.ok_or_else(|| self.bad_arg(&format!("a number from 0 below {count}")))
    }

    /// The result, which only a pending operation may lack.
    #[inline]
    pub(crate) fn any_result(self) -> Result<Option<Value>, String> {
        match self.result() {
            None if !self.is_pending() => Err(self.bad_result("a value or null")),
            result => Ok(result),
        }
    }

    #[inline]
    pub(crate) fn bool_result(self) -> Result<Option<bool>, String> {
        match self.result().and_then(Value::as_bool) {
            None if !self.is_pending() => Err(self.bad_result("true or false")),
            result => Ok(result),
        }
    }

    pub(crate) fn integer_result(self) -> Result<Option<i128>, String> {
        match self
            .result()
            .and_then(|result| integer(self.values(), result))
        {
            None if !self.is_pending() => Err(self.bad_result("an integer")),
            result => Ok(result),
        }
    }

    /// For an operation that cannot fail. Any acknowledgement will do, but not `false`.
    #[inline]
    pub(crate) fn no_result(self) -> Result<Option<()>, String> {
        match self.result().and_then(Value::as_bool) {
            Some(false) => Err(format!(
                "`{}` cannot fail in this model, but its result is false: leave out calls that did not happen",
                clip(self.name().escape_debug())
            )),
            _ => Ok((!self.is_pending()).then_some(())),
        }
    }
}

pub(crate) fn list(values: &Values, value: Value) -> Option<&[Value]> {
    match values.get(value) {
        Json::List(items) => Some(items),
        _ => None,
    }
}

/// An integer that fits in 64 bits, signed or not, so that sums of them cannot overflow.
pub(crate) fn integer(values: &Values, value: Value) -> Option<i128> {
    match values.get(value) {
        Json::Int(int) => Some(int.into()),
        Json::Number(text) => text.parse::<u64>().ok().map(i128::from),
        _ => None,
    }
}

/// A key as a JSON object would spell it.
pub(crate) fn key_text(values: &Values, key: Value) -> String {
    match values.get(key) {
        Json::String(text) => text.to_owned(),
        _ => values.display(key).to_string(),
    }
}
