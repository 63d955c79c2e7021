//! The lines that programs write, at a few nanoseconds a key.
//!
//! It takes a line with one well-formed operation, known keys in any order, whole times, and at
//! most one space after a colon or a comma. It adds nothing for any other line, and reports no
//! errors: the plain parser does both.

use crate::builder::{NO_THREAD, PENDING};
use crate::read::draft::Draft;
use crate::read::times::PLAIN_BELOW;
use crate::syntax::words::Words;
use crate::syntax::{Cursor, digits, json};
use crate::{Builder, Json, Name, Record, Value};

/// Parses as many lines as it can, and tells whether there was one.
pub(super) fn lines(cursor: &mut Cursor<'_>, draft: &mut Draft) -> bool {
    if !cursor.bytes().starts_with(b"{\"") {
        return false;
    }
    let text = cursor.rest();
    let first = cursor.line();
    let mut parser = LineParser {
        text,
        builder: &mut draft.builder,
        names: Words::default(),
    };
    let (mut rest, mut line) = (text.as_bytes(), first);
    while let Some((record, after)) = parser.operation(rest) {
        parser.builder.push(record.line(line));
        rest = after;
        line += 1;
    }
    cursor.advance_lines(text.len() - rest.len(), line - first);
    line > first
}

struct LineParser<'a, 'b> {
    /// Every slice of bytes below is a tail of this.
    text: &'a str,
    builder: &'b mut Builder,
    names: Words<Name>,
}

impl<'a> LineParser<'a, '_> {
    #[inline(always)]
    fn operation(&mut self, line: &'a [u8]) -> Option<(Record, &'a [u8])> {
        const NO_NAME: Name = Name(u32::MAX);
        let mut record = Record::new(NO_NAME, PENDING);
        let (mut key, mut object) = (Value::ABSENT, Value::ABSENT);
        let mut rest = line.strip_prefix(b"{")?;
        // Each key is tried in the usual order, and only while its field is empty. So a usual line
        // takes one turn of the loop, and a repeated key matches nothing.
        macro_rules! member {
            ($key:literal, $field:expr, $empty:expr, $parse:ident) => {
                if let Some(after) = rest.strip_prefix($key).filter(|_| $field == $empty) {
                    ($field, rest) = self.$parse(after.strip_prefix(b" ").unwrap_or(after))?;
                    match rest {
                        [b',', b' ', after @ ..] | [b',', after @ ..] => rest = after,
                        _ => break,
                    }
                }
            };
        }
        loop {
            let before = rest.len();
            member!(b"\"thread\":", record.thread, NO_THREAD, thread);
            member!(b"\"object\":", object, Value::ABSENT, identifier);
            member!(b"\"op\":", record.name, NO_NAME.0, name);
            member!(b"\"key\":", key, Value::ABSENT, identifier);
            member!(b"\"arg\":", record.arg, Value::ABSENT, value);
            member!(b"\"result\":", record.result, Value::ABSENT, value);
            member!(b"\"call\":", record.call, PENDING, time);
            member!(b"\"return\":", record.ret, PENDING, time);
            if rest.len() == before {
                return None;
            }
        }
        let ([b'}', b'\n', rest @ ..]
        | [b'}', b'\r' | b',', b'\n', rest @ ..]
        | [b'}', b',', b'\r', b'\n', rest @ ..]) = rest
        else {
            return None;
        };
        let whole = record.name != NO_NAME.0 && record.call != PENDING && record.call <= record.ret;
        if !whole || (record.ret == PENDING && record.result != Value::ABSENT) {
            return None;
        }
        Some((
            record.scope(self.builder.scope(object.present(), key.present())),
            rest,
        ))
    }

    #[inline(always)]
    fn time(&self, bytes: &'a [u8]) -> Option<(u64, &'a [u8])> {
        digits::unsigned(bytes).filter(|&(time, _)| time < PLAIN_BELOW)
    }

    #[inline(always)]
    fn thread(&mut self, bytes: &'a [u8]) -> Option<(u32, &'a [u8])> {
        let (id, rest) = self.identifier(bytes)?;
        // `7.5` must not add a thread 7.
        matches!(rest, [b',' | b'}', ..]).then(|| (self.builder.thread(id).0, rest))
    }

    #[inline(always)]
    fn identifier(&mut self, bytes: &'a [u8]) -> Option<(Value, &'a [u8])> {
        let (id, rest) = self.value(bytes)?;
        let values = &self.builder.history.values;
        matches!(values.get(id), Json::Int(_) | Json::String(_)).then_some((id, rest))
    }

    #[inline(always)]
    fn name(&mut self, bytes: &'a [u8]) -> Option<(u32, &'a [u8])> {
        let bytes = bytes.strip_prefix(b"\"")?;
        let (name, length) = self
            .names
            .get(bytes, b'"', |name| Some(self.builder.name(name)))?;
        Some((name.0, bytes.get(length + 1..)?))
    }

    #[inline(always)]
    fn value(&mut self, bytes: &'a [u8]) -> Option<(Value, &'a [u8])> {
        match digits::signed(bytes) {
            Some((int, rest)) => Some((self.builder.values_mut().int(int), rest)),
            None => self.other_value(bytes),
        }
    }

    #[inline(never)]
    fn other_value(&mut self, bytes: &'a [u8]) -> Option<(Value, &'a [u8])> {
        let (value, rest) = match bytes {
            [b'n', b'u', b'l', b'l', rest @ ..] => (Value::NULL, rest),
            [b't', b'r', b'u', b'e', rest @ ..] => (Value::from(true), rest),
            [b'f', b'a', b'l', b's', b'e', rest @ ..] => (Value::from(false), rest),
            _ => {
                let mut cursor =
                    Cursor::new(self.text.get(self.text.len() - bytes.len()..)?, 1, false);
                let value = json::value(&mut cursor, self.builder.values_mut(), 0).ok()?;
                (cursor.line() == 1).then_some((value, cursor.bytes()))?
            }
        };
        Some((value, rest))
    }
}
