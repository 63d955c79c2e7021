//! One row of a Jepsen history, however it was written.

use crate::value::Value;
use crate::values::{Json, Values};

/// A row's `:type`.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Invoke,
    Ok,
    Fail,
    Info,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        ["invoke", "ok", "fail", "info"][self as usize]
    }

    pub(super) fn named(word: &str) -> Option<Kind> {
        let word = word.strip_prefix(':').unwrap_or(word);
        let all = [Kind::Invoke, Kind::Ok, Kind::Fail, Kind::Info];
        all.into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(word))
    }
}

/// A call or a reply.
#[derive(Copy, Clone, Debug)]
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) process: Value,
    pub(super) kind: Kind,
    /// A string.
    pub(super) f: Value,
    pub(super) value: Value,
    pub(super) key: Option<Value>,
    pub(super) error: Option<Value>,
}

impl Row {
    pub(super) fn new(
        line: usize,
        process: Value,
        kind: Kind,
        f: Value,
        value: Value,
        values: &mut Values,
    ) -> Result<Row, String> {
        let f = match values.get(f) {
            Json::String(name) if !name.starts_with(':') => f,
            // JSON made by printing each keyword.
            Json::String(name) => {
                let name = name[1..].to_owned();
                values.string(&name)
            }
            // A nemesis may name what it does in any way.
            _ if values.text(process).contains("nemesis") => values.string(&values.excerpt(f)),
            _ => {
                return Err(format!(
                    "`:f` must name the operation, but it is {}",
                    values.excerpt(f)
                ));
            }
        };
        Ok(Row {
            line,
            process,
            kind,
            f,
            value,
            key: None,
            error: None,
        })
    }
}
