//! JSON, as RFC 8259 has it, plus comments and trailing commas.

use std::borrow::Cow;

use super::cursor::{Cursor, Stop, within};
use crate::value::Value;
use crate::values::Values;

/// Parses one JSON value into a tree, and rounds no number: see [`Values::intern`].
pub fn exact_json(text: &str) -> Result<serde_json::Value, String> {
    let mut values = Values::new();
    match within(text, |cursor| value(cursor, &mut values, 0)) {
        Ok((value, "")) => values
            .exact_tree(value)
            .ok_or_else(|| "it has an object whose one key is `$number`".into()),
        _ => Err("it is not JSON".into()),
    }
}

/// Moves over white space and comments, and shows the next byte.
#[inline]
pub(crate) fn next(cursor: &mut Cursor<'_>) -> Result<u8, Stop> {
    loop {
        match cursor.peek()? {
            b' ' | b'\t' | b'\r' | b'\n' => cursor.advance(1),
            b'#' | b'/' if comment(cursor)? => {}
            byte => return Ok(byte),
        }
    }
}

/// Moves over a `#`, `//` or `/* */` comment, and tells whether there was one.
pub(crate) fn comment(cursor: &mut Cursor<'_>) -> Result<bool, Stop> {
    match cursor.bytes() {
        [b'#', ..] | [b'/', b'/', ..] => drop(cursor.take_line()?),
        [b'/', b'*', ..] => {
            let length = cursor.rest()[2..].find("*/").ok_or(Stop::Incomplete)?;
            cursor.advance(length + 4);
        }
        [b'/'] => return Err(Stop::Incomplete),
        _ => return Ok(false),
    }
    Ok(true)
}

/// Parses a value that is `depth` levels down.
pub(crate) fn value(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    depth: usize,
) -> Result<Value, Stop> {
    match next(cursor)? {
        b'"' => Ok(values.string(&string(cursor)?)),
        b'[' => {
            let depth = cursor.deeper(depth)?;
            let mut items = Vec::new();
            sequence(cursor, b']', |cursor| {
                items.push(value(cursor, values, depth)?);
                Ok(())
            })?;
            Ok(values.list(&items))
        }
        b'{' => {
            let depth = cursor.deeper(depth)?;
            let mut pairs = Vec::new();
            object(cursor, |key, cursor| {
                pairs.push((values.string(key), value(cursor, values, depth)?));
                Ok(())
            })?;
            Ok(values.map(pairs))
        }
        _ => {
            let word = word(cursor)?;
            let parsed = match word {
                "null" => Some(Value::NULL),
                "true" => Some(Value::from(true)),
                "false" => Some(Value::from(false)),
                _ if is_number(word) => values.number(word),
                _ => None,
            };
            parsed.ok_or_else(|| cursor.bad_word(word, "a JSON value"))
        }
    }
}

/// The text of a number, `true`, `false` or `null`, unchecked.
#[inline]
pub(crate) fn word<'a>(cursor: &mut Cursor<'a>) -> Result<&'a str, Stop> {
    cursor.word(|b| b.is_ascii_alphanumeric() || matches!(b, b'+' | b'-' | b'.'))
}

/// Whether text starts as a JSON number must. That tells `7` from `007`, `+7` and `.7`.
pub(crate) fn is_number(text: &str) -> bool {
    match text.strip_prefix('-').unwrap_or(text).as_bytes() {
        [b'0', next, ..] => !next.is_ascii_digit(),
        [first, ..] => first.is_ascii_digit(),
        [] => false,
    }
}

/// Parses the object at the cursor. `member` is given each key, and must parse its value.
pub(crate) fn object<'a>(
    cursor: &mut Cursor<'a>,
    mut member: impl FnMut(&str, &mut Cursor<'a>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    sequence(cursor, b'}', |cursor| {
        if cursor.peek()? != b'"' {
            return Err(cursor.expected("a key in double quotes"));
        }
        let key = string(cursor)?;
        if next(cursor)? != b':' {
            return Err(cursor.expected("`:`"));
        }
        cursor.advance(1);
        member(&key, cursor)
    })
}

/// Parses the items between the bracket at the cursor and `close`.
fn sequence<'a>(
    cursor: &mut Cursor<'a>,
    close: u8,
    mut item: impl FnMut(&mut Cursor<'a>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    cursor.advance(1);
    while next(cursor)? != close {
        item(cursor)?;
        match next(cursor)? {
            b',' => cursor.advance(1),
            byte if byte == close => {}
            _ => return Err(cursor.expected(&format!("`,` or `{}`", char::from(close)))),
        }
    }
    cursor.advance(1);
    Ok(())
}

/// Parses the string at the cursor.
#[inline]
pub(crate) fn string<'a>(cursor: &mut Cursor<'a>) -> Result<Cow<'a, str>, Stop> {
    quoted(cursor, |byte| byte >= b' ')
}

/// Parses a string with JSON's escapes, which are also EDN's, and with `allowed` bytes.
#[inline]
pub(super) fn quoted<'a>(
    cursor: &mut Cursor<'a>,
    allowed: impl Fn(u8) -> bool,
) -> Result<Cow<'a, str>, Stop> {
    let plain = |byte| byte != b'"' && byte != b'\\' && allowed(byte);
    cursor.advance(1);
    let mut text = Cow::Borrowed(cursor.take_while(plain));
    while !cursor.eat("\"") {
        if !cursor.eat("\\") {
            return Err(cursor.expected("a closing `\"`"));
        }
        let text = text.to_mut();
        text.push(escape(cursor)?);
        text.push_str(cursor.take_while(plain));
    }
    Ok(text)
}

/// The character meant by what follows a backslash.
fn escape(cursor: &mut Cursor<'_>) -> Result<char, Stop> {
    let meant = match cursor.peek()? {
        byte @ (b'"' | b'\\' | b'/') => char::from(byte),
        b'b' => '\x08',
        b'f' => '\x0c',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'u' => {
            let mut units = vec![code_unit(cursor, "u")?];
            if (0xd800..0xdc00).contains(&units[0]) {
                units.push(code_unit(cursor, "\\u")?);
            }
            let decoded = char::decode_utf16(units).next().and_then(Result::ok);
            return decoded.ok_or_else(|| cursor.fault("a string holds half of a surrogate pair"));
        }
        _ => return Err(cursor.expected("an escape such as `n` or `u00e9` after `\\`")),
    };
    cursor.advance(1);
    Ok(meant)
}

fn code_unit(cursor: &mut Cursor<'_>, prefix: &str) -> Result<u16, Stop> {
    let length = prefix.len() + 4;
    if cursor.rest().trim_end_matches('\0').len() < length {
        return Err(Stop::Incomplete);
    }
    let digits = cursor
        .rest()
        .get(..length)
        .and_then(|it| it.strip_prefix(prefix));
    let unit = digits
        .filter(|digits| !digits.starts_with('+'))
        .and_then(|digits| u16::from_str_radix(digits, 16).ok())
        .ok_or_else(|| cursor.expected("`\\u` and four hexadecimal digits"))?;
    cursor.advance(length);
    Ok(unit)
}
