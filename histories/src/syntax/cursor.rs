//! A position in text that may end at any byte.

use crate::excerpt::cite;
use crate::limits;
use crate::read_error::{ReadError, ReadErrorKind};

/// Why parsing stopped.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The text ran out. With more of it, the parser starts the same element again.
    Incomplete,
    Fault(ReadError),
}

impl From<ReadError> for Stop {
    fn from(error: ReadError) -> Stop {
        Stop::Fault(error)
    }
}

/// A byte-order mark, which `cat` leaves in the middle of a file.
const BOM: char = '\u{feff}';

/// A position in some text.
#[derive(Clone, Debug)]
pub(crate) struct Cursor<'a> {
    text: &'a str,
    at: usize,
    /// Whether the file ends where the text does.
    last: bool,
    /// The line that byte `counted` is on.
    line: usize,
    counted: usize,
}

/// One line, without its end.
#[derive(Copy, Clone, Debug)]
pub(crate) struct Line<'a> {
    pub(crate) text: &'a str,
    pub(crate) number: usize,
    /// False for a last line with no newline.
    pub(crate) ended: bool,
    pub(crate) indented: bool,
}

impl Line<'_> {
    /// An error in this line. If the line has no end, a crash may be what damaged it.
    pub(crate) fn fault(self, cause: impl Into<String>) -> ReadError {
        let cause = cause.into();
        if self.ended {
            return ReadError::malformed(self.number, cause);
        }
        let cause = format!("{cause}; this last line has no end, so it may be cut short");
        ReadError::new(ReadErrorKind::CutShort, cause).at(self.number)
    }
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str, first_line: usize, last: bool) -> Cursor<'a> {
        Cursor {
            text,
            at: 0,
            last,
            line: first_line,
            counted: 0,
        }
    }

    #[inline]
    pub(crate) fn offset(&self) -> usize {
        self.at
    }

    #[inline]
    pub(crate) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// Whether the file ends where the text does.
    pub(crate) fn is_last(&self) -> bool {
        self.last
    }

    #[inline]
    pub(crate) fn peek(&self) -> Result<u8, Stop> {
        match self.text.as_bytes().get(self.at) {
            Some(&byte) => Ok(byte),
            None => Err(Stop::Incomplete),
        }
    }

    #[inline]
    pub(crate) fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// Moves over text that holds a known number of newlines.
    pub(crate) fn advance_lines(&mut self, bytes: usize, newlines: usize) {
        self.line = self.line() + newlines;
        self.at += bytes;
        self.counted = self.at;
    }

    /// Moves over `prefix`, if that is what comes next.
    #[inline]
    pub(crate) fn eat(&mut self, prefix: &str) -> bool {
        let found = self.bytes().starts_with(prefix.as_bytes());
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    /// Moves over the bytes that `wanted` accepts. It must treat all non-ASCII bytes alike.
    #[inline]
    pub(crate) fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        let bytes = self.bytes();
        self.at += bytes
            .iter()
            .position(|&b| !wanted(b))
            .unwrap_or(bytes.len());
        &self.text[start..self.at]
    }

    /// Like [`Cursor::take_while`], for a word that more text could make longer.
    #[inline]
    pub(crate) fn word(&mut self, wanted: impl Fn(u8) -> bool) -> Result<&'a str, Stop> {
        let word = self.take_while(wanted);
        if self.at == self.text.len() && !self.last {
            return Err(Stop::Incomplete);
        }
        Ok(word)
    }

    /// Moves over white space between operations, and tells whether there was any.
    pub(crate) fn eat_blanks(&mut self) -> bool {
        !self.take_while(|b| b.is_ascii_whitespace()).is_empty() || self.eat("\u{feff}")
    }

    /// Moves past the end of the line.
    pub(crate) fn take_line(&mut self) -> Result<Line<'a>, Stop> {
        let (number, rest) = (self.line(), self.rest());
        let newline = memchr::memchr(b'\n', rest.as_bytes());
        match newline {
            Some(end) => self.advance_lines(end + 1, 1),
            None if self.last => self.advance_lines(rest.len(), 0),
            None => return Err(Stop::Incomplete),
        }
        Ok(Line {
            text: rest[..newline.unwrap_or(rest.len())]
                .trim_start_matches(BOM)
                .trim(),
            number,
            ended: newline.is_some(),
            indented: rest.starts_with([' ', '\t']),
        })
    }

    /// The line that the cursor is on.
    #[inline]
    pub(crate) fn line(&mut self) -> usize {
        let passed = &self.text.as_bytes()[self.counted..self.at];
        self.line += memchr::memchr_iter(b'\n', passed).count();
        self.counted = self.at;
        self.line
    }

    /// An error on the line that the cursor is on.
    #[cold]
    pub(crate) fn fault(&mut self, cause: impl Into<String>) -> Stop {
        ReadError::malformed(self.line(), cause).into()
    }

    /// Says what should have come next, unless the text merely stops there.
    #[cold]
    pub(crate) fn expected(&mut self, what: &str) -> Stop {
        let rest = self
            .rest()
            .trim_start_matches(|c: char| c.is_ascii_whitespace());
        // A crash can leave a file padded with zeros.
        if rest.bytes().all(|b| b == 0 || b.is_ascii_whitespace()) {
            return Stop::Incomplete;
        }
        let found = match self.rest().split(['\r', '\n']).next() {
            None | Some("") => "the end of the line".into(),
            Some(text) => cite(text),
        };
        self.fault(format!("expected {what}, found {found}"))
    }

    /// Reports a word that was just read and means nothing, unless the text stops after it.
    #[cold]
    pub(crate) fn bad_word(&mut self, word: &str, what: &str) -> Stop {
        match self.expected(what) {
            Stop::Fault(_) if !word.is_empty() => {
                self.fault(format!("expected {what}, found {}", cite(word)))
            }
            other => other,
        }
    }

    /// The depth inside a list or a map that opens at `depth`.
    #[inline]
    pub(crate) fn deeper(&mut self, depth: usize) -> Result<usize, Stop> {
        if depth < limits::NESTING {
            return Ok(depth + 1);
        }
        let cause = format!("values nest past the limit of {} levels", limits::NESTING);
        let error = ReadError::new(ReadErrorKind::TooLarge, cause);
        Err(error.at(self.line()).into())
    }
}

/// Runs a parser on a whole piece of one line, and words its failure.
pub(crate) fn within<'a, T>(
    text: &'a str,
    parse: impl FnOnce(&mut Cursor<'a>) -> Result<T, Stop>,
) -> Result<(T, &'a str), String> {
    let mut cursor = Cursor::new(text, 1, true);
    match parse(&mut cursor) {
        Ok(parsed) => Ok((parsed, cursor.rest().trim())),
        Err(Stop::Incomplete) => Err(format!("the value {} is not complete", cite(text))),
        Err(Stop::Fault(error)) => Err(error.cause().to_owned()),
    }
}
