//! What a format tells the parser, and what it is told.

use super::draft::Draft;
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Stop};
use crate::vocabulary::is_among;

/// What the user has said about a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) model: Option<String>,
    pub(crate) independent: bool,
    /// Whether a file may show for itself that it is `independent`.
    pub(crate) infers_independent: bool,
    /// Names of operations, each with the name that it is to have.
    pub(crate) renames: Vec<(String, String)>,
    /// Whether the fast paths are turned off.
    pub(crate) plain: bool,
}

impl Options {
    pub(crate) fn renamed<'a>(&'a self, name: &'a str) -> &'a str {
        let rename = self.renames.iter().rfind(|(old, _)| is_among(name, &[old]));
        rename.map_or(name, |(_, new)| new)
    }
}

/// Stands for a byte that is not UTF-8, for a grammar that takes such bytes. It is ASCII's DEL,
/// which is one byte long, may be part of a word or a string, and is not found in text.
pub(crate) const UNDECODABLE: u8 = 0x7f;

pub(crate) const NOT_UTF8: &str = "this line is not valid UTF-8 or UTF-16; save the file as UTF-8";

/// The rules of one format.
pub(crate) trait Grammar: Send {
    /// Whether bytes that are not UTF-8 reach it, each as [`UNDECODABLE`]. It must then refuse them
    /// wherever they could make two values equal.
    fn takes_undecodable_bytes(&self) -> bool {
        false
    }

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
