//! Reading an operation's name, argument and result, with errors that say what was expected.

use linpoint_histories::{History, Json, Value, Values};

use crate::error::suggest;
use crate::explain::clip;
use crate::part::Member;

/// A model's operations, each with its names, the usual one first.
pub(super) type Vocabulary<V> = &'static [(V, &'static [&'static str])];

/// Whether the name is one of these, ignoring letter case, hyphens, underscores and colons.
pub(super) fn is_among(name: &str, names: &[&str]) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes()
            .filter(|byte| !b"-_:".contains(byte))
            .map(|byte| byte.to_ascii_lowercase())
    }
    names.iter().any(|known| letters(known).eq(letters(name)))
}

/// What each operation name of a history means to a model.
pub(super) struct Verbs<V: 'static> {
    by_name: Vec<Option<V>>,
    model: &'static str,
    vocabulary: Vocabulary<V>,
    /// Whether to look for keys and refuse them. Ignoring one could give a wrong verdict.
    refuses_keys: bool,
}

impl<V: Copy> Verbs<V> {
    pub(super) fn new(
        history: &History,
        model: &'static str,
        vocabulary: Vocabulary<V>,
    ) -> Verbs<V> {
        let verb = |name: &String| {
            vocabulary
                .iter()
                .find(|(_, names)| is_among(name, names))
                .map(|entry| entry.0)
        };
        Verbs {
            by_name: history.names().iter().map(verb).collect(),
            model,
            vocabulary,
            refuses_keys: history.scope_count() > 1,
        }
    }

    pub(super) fn with_keys(self) -> Verbs<V> {
        Verbs {
            refuses_keys: false,
            ..self
        }
    }

    /// Whether the history has a name for such a verb.
    pub(super) fn mention(&self, is_wanted: impl Fn(V) -> bool) -> bool {
        self.by_name.iter().flatten().copied().any(is_wanted)
    }

    #[inline]
    pub(super) fn get(&self, member: Member<'_>) -> Result<V, String> {
        match self.by_name[member.name_index()] {
            Some(verb) if !self.refuses_keys || member.key().is_none() => Ok(verb),
            verb => Err(self.fault(member, verb.is_some())),
        }
    }

    /// For an operation that [`get`](Self::get) has accepted.
    #[inline]
    pub(super) fn known(&self, member: Member<'_>) -> V {
        self.by_name[member.name_index()].unwrap_or(self.vocabulary[0].0)
    }

    #[cold]
    fn fault(&self, member: Member<'_>, is_known: bool) -> String {
        let model = self.model;
        if is_known {
            return format!(
                "the {model} model has no keys: use `object` to tell several objects apart"
            );
        }
        let names: Vec<&str> = self.vocabulary.iter().map(|(_, names)| names[0]).collect();
        let (name, advice) = (
            clip(member.name().escape_debug()),
            suggest(member.name(), &names),
        );
        format!("the {model} model has no operation `{name}`: {advice}")
    }
}

impl<'a> Member<'a> {
    /// "`cas` takes [old, new] as its arg, not 5".
    #[cold]
    pub(super) fn bad_arg(self, wanted: &str) -> String {
        self.fault("takes", wanted, "arg", self.arg())
    }

    #[cold]
    pub(super) fn bad_result(self, wanted: &str) -> String {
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
    pub(super) fn any_arg(self) -> Result<Value, String> {
        self.arg().ok_or_else(|| self.bad_arg("a value"))
    }

    /// An argument that was ignored could have named another object.
    #[inline]
    pub(super) fn no_arg(self) -> Result<(), String> {
        match self.arg() {
            Some(arg) if !arg.is_null() => Err(self.bad_arg("nothing")),
            _ => Ok(()),
        }
    }

    pub(super) fn list_arg<const N: usize>(self, wanted: &str) -> Result<[Value; N], String> {
        let items = self.arg().and_then(|arg| list(self.values(), arg));
        items
            .and_then(|items| items.try_into().ok())
            .ok_or_else(|| self.bad_arg(wanted))
    }

    /// A party's or a seat's number, below `count`. Without an argument it is `default`.
    pub(super) fn index_arg(self, count: usize, default: Option<i64>) -> Result<usize, String> {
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
    pub(super) fn any_result(self) -> Result<Option<Value>, String> {
        match self.result() {
            None if !self.is_pending() => Err(self.bad_result("a value or null")),
            result => Ok(result),
        }
    }

    #[inline]
    pub(super) fn bool_result(self) -> Result<Option<bool>, String> {
        match self.result().and_then(Value::as_bool) {
            None if !self.is_pending() => Err(self.bad_result("true or false")),
            result => Ok(result),
        }
    }

    pub(super) fn integer_result(self) -> Result<Option<i128>, String> {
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
    pub(super) fn no_result(self) -> Result<Option<()>, String> {
        match self.result().and_then(Value::as_bool) {
            Some(false) => Err(format!(
                "`{}` cannot fail in this model, but its result is false: leave out calls that did not happen",
                clip(self.name().escape_debug())
            )),
            _ => Ok((!self.is_pending()).then_some(())),
        }
    }
}

pub(super) fn list(values: &Values, value: Value) -> Option<&[Value]> {
    match values.get(value) {
        Json::List(items) => Some(items),
        _ => None,
    }
}

/// An integer that fits in 64 bits, signed or not, so that sums of them cannot overflow.
pub(super) fn integer(values: &Values, value: Value) -> Option<i128> {
    match values.get(value) {
        Json::Int(int) => Some(int.into()),
        Json::Number(text) => text.parse::<u64>().ok().map(i128::from),
        _ => None,
    }
}

/// A key as a JSON object would spell it.
pub(super) fn key_text(values: &Values, key: Value) -> String {
    match values.get(key) {
        Json::String(text) => text.to_owned(),
        _ => values.display(key).to_string(),
    }
}

/// `[1, 2, 3]`, with the middle of a long list left out.
pub(super) fn show_list(items: impl ExactSizeIterator<Item = impl ToString>) -> String {
    const ENDS: usize = 10;
    let count = items.len();
    let shown = items.enumerate().filter_map(|(index, item)| match index {
        _ if count <= 3 * ENDS || index < ENDS || index >= count - ENDS => Some(item.to_string()),
        ENDS => Some(format!("… {} more …", count - 2 * ENDS)),
        _ => None,
    });
    format!("[{}]", shown.collect::<Vec<_>>().join(", "))
}
