//! The keys of a native operation and header, which are also the columns of a table.

use crate::excerpt::cite;
use crate::history::{Header, History};
use crate::operation::Operation;
use crate::parse::draft::{Draft, Entry};
use crate::read_error::{ReadError, ReadErrorKind};
use crate::value::Value;
use crate::values::Json;

pub(in crate::formats) const VERSION: i64 = 1;

/// The header's key that lets a thread go on after a pending call.
pub(in crate::formats) const CALLS_AFTER_PENDING: &str = "calls_after_pending";

#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(in crate::formats) enum Field {
    Thread,
    Object,
    Op,
    Key,
    Arg,
    Result,
    Call,
    Return,
}

impl Field {
    /// In the order in which they are written.
    pub(in crate::formats) const ALL: [Field; 8] = {
        use Field::*;
        [Thread, Object, Op, Key, Arg, Result, Call, Return]
    };

    pub(in crate::formats) fn name(self) -> &'static str {
        [
            "thread", "object", "op", "key", "arg", "result", "call", "return",
        ][self as usize]
    }

    /// Letter case does not matter: a `Return` kept as a note would leave its operation pending.
    pub(in crate::formats) fn named(key: &str) -> Option<Field> {
        Field::ALL
            .into_iter()
            .find(|field| field.name().eq_ignore_ascii_case(key))
    }

    /// Sets a field that holds a value, as all but the name and the times do.
    pub(in crate::formats) fn set(self, entry: &mut Entry, value: Value) {
        match self {
            Field::Thread => entry.thread = Some(value),
            Field::Object => entry.object = Some(value),
            Field::Key => entry.key = Some(value),
            Field::Arg => entry.arg = Some(value),
            Field::Result => entry.result = Some(value),
            Field::Op | Field::Call | Field::Return => {}
        }
    }

    /// The value in a field that holds one.
    pub(in crate::formats) fn get(self, op: Operation<'_>) -> Option<Value> {
        match self {
            Field::Thread => op.thread(),
            Field::Object => op.object(),
            Field::Key => op.key(),
            Field::Arg => op.arg(),
            Field::Result => op.result(),
            Field::Op | Field::Call | Field::Return => None,
        }
    }
}

/// Takes in the keys of a header.
pub(in crate::formats) fn declare(
    draft: &mut Draft,
    mut keys: Vec<(String, Value)>,
    line: usize,
) -> Result<(), ReadError> {
    // A later version may give the other keys other meanings, so the version is judged first.
    keys.sort_by_key(|(key, _)| key != "linpoint");
    let mut header = Header::default();
    for (key, value) in keys {
        let values = &mut draft.builder.history.values;
        let wrong = |expected: &str, found: String| {
            let cause = format!(
                "the header's {} must be {expected}, but it is {found}",
                cite(&key)
            );
            Err(ReadError::malformed(line, cause))
        };
        match (&*key, values.get(value)) {
            ("linpoint", Json::Int(VERSION)) | ("model" | "capacity", Json::Null) => {}
            ("linpoint", _)
                if values
                    .compare(value, Value::from(1))
                    .is_some_and(|it| it.is_gt()) =>
            {
                let cause = format!(
                    "the file is in format version {}, which is newer than this program's \
                     version {VERSION}; upgrade linpoint",
                    values.excerpt(value)
                );
                return Err(ReadError::new(ReadErrorKind::NewerVersion, cause).at(line));
            }
            ("linpoint", _) => return wrong("the format version, 1", values.excerpt(value)),
            ("model", Json::String(name)) => header.model = Some(name.to_owned()),
            ("model", _) => return wrong("a string", values.excerpt(value)),
            ("capacity", Json::Int(capacity @ 0..)) => header.capacity = Some(capacity as u64),
            ("capacity", _) => return wrong("a whole number from 0", values.excerpt(value)),
            ("init", _) => {
                header.init = values.exact_tree(value);
                if header.init.is_none() {
                    return wrong(
                        "free of objects whose one key is `$number`",
                        values.excerpt(value),
                    );
                }
            }
            (CALLS_AFTER_PENDING, Json::Bool(allowed)) => {
                draft.builder.calls_may_follow_pending |= allowed
            }
            (CALLS_AFTER_PENDING, _) => return wrong("true or false", values.excerpt(value)),
            _ => drop(header.run.insert(key, values.to_json(value))),
        }
    }
    draft
        .declare(header)
        .map_err(|cause| ReadError::malformed(line, cause))
}

/// The keys of a header that bear on the verdict.
pub(in crate::formats) const SETTINGS: [&str; 4] =
    ["model", "init", "capacity", CALLS_AFTER_PENDING];

/// Those of the [`SETTINGS`] that a history has.
pub(in crate::formats) fn settings(history: &History) -> Vec<(&'static str, serde_json::Value)> {
    let header = history.header();
    let values = [
        header.model.clone().map(Into::into),
        header.init.clone(),
        header.capacity.map(Into::into),
        history.has_calls_after_pending.then_some(true.into()),
    ];
    let pairs = SETTINGS.into_iter().zip(values);
    pairs
        .filter_map(|(key, value)| Some((key, value?)))
        .collect()
}
