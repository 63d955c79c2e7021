//! Why a file could not be read.

use std::{fmt, io};

use crate::well_formed::BuildError;

/// The kind of a [`ReadError`].
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The file could not be opened, read or unpacked.
    Io,
    /// It is in no known format.
    NotAHistory,
    /// It has no operations.
    Empty,
    /// A line breaks the rules of its format, or of histories.
    Malformed,
    /// It ends in the middle of an operation. See [`Reader::drop_cut_line`](crate::Reader::drop_cut_line).
    CutShort,
    /// Its values are `[key value]` pairs. See [`Reader::independent`](crate::Reader::independent).
    Independent,
    /// It is in a later version of the native format.
    NewerVersion,
    /// It is past a limit on nesting, line length, line count or unpacked size.
    TooLarge,
    /// The flag given to [`Reader::cancel_on`](crate::Reader::cancel_on) was set.
    Cancelled,
}

/// Why a file could not be read. It displays as `line 3: CAUSE`, after the file's name if several
/// were being merged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ReadErrorKind,
    file: Option<String>,
    line: Option<usize>,
    cause: String,
}

impl ReadError {
    /// What kind of error it is.
    pub fn kind(&self) -> ReadErrorKind {
        self.0.kind
    }

    /// The file at fault, if several were being merged.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    #[cold]
    pub(crate) fn new(kind: ReadErrorKind, cause: impl Into<String>) -> ReadError {
        ReadError(Box::new(Details {
            kind,
            file: None,
            line: None,
            cause: cause.into(),
        }))
    }

    pub(crate) fn malformed(line: usize, cause: impl Into<String>) -> ReadError {
        ReadError::new(ReadErrorKind::Malformed, cause).at(line)
    }

    pub(crate) fn at(mut self, line: usize) -> ReadError {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn in_file(mut self, file: Option<&str>) -> ReadError {
        self.0.file = file.map(str::to_owned);
        self
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = self.file() {
            write!(f, "{file}: ")?;
        }
        if let Some(line) = self.line() {
            write!(f, "line {line}: ")?;
        }
        f.write_str(self.cause())
    }
}

impl std::error::Error for ReadError {}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> ReadError {
        // The decoders pass their own errors through `io::Read`.
        error.downcast().unwrap_or_else(|other| {
            ReadError::new(ReadErrorKind::Io, format!("cannot read: {other}"))
        })
    }
}

impl From<BuildError> for ReadError {
    fn from(BuildError { place, cause }: BuildError) -> ReadError {
        ReadError(Box::new(Details {
            kind: ReadErrorKind::Malformed,
            file: place.file,
            line: place.line,
            cause,
        }))
    }
}
