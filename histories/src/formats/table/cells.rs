//! Cutting rows into cells, with quotes as in RFC 4180.
//!
//! A quote that is never closed is an error. Lenient parsers let it swallow every later row.

use std::borrow::Cow;

use crate::syntax::cursor::{Cursor, Stop};

pub(super) const SEPARATORS: &str = ",;\t|";

/// Parses one row, and tells whether a newline ended it. Blanks around a cell are dropped.
pub(super) fn row<'a>(
    cursor: &mut Cursor<'a>,
    separator: u8,
    cells: &mut Vec<Cow<'a, str>>,
) -> Result<bool, Stop> {
    let is_padding = |byte| byte != separator && matches!(byte, b' ' | b'\t' | b'\r');
    cursor.eat("\u{feff}");
    loop {
        cursor.word(is_padding)?;
        if cursor.eat("\"") {
            cells.push(quoted(cursor)?);
            cursor.word(is_padding)?;
        } else {
            cells.push(
                cursor
                    .word(|byte| byte != separator && byte != b'\n')?
                    .trim()
                    .into(),
            );
        }
        match cursor.peek() {
            Ok(byte) if byte == separator => cursor.advance(1),
            Ok(b'\n') => {
                cursor.advance(1);
                return Ok(true);
            }
            Ok(_) => return Err(cursor.expected("the end of the cell after its closing quote")),
            Err(_) => return Ok(false),
        }
    }
}

fn quoted<'a>(cursor: &mut Cursor<'a>) -> Result<Cow<'a, str>, Stop> {
    let opening = cursor.clone();
    let mut text = Cow::Borrowed(cursor.word(|byte| byte != b'"')?);
    while cursor.eat("\"\"") {
        let more = cursor.word(|byte| byte != b'"')?;
        text.to_mut().extend(["\"", more]);
    }
    if cursor.eat("\"") {
        Ok(text)
    } else if text.trim_end().contains('\n') {
        Err({ opening }.fault("a quote that opens here is never closed"))
    } else {
        Err(Stop::Incomplete)
    }
}
