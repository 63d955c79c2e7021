//! The fast path: lines that differ only in their digits are parsed once.
//!
//! A line's shape is its text with every digit made `0`. A program writes few shapes, and in lines
//! of one shape each value is at the same place. So a line costs one lookup and a few loads that
//! do not wait for each other, whatever its spacing and the order of its keys.
//!
//! This path adds only well-formed operations, and reports no errors: the plain parser does.

use std::hint::select_unpredictable;

use foldhash::HashMap;

use super::fields::Field;
use crate::builder::Builder;
use crate::parse::times::PLAIN_BELOW;
use crate::record::{Name, PENDING, Record};
use crate::syntax::cursor::Cursor;
use crate::syntax::digits::Run;
use crate::syntax::json;
use crate::value::Value;
use crate::values::Values;

const LONGEST_LINE: usize = 512;
/// Lines with random strings all differ in shape, and learning them would only cost memory.
const MOST_SHAPES: usize = 4096;
const HINT_BYTES: usize = 48;
const HINT_BITS: u32 = 11;
/// A run of this many digits is a small integer.
const VALUE_DIGITS: usize = 18;

#[derive(Debug, Default)]
pub(super) struct Shapes {
    /// The current text, with every digit made `0`, and then `HINT_BYTES` of padding.
    blanked: Vec<u8>,
    /// How many texts there have been. Each may go to another builder.
    texts: u64,
    /// Each blanked line so far, with `None` if it is left to the plain parser.
    known: Vec<(Box<[u8]>, Option<Shape>)>,
    places: HashMap<Box<[u8]>, u16>,
    /// The place in `known` of the latest line with each [`hint`].
    recent: Vec<u16>,
}

impl Shapes {
    pub(super) fn begin(&mut self, text: &str) {
        let blank = |&byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte };
        self.blanked.clear();
        self.blanked.reserve(text.len() + HINT_BYTES);
        self.blanked.extend(text.as_bytes().iter().map(blank));
        self.blanked.extend([0; HINT_BYTES]);
        self.recent.resize(1 << HINT_BITS, 0);
        self.texts += 1;
    }

    /// Parses as many lines as it can, and tells whether there was one.
    pub(super) fn lines(&mut self, cursor: &mut Cursor<'_>, builder: &mut Builder) -> bool {
        let (first, text, blanked) = (
            cursor.line(),
            cursor.rest(),
            &self.blanked[cursor.offset()..],
        );
        if memchr::memchr(b'\n', &blanked[..blanked.len().min(LONGEST_LINE)]).is_none() {
            return false;
        }
        let (mut start, mut number) = (0, first);
        for end in memchr::memchr_iter(b'\n', blanked) {
            let (line, outline) = (&text[start..end], &blanked[start..end]);
            let recent = &mut self.recent[hint(&blanked[start..], line.len())];
            if self
                .known
                .get(usize::from(*recent))
                .is_none_or(|(known, _)| **known != *outline)
            {
                match find_or_learn(&mut self.known, &mut self.places, line, outline) {
                    Some(place) => *recent = place,
                    None => break,
                }
            }
            let shape = self.known[usize::from(*recent)].1.as_mut();
            let Some(record) = shape.and_then(|shape| shape.record(line, self.texts, builder))
            else {
                break;
            };
            builder.push(record.line(number));
            (start, number) = (end + 1, number + 1);
        }
        cursor.advance_lines(start, number - first);
        number > first
    }
}

/// A hash of a line's length and first bytes. It has no branch to mispredict, unlike a hash of the
/// whole line, and it need only be right most of the time.
#[inline(always)]
fn hint(blanked: &[u8], length: usize) -> usize {
    let words = blanked[..HINT_BYTES].as_chunks().0.iter();
    let mixed = words.fold(length as u64, |mixed, &word| {
        mixed.rotate_left(5) ^ u64::from_le_bytes(word)
    });
    ((mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HINT_BITS)) as usize
}

#[cold]
fn find_or_learn(
    known: &mut Vec<(Box<[u8]>, Option<Shape>)>,
    places: &mut HashMap<Box<[u8]>, u16>,
    line: &str,
    outline: &[u8],
) -> Option<u16> {
    if !places.contains_key(outline) && known.len() < MOST_SHAPES && line.len() <= LONGEST_LINE {
        places.insert(outline.into(), known.len() as u16);
        known.push((outline.into(), Shape::of(line)));
    }
    places.get(outline).copied()
}

/// Where the lines of one shape have one value.
#[derive(Copy, Clone, Debug)]
struct Slot {
    /// The value, if it is neither digits nor other JSON.
    constant: Value,
    digits: Run,
    /// Where other JSON starts.
    json: Option<usize>,
}

impl Slot {
    const ABSENT: Slot = Slot {
        constant: Value::ABSENT,
        digits: Run::EMPTY,
        json: None,
    };

    #[inline(always)]
    fn get(&self, line: &str, values: &mut Values) -> Option<Value> {
        if let Some(start) = self.json {
            return json::value(&mut Cursor::new(line.get(start..)?, 1, true), values, 0).ok();
        }
        // Whether the next line has an argument or a result cannot be predicted.
        let int = Value::small_int(self.digits.read(line.as_bytes())? as i64)?;
        Some(select_unpredictable(
            self.digits.is_empty(),
            self.constant,
            int,
        ))
    }
}

#[derive(Debug)]
struct Shape {
    name: String,
    /// The name's handle, and the text that it is good for.
    handle: (Name, u64),
    call: Run,
    ret: Run,
    thread: Slot,
    arg: Slot,
    result: Slot,
    /// The object and the key, if there is either.
    scope: Option<Box<[Slot; 2]>>,
}

impl Shape {
    /// The shape of a line, if in every line of that shape the digits can change only values.
    fn of(line: &str) -> Option<Shape> {
        let mut cursor = Cursor::new(line, 1, true);
        cursor.take_while(|byte| byte == b' ' || byte == b'\t');
        // The digits of an escape could spell another key.
        if !cursor.rest().starts_with('{') || line.contains('\\') {
            return None;
        }
        let mut spans = [const { None }; Field::ALL.len()];
        let mut is_plain = true;
        let parsed = json::object(&mut cursor, |key, cursor| {
            json::next(cursor)?;
            let start = cursor.offset();
            json::value(cursor, &mut Values::new(), 0)?;
            let span = Field::named(key).map(|field| &mut spans[field as usize]);
            is_plain &= span.is_some_and(|span| span.replace(start..cursor.offset()).is_none());
            Ok(())
        });
        if parsed.is_err() || !is_plain || !matches!(cursor.rest().trim_ascii(), "" | ",") {
            return None;
        }

        let text = |field: Field| spans[field as usize].clone().map(|span| &line[span]);
        let run = |field: Field| Run::of(line.as_bytes(), spans[field as usize].clone()?);
        let slot = |field: Field| {
            let constant = |constant| Slot {
                constant,
                ..Slot::ABSENT
            };
            match (text(field), run(field)) {
                (None, _) => Slot::ABSENT,
                (Some("null"), _) => constant(Value::NULL),
                (Some("true"), _) => constant(true.into()),
                (Some("false"), _) => constant(false.into()),
                (Some(text), Some(digits)) if text.len() <= VALUE_DIGITS => Slot {
                    digits,
                    ..Slot::ABSENT
                },
                _ => Slot {
                    json: spans[field as usize].clone().map(|span| span.start),
                    ..Slot::ABSENT
                },
            }
        };
        let identifier = |field: Field| match text(field) {
            None | Some("null") => Some(Slot::ABSENT),
            Some(text) => (text.starts_with('"') || run(field).is_some()).then(|| slot(field)),
        };
        let name = text(Field::Op)?.strip_prefix('"')?.strip_suffix('"')?;
        let scope = [identifier(Field::Object)?, identifier(Field::Key)?];
        let has_scope = text(Field::Object).or(text(Field::Key)).is_some();
        let ret = match text(Field::Return) {
            None if text(Field::Result).is_none() => Run::EMPTY,
            _ => run(Field::Return)?,
        };
        Some(Shape {
            name: (!name.contains(|c: char| c.is_ascii_digit())).then(|| name.to_owned())?,
            handle: (Name(0), 0),
            call: run(Field::Call)?,
            ret,
            thread: identifier(Field::Thread)?,
            arg: slot(Field::Arg),
            result: slot(Field::Result),
            scope: has_scope.then(|| Box::new(scope)),
        })
    }

    #[inline(always)]
    fn record(&mut self, line: &str, text: u64, builder: &mut Builder) -> Option<Record> {
        let time = |run: &Run| run.read(line.as_bytes()).filter(|&time| time < PLAIN_BELOW);
        let call = time(&self.call)?;
        let ret = if self.ret.is_empty() {
            PENDING
        } else {
            time(&self.ret)?
        };
        if ret < call {
            return None;
        }
        let values = builder.values_mut();
        let thread = self.thread.get(line, values)?.present();
        let (arg, result) = (self.arg.get(line, values)?, self.result.get(line, values)?);
        let scope = match self.scope.as_deref() {
            Some([object, key]) => {
                let (object, key) = (object.get(line, values)?, key.get(line, values)?);
                builder.scope(object.present(), key.present())
            }
            None => Default::default(),
        };
        if self.handle.1 != text {
            self.handle = (builder.name(&self.name), text);
        }
        let record = Record::new(self.handle.0, call)
            .returned(ret)
            .arg(arg)
            .result(result)
            .scope(scope);
        Some(thread.map_or(record, |id| record.thread(builder.thread(id))))
    }
}
