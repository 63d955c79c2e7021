//! Rows as maps, in EDN or JSON.

use std::borrow::Cow;

use super::row::{Kind, Row, Spelling};
use crate::excerpt::cite;
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Stop};
use crate::syntax::{edn, json};
use crate::value::Value;
use crate::values::Values;

/// The members of a map that matter.
#[derive(Default)]
struct Members<'a> {
    process: Option<Value>,
    kind: Option<Cow<'a, str>>,
    f: Option<Value>,
    value: Option<Value>,
    key: Option<Value>,
    error: Option<Value>,
    index: Option<Value>,
    time: Option<Value>,
    found: Option<Value>,
    is_summary: bool,
    spelling: Spelling,
}

impl<'a> Members<'a> {
    /// Parses the value of one member with `parse`.
    #[inline]
    fn read(
        &mut self,
        key: &str,
        cursor: &mut Cursor<'a>,
        values: &mut Values,
        parse: fn(&mut Cursor<'_>, &mut Values, usize) -> Result<Value, Stop>,
    ) -> Result<(), Stop> {
        let slot = match key {
            "process" => &mut self.process,
            "f" => &mut self.f,
            "value" => &mut self.value,
            "key" => &mut self.key,
            "error" => &mut self.error,
            "type" if self.kind.is_none() => {
                let name = edn::name(cursor, values)?;
                self.kind = Some(name.ok_or_else(|| cursor.expected("a type, such as `:ok`"))?);
                return Ok(());
            }
            "type" => return Err(cursor.fault("the key `type` appears twice")),
            _ => {
                let value = Some(parse(cursor, values, 0)?);
                match key {
                    "index" => self.index = value,
                    "time" => self.time = value,
                    "found?" => self.found = value,
                    _ => self.is_summary |= key == "valid?",
                }
                return Ok(());
            }
        };
        let start = cursor.rest();
        if slot.replace(parse(cursor, values, 0)?).is_some() {
            return Err(cursor.fault(format!("the key `{key}` appears twice")));
        }
        let text = &start[..start.len() - cursor.rest().len()];
        match key {
            "value" => self.spelling.note_value(text),
            "key" | "f" | "process" => self.spelling.note_flaws(text),
            _ => {}
        }
        Ok(())
    }

    fn row(self, line: usize, values: &mut Values) -> Result<Row, String> {
        let missing = |key| format!("this map is not a row of a history: it has no `:{key}`");
        let name = self.kind.ok_or_else(|| missing("type"))?;
        let kind = Kind::named(&name).ok_or_else(|| {
            format!(
                "the type must be invoke, ok, fail or info, but it is {}",
                cite(&name)
            )
        })?;
        let process = self.process.ok_or_else(|| missing("process"))?;
        Ok(Row {
            value: self.value,
            key: self.key,
            error: self.error,
            index: self.index.and_then(Value::as_int),
            time: self.time.and_then(Value::as_int),
            found_nothing: self.found == Some(false.into()),
            spelling: self.spelling,
            ..Row::new(line, process, kind, self.f, values)?
        })
    }
}

/// Parses the map at the cursor. It is JSON if its first key is a string. A checker's summary,
/// `{:valid? true}`, is no row.
pub(super) fn row(cursor: &mut Cursor<'_>, values: &mut Values) -> Result<Option<Row>, Stop> {
    let line = cursor.line();
    let mut members = Members::default();
    let mut ahead = cursor.clone();
    ahead.advance(1);
    // To JSON, a discarded element would be a comment up to the end of the line.
    let starts_with_discard = ahead.rest().trim_ascii_start().starts_with("#_");
    if !starts_with_discard && json::next(&mut ahead)? == b'"' {
        json::object(cursor, |key, cursor| {
            members.read(key, cursor, values, json::value)
        })?;
    } else {
        edn::record(cursor, values, |key, cursor, values| {
            members.read(key, cursor, values, edn::value)
        })?;
    }
    if members.is_summary && members.process.is_none() {
        return Ok(None);
    }
    let row = members.row(line, values);
    Ok(Some(
        row.map_err(|cause| ReadError::malformed(line, cause))?,
    ))
}
