//! Writing histories, and refusing those that a format would change.

use std::fmt;
use std::io::{self, BufWriter, Write};

use crate::format::Format;
use crate::formats;
use crate::history::History;
use crate::plan::{Inexpressible, Plan, Target};

/// Writes histories in one [`Format`].
///
/// Reading the file back gives the same operations with the same "precedes" relation, and so the
/// same verdict. A history for which that would not hold is refused.
///
/// ```
/// use linpoint_histories::{Format, Reader, Writer};
///
/// let history = Reader::new().read(&b"# stack\npush 7 1 2\n"[..])?.history;
/// let mut file = Vec::new();
/// Writer::new(Format::Violin).write(&history, &mut file)?;
/// assert_eq!(file, b"# @object atomic-stack\n[0] call push(7)\n[0] return\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Writer {
    target: Target,
}

impl Writer {
    /// A writer of this format.
    pub fn new(format: Format) -> Writer {
        Writer {
            target: Target {
                format,
                independent: false,
            },
        }
    }

    /// In Jepsen's formats, writes each value as `[object value]`. Without this, they refuse a
    /// history of several objects.
    pub fn independent(mut self, independent: bool) -> Writer {
        self.target.independent = independent;
        self
    }

    /// Checks that the format can express a history, before any file is made for it.
    ///
    /// # Errors
    ///
    /// If it cannot. The native format always can.
    pub fn prepare<'h>(&self, history: &'h History) -> Result<Prepared<'h>, Inexpressible> {
        formats::plan(&self.target, history).map(Prepared)
    }

    /// Prepares a history and writes it.
    ///
    /// # Errors
    ///
    /// If `out` fails, or with [`io::ErrorKind::InvalidInput`] around an [`Inexpressible`].
    pub fn write(&self, history: &History, out: impl Write) -> io::Result<()> {
        let refused = |error| io::Error::new(io::ErrorKind::InvalidInput, error);
        self.prepare(history).map_err(refused)?.write_to(out)
    }
}

/// A history that is known to fit a format.
pub struct Prepared<'h>(Plan<'h>);

impl Prepared<'_> {
    /// What the file will leave out, or will need said when it is checked.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// Writes the file, through a buffer of its own.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        (self.0.write)(&mut out)?;
        out.flush()
    }
}

impl fmt::Debug for Prepared<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared")
            .field("notes", &self.0.notes)
            .finish_non_exhaustive()
    }
}
