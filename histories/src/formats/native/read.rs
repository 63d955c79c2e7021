//! Parsing native files.

use super::fields::{self, Field};
use super::shapes::Shapes;
use crate::parse::draft::{Draft, Entry};
use crate::parse::grammar::{Grammar, Options};
use crate::parse::times::Time;
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Stop};
use crate::syntax::json;
use crate::value::Value;
use crate::values::{Json, Values};
use crate::vocabulary::is_among;

pub(in crate::formats) fn grammar(options: &Options) -> Box<dyn Grammar> {
    Box::new(Native((!options.plain).then(Shapes::default)))
}

/// Whether a JSON object with this key, in lower case, is likely to be from a native file.
pub(in crate::formats) fn is_telling_key(key: &str) -> bool {
    matches!(key, "op" | "return" | "thread" | "model" | "clientid")
}

/// It holds the fast path, unless that is turned off.
struct Native(Option<Shapes>);

impl Grammar for Native {
    fn begin(&mut self, text: &str) {
        self.0.iter_mut().for_each(|shapes| shapes.begin(text));
    }

    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        if let Some(shapes) = &mut self.0
            && shapes.lines(cursor, &mut draft.builder)
        {
            return Ok(());
        }
        plain_element(cursor, draft)
    }

    fn fork(&self) -> Option<Box<dyn Grammar>> {
        Some(Box::new(Native(self.0.as_ref().map(|_| Shapes::default()))))
    }
}

/// Parses anything that the format allows. The fast path must agree with it.
fn plain_element(cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
    if cursor.eat_blanks() || cursor.eat(",") || json::comment(cursor)? {
        return Ok(());
    }
    match cursor.peek()? {
        b'{' => {
            object(cursor, draft)?;
            // This saves the fast path a look at the empty rest of the line.
            cursor.eat("\n");
        }
        b';' => drop(cursor.take_line()?),
        bracket @ (b'[' | b']') => {
            draft.bracket(bracket == b'[', cursor.line())?;
            cursor.advance(1);
        }
        _ => return Err(cursor.expected("an operation, which is a JSON object")),
    }
    Ok(())
}

/// Parses an operation or a header.
fn object(cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
    let line = cursor.line();
    let mut entry = Entry::default();
    let mut seen = [false; Field::ALL.len()];
    json::object(cursor, |key, cursor| {
        let values = draft.builder.values_mut();
        let Some(field) = Field::named(key) else {
            entry
                .notes
                .push((values.string(key), json::value(cursor, values, 0)?));
            return Ok(());
        };
        if std::mem::replace(&mut seen[field as usize], true) {
            return Err(cursor.fault(format!("the key `{}` appears twice", field.name())));
        }
        match field {
            Field::Op if json::next(cursor)? == b'"' => {
                entry.name = Some(draft.builder.name(&json::string(cursor)?));
            }
            Field::Op => return Err(cursor.expected("the operation's name as a string")),
            Field::Call => entry.call = time(cursor)?,
            Field::Return => entry.ret = time(cursor)?,
            _ => field.set(&mut entry, json::value(cursor, values, 0)?),
        }
        Ok(())
    })?;

    let values = &draft.builder.history.values;
    let has = |key| {
        entry
            .notes
            .iter()
            .any(|note| values.get(note.0) == Json::String(key))
    };
    if !seen[Field::Op as usize] && !seen[Field::Call as usize] && (has("linpoint") || has("model"))
    {
        let keys: Vec<(String, Value)> = entry
            .notes
            .iter()
            .map(|&(key, value)| (values.text(key).to_owned(), value))
            .collect();
        return Ok(fields::declare(draft, keys, line)?);
    }
    if !seen[Field::Op as usize] && is_porcupines(&entry, values) {
        return Err(ReadError::malformed(line, PORCUPINE).into());
    }
    Ok(draft
        .add(entry, line)
        .map_err(|cause| ReadError::malformed(line, cause))?)
}

const PORCUPINE: &str = "this is the layout of Porcupine's `Operation` or `Event`, whose values \
    only its Go model understands; write `op`, `arg` and `result` instead, as \"Writing histories \
    from another language\" in docs/formats.md shows";

/// Whether an object has the fields of one of Porcupine's two types, as Go marshals them.
fn is_porcupines(entry: &Entry, values: &Values) -> bool {
    let has = |name| (entry.notes.iter()).any(|note| is_among(values.text(note.0), &[name]));
    has("input") && (has("output") || has("clientid")) || has("clientid") && has("kind")
}

/// A number, a number in a string as JavaScript must write a large one, or null for none.
fn time(cursor: &mut Cursor<'_>) -> Result<Option<Time>, Stop> {
    let text = match json::next(cursor)? {
        b'"' => json::string(cursor)?,
        _ => match json::word(cursor)? {
            "null" => return Ok(None),
            number if json::is_number(number) => number.into(),
            other => return Err(cursor.bad_word(other, "a time, which is a number")),
        },
    };
    // If the text stops here, the number may be the start of a good one.
    json::next(&mut cursor.clone())?;
    Time::parse(&text)
        .map(Some)
        .map_err(|cause| cursor.fault(cause))
}
