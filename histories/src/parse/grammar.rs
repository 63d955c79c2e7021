//! What a format tells the parser, and what it is told.

use super::draft::Draft;
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Stop};

/// What the user has said about a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) model: Option<String>,
    pub(crate) independent: bool,
    /// Whether the fast paths are turned off.
    pub(crate) plain: bool,
}

/// The rules of one format.
pub(crate) trait Grammar: Send {
    /// Called with each text before its elements.
    fn begin(&mut self, _text: &str) {}

    /// Parses at least one byte: an operation, a comment, some blanks, or many such. Text that is
    /// [`Stop::Incomplete`] is parsed again later, so it must have added nothing to the draft.
    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop>;

    /// Called once, after the last element.
    fn finish(&mut self, _draft: &mut Draft) -> Result<(), ReadError> {
        Ok(())
    }

    /// A grammar for some later chunk, if chunks can be parsed without those before them.
    fn fork(&self) -> Option<Box<dyn Grammar>> {
        None
    }
}
