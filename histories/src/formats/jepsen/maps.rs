//! Rows as maps, in EDN or JSON.

use std::borrow::Cow;

use super::row::{Kind, Row};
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
            _ => return parse(cursor, values, 0).map(drop),
        };
        match slot.replace(parse(cursor, values, 0)?) {
            Some(_) => Err(cursor.fault(format!("the key `{key}` appears twice"))),
            None => Ok(()),
        }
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
        let f = self.f.ok_or_else(|| missing("f"))?;
        let row = Row::new(
            line,
            process,
            kind,
            f,
            self.value.unwrap_or(Value::NULL),
            values,
        )?;
        Ok(Row {
            key: self.key,
            error: self.error,
            ..row
        })
    }
}

/// Parses the map at the cursor. It is JSON if its first key is a string.
pub(super) fn row(cursor: &mut Cursor<'_>, values: &mut Values) -> Result<Row, Stop> {
    let line = cursor.line();
    let mut members = Members::default();
    let mut ahead = cursor.clone();
    ahead.advance(1);
    if json::next(&mut ahead)? == b'"' {
        json::object(cursor, |key, cursor| {
            members.read(key, cursor, values, json::value)
        })?;
    } else {
        edn::record(cursor, values, |key, cursor, values| {
            members.read(key, cursor, values, edn::value)
        })?;
    }
    Ok(members
        .row(line, values)
        .map_err(|cause| ReadError::malformed(line, cause))?)
}
