//! Where an operation is, for a message.

use std::fmt;

/// Where an operation is, for an error message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// Its number.
    pub operation: usize,
    /// Its line in the file.
    pub line: Option<usize>,
    /// Its file, if the history was merged from several.
    pub file: Option<String>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file}: ")?;
        }
        match self.line {
            Some(line) => write!(f, "line {line}"),
            None => write!(f, "operation {}", self.operation),
        }
    }
}
