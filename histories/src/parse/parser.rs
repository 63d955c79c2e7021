//! Feeds a format's grammar with chunks, and deals with what spans them or is cut short.

use std::mem;

use super::draft::Draft;
use super::grammar::{Grammar, NOT_UTF8, UNDECODABLE};
use crate::limits;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::syntax::cursor::{Cursor, Stop};

/// How far a grammar got in some text.
#[derive(Debug)]
pub(crate) struct Reached {
    pub(crate) offset: usize,
    /// The line that `offset` is on.
    pub(crate) line: usize,
}

/// Parses all the complete elements of `bytes`, which start on line `line`.
pub(crate) fn parse(
    grammar: &mut dyn Grammar,
    draft: &mut Draft,
    bytes: &[u8],
    line: usize,
    last: bool,
) -> Result<Reached, ReadError> {
    let mended;
    let (text, broken) = match str::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(_) if grammar.takes_undecodable_bytes() => {
            mended = mend(bytes, last);
            (&*mended, false)
        }
        Err(error) => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            (valid, error.error_len().is_some())
        }
    };
    grammar.begin(text);
    let mut cursor = Cursor::new(text, line, last && text.len() == bytes.len());
    while !cursor.bytes().is_empty() {
        let start = cursor.clone();
        match grammar.element(&mut cursor, draft) {
            Ok(()) => {}
            Err(Stop::Fault(error)) => return Err(error),
            Err(Stop::Incomplete) => {
                cursor = start;
                break;
            }
        }
    }
    if broken {
        cursor.advance(cursor.bytes().len());
        return Err(ReadError::malformed(cursor.line(), NOT_UTF8));
    }
    let (offset, line) = (cursor.offset(), cursor.line());
    Ok(Reached { offset, line })
}

/// The bytes as text, each in its place. Unless they are the `last`, it leaves out a broken
/// character at their end, which the next chunk may complete.
fn mend(bytes: &[u8], last: bool) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        if last || text.len() + chunk.invalid().len() < bytes.len() {
            text.extend(chunk.invalid().iter().map(|_| char::from(UNDECODABLE)));
        }
    }
    text
}

/// The state of reading one file from start to end.
pub(crate) struct Parser {
    pub(crate) grammar: Box<dyn Grammar>,
    pub(crate) draft: Draft,
    /// The start of an element that the chunks so far do not complete.
    carry: Vec<u8>,
    /// How long the carry must be before it is parsed again. Doubling this keeps the work linear.
    retry_at: usize,
    /// The line on which the carry starts.
    line: usize,
    /// The error for a last line that is cut short, which the caller may forgive.
    cut: Option<ReadError>,
}

impl Parser {
    pub(crate) fn new(grammar: Box<dyn Grammar>) -> Parser {
        Parser {
            grammar,
            draft: Draft::default(),
            carry: Vec::new(),
            retry_at: 0,
            line: 1,
            cut: None,
        }
    }

    /// Parses the next chunk.
    pub(crate) fn feed(&mut self, chunk: &[u8], last: bool) -> Result<(), ReadError> {
        let mut joined = mem::take(&mut self.carry);
        let mut bytes = chunk;
        if !joined.is_empty() {
            joined.extend_from_slice(chunk);
            if joined.len() < self.retry_at && !last {
                self.carry = joined;
                return Ok(());
            }
            bytes = &joined;
        }
        match parse(&mut *self.grammar, &mut self.draft, bytes, self.line, last) {
            Ok(reached) => self.keep(&bytes[reached.offset..], reached.line),
            Err(error) if error.kind() == ReadErrorKind::CutShort => {
                self.cut = Some(error);
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    /// Whether the next chunk starts between two elements.
    pub(crate) fn is_between_elements(&self) -> bool {
        self.carry.is_empty()
    }

    /// Takes in the next chunk, which was parsed apart as if it started on line 1.
    pub(crate) fn take(
        &mut self,
        piece: &mut Draft,
        chunk: &[u8],
        reached: &Reached,
    ) -> Result<(), ReadError> {
        let lines_before = self.line - 1;
        self.keep(&chunk[reached.offset..], lines_before + reached.line)?;
        self.draft.absorb(piece, lines_before);
        Ok(())
    }

    fn keep(&mut self, unparsed: &[u8], line: usize) -> Result<(), ReadError> {
        let too_large = |cause| Err(ReadError::new(ReadErrorKind::TooLarge, cause).at(line));
        if unparsed.len() > limits::LINE_BYTES {
            return too_large(format!(
                "this line or operation is longer than the limit of {} MiB",
                limits::LINE_BYTES >> 20
            ));
        }
        if line > limits::LINES {
            return too_large(format!(
                "the file is past the limit of {} lines",
                limits::LINES
            ));
        }
        self.carry = unparsed.to_vec();
        self.retry_at = (2 * unparsed.len()).min(limits::LINE_BYTES + 1);
        self.line = line;
        Ok(())
    }

    /// Ends the file. With `drop_cut_line`, a cut last line is a warning and not an error.
    pub(crate) fn finish(mut self, drop_cut_line: bool) -> Result<Draft, ReadError> {
        let cut = |line, cause| ReadError::new(ReadErrorKind::CutShort, cause).at(line);
        if self.cut.is_none() && !self.carry.is_empty() {
            if hides_operations(&self.carry) {
                let cause = "a bracket, a string or a comment that opens here is never closed";
                return Err(ReadError::malformed(self.line, cause));
            }
            self.cut = Some(cut(
                self.line,
                "the last line is cut short: the file ends inside it",
            ));
        }
        if let (None, Some(&line)) = (&self.cut, self.draft.open_lists.first()) {
            let cause = "the file is cut short: the list that opens here is never closed";
            self.cut = Some(cut(line, cause));
        }
        match self.cut {
            Some(error) if drop_cut_line => {
                let warning = format!("{error}; only what is complete was read");
                self.draft.warnings.push(warning);
            }
            Some(error) => return Err(error),
            None => {}
        }
        self.grammar.finish(&mut self.draft)?;
        Ok(self.draft)
    }
}

/// Whether an unfinished element runs over later operations. It is then a mistake in the middle of
/// the file, and dropping it would drop them too.
fn hides_operations(unfinished: &[u8]) -> bool {
    let text = String::from_utf8_lossy(unfinished);
    let marks = ["\"op\"", "\"process\"", ":process "];
    marks.iter().any(|mark| text.matches(mark).count() > 1)
        || (text.starts_with("/*") && text.contains('{'))
}
