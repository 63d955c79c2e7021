//! One row of a Jepsen history, however it was written.

use crate::parse::grammar::{NOT_UTF8, UNDECODABLE};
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
    /// A string. Elle's transactions may have none.
    pub(super) f: Option<Value>,
    pub(super) value: Option<Value>,
    pub(super) key: Option<Value>,
    pub(super) error: Option<Value>,
    pub(super) index: Option<i64>,
    pub(super) time: Option<i64>,
    /// Whether it has `:found? false`, which tells a removal that found nothing from an echo.
    pub(super) found_nothing: bool,
    pub(super) spelling: Spelling,
}

/// What the text of a row's value and key shows, and their nearest JSON does not.
#[derive(Copy, Clone, Debug, Default)]
pub(super) struct Spelling {
    /// If the value ends in a set, how many vectors are around that set.
    pub(super) set_depth: Option<u8>,
    /// Why they cannot be trusted.
    pub(super) flaw: Option<&'static str>,
}

impl Spelling {
    pub(super) fn note_value(&mut self, text: &str) {
        let inside = text.trim_end_matches([']', ' ']);
        if inside.ends_with('}') && inside.contains("#{") {
            self.set_depth = text[inside.len()..].matches(']').count().try_into().ok();
        }
        self.note_flaws(text);
    }

    pub(super) fn note_flaws(&mut self, text: &str) {
        if memchr::memchr2(UNDECODABLE, b'.', text.as_bytes()).is_none() {
            return;
        }
        let mut unquoted = text.split('"').step_by(2);
        let is_abridged = |part: &str| {
            [" ...]", " ...)", " ...}"]
                .iter()
                .any(|it| part.contains(it))
        };
        if text.contains(char::from(UNDECODABLE)) {
            self.flaw = Some(NOT_UTF8);
        } else if !text.contains("\\\"") && unquoted.any(is_abridged) {
            self.flaw = Some("the value ends in `...`, because `*print-length*` cut it short");
        }
    }
}

impl Row {
    pub(super) fn new(
        line: usize,
        process: Value,
        kind: Kind,
        f: Option<Value>,
        values: &mut Values,
    ) -> Result<Row, String> {
        let f = match f.map(|f| (f, values.get(f))) {
            None | Some((_, Json::Null)) => None,
            Some((f, Json::String(name))) if !name.starts_with(':') => Some(f),
            // JSON made by printing each keyword.
            Some((_, Json::String(name))) => {
                let name = name[1..].to_owned();
                Some(values.string(&name))
            }
            // A nemesis may name what it does in any way.
            Some((f, _)) if is_nemesis(process, values) => Some(values.string(&values.excerpt(f))),
            Some((f, _)) => {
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
            value: None,
            key: None,
            error: None,
            index: None,
            time: None,
            found_nothing: false,
            spelling: Spelling::default(),
        })
    }

    /// Its value, which is nil if it has none.
    pub(super) fn value_or_nil(&self) -> Value {
        self.value.unwrap_or(Value::NULL)
    }
}

pub(super) fn is_nemesis(process: Value, values: &Values) -> bool {
    values.text(process).contains("nemesis")
}
