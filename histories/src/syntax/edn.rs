//! EDN, and the other things that Clojure's printer leaves in Jepsen's files.
//!
//! Each element becomes its nearest JSON. Keywords, symbols and characters become strings, a tag
//! is dropped, and a set becomes a sorted list, so that equal sets are equal values.

use std::borrow::Cow;

use super::cursor::{Cursor, Stop};
use super::json;
use crate::value::Value;
use crate::values::{Json, Values};

#[inline]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b',' | b'\n' | b'\t' | b'\r' | b'\x0c')
}

/// Whether a byte can be part of a keyword, a symbol or a number.
#[inline]
fn is_constituent(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = b'!' as usize;
        while byte < 256 {
            table[byte] = !matches!(
                byte as u8,
                b',' | b';' | b'"' | b'(' | b')' | b'[' | b']' | b'{' | b'}'
            );
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

/// Moves over white space, comments and discarded elements, and shows the next byte.
#[inline]
fn next(cursor: &mut Cursor<'_>, values: &mut Values, depth: usize) -> Result<u8, Stop> {
    loop {
        match cursor.peek()? {
            byte if is_blank(byte) => cursor.advance(1),
            b';' => drop(cursor.take_line()?),
            // It may be the start of `#_`.
            b'#' if cursor.bytes().len() == 1 => return Err(Stop::Incomplete),
            byte @ (b'#' | b'^') if byte == b'^' || cursor.bytes().get(1) == Some(&b'_') => {
                discard(cursor, values, depth)?;
            }
            byte => return Ok(byte),
        }
    }
}

/// Moves over `#_` or Clojure's `^`, and the element that it hides.
pub(crate) fn discard(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    depth: usize,
) -> Result<(), Stop> {
    let _ = cursor.eat("#_") || cursor.eat("^");
    let depth = cursor.deeper(depth)?;
    value(cursor, values, depth).map(drop)
}

/// Parses an element that is `depth` levels down.
pub(crate) fn value(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    depth: usize,
) -> Result<Value, Stop> {
    match next(cursor, values, depth)? {
        b'"' => Ok(values.string(&string(cursor)?)),
        open @ (b'[' | b'(') => {
            let items = items(
                cursor,
                values,
                if open == b'[' { b']' } else { b')' },
                depth,
            )?;
            Ok(values.list(&items))
        }
        b'{' => map(cursor, values, None, depth),
        b'#' => dispatch(cursor, values, depth),
        b'\\' => character(cursor, values),
        _ => match cursor.word(is_constituent)? {
            "" => Err(cursor.expected("a value")),
            word => Ok(atom(word, values)),
        },
    }
}

/// Parses the map at the cursor, whose keys must be names. `member` is given each key, without
/// its colon, and must parse its value.
pub(crate) fn record<'a>(
    cursor: &mut Cursor<'a>,
    values: &mut Values,
    mut member: impl FnMut(&str, &mut Cursor<'a>, &mut Values) -> Result<(), Stop>,
) -> Result<(), Stop> {
    cursor.advance(1);
    loop {
        match next(cursor, values, 0)? {
            b'}' => break,
            b':' => member(&cursor.word(is_constituent)?[1..], cursor, values)?,
            b'"' => member(&string(cursor)?, cursor, values)?,
            _ => return Err(cursor.expected("a keyword or `}`")),
        }
    }
    cursor.advance(1);
    Ok(())
}

/// The text of the keyword or string that comes next. If it is neither, the cursor stays there.
pub(crate) fn name<'a>(
    cursor: &mut Cursor<'a>,
    values: &mut Values,
) -> Result<Option<Cow<'a, str>>, Stop> {
    Ok(match next(cursor, values, 0)? {
        b':' => Some(cursor.word(is_constituent)?[1..].into()),
        b'"' => Some(string(cursor)?),
        _ => None,
    })
}

/// Whether `:NAME` would be read back as this name.
pub(crate) fn is_keyword(name: &str) -> bool {
    let allowed = |c: char| c.is_ascii_alphanumeric() || ".*+!-_?$%&=<>".contains(c);
    name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(allowed)
}

fn string<'a>(cursor: &mut Cursor<'a>) -> Result<Cow<'a, str>, Stop> {
    json::quoted(cursor, |_| true)
}

#[inline]
fn atom(word: &str, values: &mut Values) -> Value {
    match word.as_bytes() {
        b"nil" => Value::NULL,
        b"true" => Value::from(true),
        b"false" => Value::from(false),
        [b':', ..] => values.string(&word[1..]),
        [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => {
            // Ratios and the hexadecimal addresses in `#object[...]` are kept as text.
            let number = values.number(word.strip_suffix(['N', 'M']).unwrap_or(word));
            number.unwrap_or_else(|| values.string(word))
        }
        _ => values.string(word),
    }
}

/// Parses the elements between the bracket at the cursor and `close`.
fn items(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    close: u8,
    depth: usize,
) -> Result<Vec<Value>, Stop> {
    items_with(cursor, values, close, depth, value)
}

/// Likewise, with `parse` for each element.
fn items_with(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    close: u8,
    depth: usize,
    mut parse: impl FnMut(&mut Cursor<'_>, &mut Values, usize) -> Result<Value, Stop>,
) -> Result<Vec<Value>, Stop> {
    let depth = cursor.deeper(depth)?;
    let mut items = Vec::new();
    cursor.advance(1);
    loop {
        if close != b'}' {
            naturals(cursor, &mut items);
        }
        match next(cursor, values, depth)? {
            byte if byte == close => break,
            b')' | b']' | b'}' => return Err(cursor.expected(&format!("`{}`", char::from(close)))),
            _ => items.push(parse(cursor, values, depth)?),
        }
    }
    cursor.advance(1);
    Ok(items)
}

/// Takes the short natural numbers that come next, each with a space after it. Most of a list-append
/// history is lists of those, so they are worth a shorter way than [`value`].
#[inline]
fn naturals(cursor: &mut Cursor<'_>, items: &mut Vec<Value>) {
    const MOST_DIGITS: usize = 9;
    let (mut taken, mut digits, mut number) = (0, 0, 0_u32);
    for &byte in cursor.bytes() {
        match byte {
            b'0'..=b'9' if digits < MOST_DIGITS => {
                number = 10 * number + u32::from(byte - b'0');
                digits += 1;
            }
            b' ' if digits > 0 => {
                items.push(number.into());
                (taken, digits, number) = (taken + digits + 1, 0, 0);
            }
            _ => break,
        }
    }
    cursor.advance(taken);
}

/// Parses a map. With a `namespace`, it is Clojure's `#:a{:b 1}`, which is `{:a/b 1}`.
fn map(
    cursor: &mut Cursor<'_>,
    values: &mut Values,
    namespace: Option<&str>,
    depth: usize,
) -> Result<Value, Stop> {
    let mut is_key = false;
    let items = items_with(cursor, values, b'}', depth, |cursor, values, depth| {
        is_key = !is_key;
        let is_name = !matches!(cursor.peek()?, b'"' | b'\\' | b'#' | b'0'..=b'9');
        let item = value(cursor, values, depth)?;
        Ok(match namespace {
            Some(namespace) if is_key && is_name => qualified(item, namespace, values),
            _ => item,
        })
    })?;
    let (pairs, []) = items.as_chunks::<2>() else {
        return Err(cursor.fault("a map has a key with no value"));
    };
    // As strings, keys inside keys would double in length at each level.
    let nested = |[key, _]: &[Value; 2]| matches!(values.get(*key), Json::List(_) | Json::Map(_));
    if !pairs.iter().any(nested) {
        let map = values.map(pairs.iter().map(|&[key, value]| (key, value)).collect());
        // Keys such as `1` and `"1"` are one string, and neither entry may be lost.
        if matches!(values.get(map), Json::Map(kept) if kept.len() == pairs.len()) {
            return Ok(map);
        }
    }
    let pairs = pairs.iter().map(|pair| values.list(pair)).collect();
    Ok(set(pairs, values))
}

/// A key of a map with a namespace. One that has its own keeps it, and `_/` stands for none.
fn qualified(key: Value, namespace: &str, values: &mut Values) -> Value {
    let Json::String(name) = values.get(key) else {
        return key;
    };
    let name = match name.split_once('/') {
        None => format!("{namespace}/{name}"),
        Some(("_", bare)) => bare.to_owned(),
        Some(_) => return key,
    };
    values.string(&name)
}

fn set(mut items: Vec<Value>, values: &mut Values) -> Value {
    items.sort_by_cached_key(|&item| {
        item.as_int()
            .ok_or_else(|| values.display(item).to_string())
    });
    values.list(&items)
}

/// Parses what starts with `#`.
fn dispatch(cursor: &mut Cursor<'_>, values: &mut Values, depth: usize) -> Result<Value, Stop> {
    let start = cursor.rest();
    cursor.advance(1);
    match cursor.peek()? {
        b'{' => return Ok(set(items(cursor, values, b'}', depth)?, values)),
        // `##Inf` and `#'var`.
        b'#' | b'\'' => drop(cursor.word(is_constituent)?),
        // `#<Object text>`, from old versions of Clojure.
        b'<' => {
            cursor.word(|byte| byte != b'>' && byte != b'\n')?;
            if !cursor.eat(">") {
                return Err(cursor.expected("`>`"));
            }
        }
        // A regular expression, whose escapes are its own.
        b'"' => {
            cursor.advance(1);
            while !cursor.eat("\"") {
                cursor.word(|byte| byte != b'"' && byte != b'\\')?;
                cursor.peek()?;
                if cursor.rest() == "\\" {
                    return Err(Stop::Incomplete);
                }
                let _ = cursor.eat("\\\\") || cursor.eat("\\\"") || cursor.eat("\\");
            }
        }
        _ => {
            let tag = cursor.word(is_constituent)?;
            if tag.is_empty() {
                return Err(cursor.expected("a tag after `#`"));
            }
            if let Some(namespace) = tag.strip_prefix(':')
                && next(cursor, values, depth)? == b'{'
            {
                return map(cursor, values, Some(namespace), depth);
            }
            let depth = cursor.deeper(depth)?;
            return value(cursor, values, depth);
        }
    }
    Ok(values.string(&start[..start.len() - cursor.rest().len()]))
}

fn character(cursor: &mut Cursor<'_>, values: &mut Values) -> Result<Value, Stop> {
    cursor.advance(1);
    let rest = cursor.rest();
    let first = rest.chars().next().ok_or(Stop::Incomplete)?.len_utf8();
    cursor.advance(first);
    let name = &rest[..first + cursor.word(|byte| byte.is_ascii_alphanumeric())?.len()];
    let coded = || char::from_u32(u32::from_str_radix(name.strip_prefix('u')?, 16).ok()?);
    Ok(match name {
        "newline" => values.string("\n"),
        "return" => values.string("\r"),
        "space" => values.string(" "),
        "formfeed" => values.string("\x0c"),
        "backspace" => values.string("\x08"),
        "tab" => values.string("\t"),
        _ => values.string(&coded().map_or_else(|| name.to_owned(), String::from)),
    })
}
