//! Telling a file's format from its first lines.

use super::jepsen::signs::{self, Signs};
use super::{intervals, native, table, violin};
use crate::excerpt::cite;
use crate::format::Format;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::syntax::cursor::{Cursor, Stop};
use crate::syntax::json;
use crate::values::Values;

/// The format of a file that starts with these bytes. It is `None` if they do not tell, and then
/// more bytes may, unless there are `enough`.
pub(crate) fn detect(start: &[u8], enough: bool) -> Option<Format> {
    let text = text_of(start);
    // What the file is if no later line says otherwise.
    let mut hint = None;
    let mut signs = Signs::default();
    let mut offset = 0;
    // Each try may run over all the text that is left.
    let mut json_tries = 0..32;
    for whole in text.split_inclusive('\n') {
        let from_here = &text[offset..];
        offset += whole.len();
        let line = whole.trim_start_matches('\u{feff}').trim();
        let is_comment =
            line.starts_with(['#', ';']) && !signs::is_tagged(line) || line.starts_with("//");
        // A log may quote anything, and of the formats only Jepsen's and tables can follow one.
        let is_log = signs.is_log();
        let is_quoted = is_log && whole.starts_with([' ', '\t']);
        if line.starts_with(['{', '[', ','])
            && !is_quoted
            && !violin::is_event(line)
            && json_tries.next().is_some()
        {
            match json_format(from_here, enough) {
                Err(Stop::Incomplete) if !enough => return None,
                Ok(Some(format)) if !is_log || format.is_jepsen() => return Some(format),
                Ok(Some(format)) => hint = hint.or(Some(format)),
                _ => {}
            }
        }
        if !whole.ends_with('\n') && !enough {
            return None;
        }
        // A value inside another format's operation can spell the names of columns.
        let is_operation = || violin::is_event(line) || signs::is_row(line);
        if let Some(format) = table::read::format_of(whole).filter(|_| !is_operation()) {
            return Some(format);
        } else if !is_log && (violin::object(line).is_some() || violin::is_event(line)) {
            return Some(Format::Violin);
        } else if intervals::header(line).is_some() {
            hint = hint.or(Some(Format::Intervals).filter(|_| signs.hint().is_none()));
        } else if is_comment {
            continue;
        } else if !is_log && intervals::is_operation(line) {
            return Some(Format::Intervals);
        } else if let Some(format) = signs.line(whole) {
            return Some(format);
        } else if line.contains("\"op\"") && signs.hint().is_none() {
            hint = hint.or(Some(Format::Native));
        }
    }
    hint.or(signs.hint()).filter(|_| enough)
}

/// The bytes, with whatever is not UTF-8 replaced: a grammar will name the line later.
pub(super) fn text_of(start: &[u8]) -> std::borrow::Cow<'_, str> {
    str::from_utf8(start).map_or_else(|_| String::from_utf8_lossy(start), Into::into)
}

/// Tells JSON formats apart by the keys of the first object, as far as it can be parsed.
fn json_format(text: &str, enough: bool) -> Result<Option<Format>, Stop> {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || "\u{feff},".contains(c));
    let mut cursor = Cursor::new(text, 1, false);
    cursor.eat("[");
    if json::next(&mut cursor)? != b'{' {
        return Ok(None);
    }
    let mut keys = Vec::new();
    let mut values = Values::new();
    let parsed = json::object(&mut cursor, |key, cursor| {
        keys.push(key.to_ascii_lowercase());
        json::value(cursor, &mut values, 0).map(drop)
    });
    let has = |key: &str| keys.iter().any(|known| known == key);
    if has("linpoint") || has("call") {
        return Ok(Some(Format::Native));
    }
    let format = if ["type", "f", "process"]
        .into_iter()
        .filter(|key| has(key))
        .count()
        >= 2
    {
        Some(Format::JepsenJson)
    } else {
        keys.iter()
            .any(|key| native::read::is_telling_key(key))
            .then_some(Format::Native)
    };
    match parsed {
        // Keys that are still to come could tell otherwise, wherever the bytes so far end.
        Err(Stop::Incomplete) if !enough => Err(Stop::Incomplete),
        // Only a file that is cut short gives no more keys.
        Err(Stop::Incomplete) if format.is_none() || !text.ends_with('\n') && !has("op") => {
            Err(Stop::Incomplete)
        }
        _ => Ok(format),
    }
}

pub(crate) fn no_operations() -> ReadError {
    ReadError::new(ReadErrorKind::Empty, "the file has no operations")
}

/// The error for a file whose format could not be told.
pub(crate) fn unrecognized(start: &[u8]) -> ReadError {
    const PACKED: [(&[u8], &str); 5] = [
        (
            b"PK\x03\x04",
            "a zip file or a workbook; unpack it, or save the sheet as CSV",
        ),
        (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
        (b"\xfd7zXZ", "packed with xz; unpack it first"),
        (b"BZh9", "packed with bzip2; unpack it first"),
        (
            b"JEPSEN",
            "Jepsen's binary store; use the history.edn beside it",
        ),
    ];
    let not_a_history =
        |why: &str| ReadError::new(ReadErrorKind::NotAHistory, format!("not a history: {why}"));
    if let Some((_, what)) = PACKED.iter().find(|(magic, _)| start.starts_with(magic)) {
        return not_a_history(&format!("it is {what}")).at(1);
    }
    let text = text_of(start);
    let lines = text
        .lines()
        .map(|line| line.trim_start_matches('\u{feff}').trim());
    let has_content = |line: &str| {
        !line.starts_with(['#', ';'])
            && !line.starts_with("//")
            && line.contains(|c| !"[]() ,".contains(c))
    };
    match (1..).zip(lines).find(|(_, line)| has_content(line)) {
        None => no_operations(),
        Some((number, _)) if start.contains(&0) => not_a_history("it is not text").at(number),
        Some((number, line)) => not_a_history(&format!(
            "no line is a native, Jepsen, Violin, intervals or CSV operation; it starts with {}",
            cite(line)
        ))
        .at(number),
    }
}
