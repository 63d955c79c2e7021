//! Reading a file: telling its format, and running that format's grammar over it.

use std::fs::File;
use std::io::Read;
use std::mem;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;

use crate::format::Format;
use crate::formats::{self, detect};
use crate::history::History;
use crate::limits;
use crate::parse::chunks::{Chunk, Chunks};
use crate::parse::decode::{self, Bytes};
use crate::parse::draft::Draft;
use crate::parse::grammar::Options;
use crate::parse::parallel;
use crate::parse::parser::Parser;
use crate::read_error::ReadError;

/// A chunk and its records fit in a core's own cache.
const CHUNK_BYTES: usize = 256 << 10;

/// Reading and joining are serial, and cannot keep more workers than this busy.
const MOST_WORKERS: usize = 4;

/// A history that was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The history. It is empty only if no call in a Jepsen file happened, and a warning says so.
    pub history: History,
    /// The format that it was in.
    pub format: Format,
    /// Whether its values were read as Jepsen's `[key value]` pairs.
    pub independent: bool,
    /// What the user should know before trusting a verdict on it.
    pub warnings: Vec<String>,
}

/// Reads histories in any [`Format`], plain or packed with gzip, in UTF-8 or UTF-16.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    format: Option<Format>,
    options: Options,
    drop_cut_line: bool,
    cancel: Option<Arc<AtomicBool>>,
    workers: Option<usize>,
    chunk_bytes: Option<usize>,
}

impl Reader {
    /// A reader that tells the format from the content.
    pub fn new() -> Reader {
        Reader::default()
    }

    /// Reads this format, or with `None` tells it from the content.
    pub fn format(mut self, format: impl Into<Option<Format>>) -> Reader {
        self.format = format.into();
        self
    }

    /// Says which model the file is about, in case it does not say. The meaning of some operations
    /// depends on it in Violin, intervals and Jepsen files.
    pub fn model(mut self, name: &str) -> Reader {
        self.options.model = Some(name.to_owned());
        self
    }

    /// Reads each value of a Jepsen file as `[key value]`, with one object for each key.
    pub fn independent(mut self, independent: bool) -> Reader {
        self.options.independent = independent;
        self
    }

    /// Reads a Jepsen file as [`independent`](Reader::independent) if its calls show that it is.
    /// [`Loaded::independent`] then says so.
    pub fn infer_independent(mut self) -> Reader {
        self.options.infers_independent = true;
        self
    }

    /// Reads the operations named `old` as if they were named `new`, so that a test's own names can
    /// stand for a model's. Letter case, hyphens, underscores and colons in `old` do not matter.
    pub fn rename(mut self, old: &str, new: &str) -> Reader {
        self.options.renames.push((old.to_owned(), new.to_owned()));
        self
    }

    /// Reads the rest of a file whose last line was cut short, with a warning.
    pub fn drop_cut_line(mut self, drop: bool) -> Reader {
        self.drop_cut_line = drop;
        self
    }

    /// Stops with [`Cancelled`](crate::ReadErrorKind::Cancelled) soon after the flag is set.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Reader {
        self.cancel = Some(flag);
        self
    }

    /// Starts no threads, however long the file is.
    pub fn single_threaded(mut self) -> Reader {
        self.workers = Some(1);
        self
    }

    /// Cuts the text into chunks of this size for this many workers. Neither changes the outcome,
    /// which is what tests and fuzzers use this to show.
    #[doc(hidden)]
    pub fn chunked(mut self, bytes: usize, workers: usize) -> Reader {
        self.chunk_bytes = Some(bytes.max(1));
        self.workers = Some(workers);
        self
    }

    /// Turns the fast paths off, to give tests and fuzzers their oracle.
    #[doc(hidden)]
    pub fn plain(mut self) -> Reader {
        self.options.plain = true;
        self
    }

    /// Reads a file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is not a well-formed history, or has no operations.
    pub fn read_file(&self, path: impl AsRef<Path>) -> Result<Loaded, ReadError> {
        let (format, draft) = self.draft_of_file(path.as_ref())?;
        finish(format, draft)
    }

    /// Reads a stream, or a byte slice.
    ///
    /// # Errors
    ///
    /// As for [`Reader::read_file`].
    pub fn read(&self, input: impl Read + Send) -> Result<Loaded, ReadError> {
        let (format, draft) = self.draft(Box::new(input), 0)?;
        finish(format, draft)
    }

    pub(crate) fn draft_of_file(&self, path: &Path) -> Result<(Format, Draft), ReadError> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        self.draft(Box::new(file), size)
    }

    /// Parses one file, of about `size` bytes if that is known.
    fn draft(&self, input: Bytes<'_>, size: u64) -> Result<(Format, Draft), ReadError> {
        let chunk_bytes = self.chunk_bytes.unwrap_or(CHUNK_BYTES);
        let mut chunks = Chunks::new(decode::decoded(input)?, chunk_bytes, self.cancel.as_deref());
        let mut chunk = Chunk::default();
        let (mut long_start, mut retry_at) = (Vec::new(), 0);
        let (format, detected, start) = loop {
            chunks.fill(&mut chunk)?;
            let start = if long_start.is_empty() {
                chunk.bytes()
            } else {
                long_start.extend_from_slice(chunk.bytes());
                &long_start
            };
            let enough = chunk.last || start.len() >= limits::PREAMBLE_BYTES;
            if enough || start.len() >= retry_at {
                let detected = detect::detect(start, enough);
                match (self.format, detected) {
                    // A grammar may need more of the start than it took to see another format.
                    (given, Some(format)) if given.is_none_or(|given| given == format) => {
                        break (format, detected, start);
                    }
                    (Some(format), _) if enough => break (format, detected, start),
                    (None, None) if enough => return Err(detect::unrecognized(start)),
                    _ => retry_at = 2 * start.len(),
                }
            }
            if long_start.is_empty() {
                long_start = chunk.bytes().to_vec();
            }
        };

        let grammar = formats::grammar(format, self.format, detected, &self.options, start);
        let mut parser = Parser::new(grammar);
        parser.feed(start, chunk.last)?;
        if !chunk.last {
            // With room for the whole file, the records are never moved. Room that is left over
            // is never touched, and so costs nothing.
            let expected = parser.draft.len() as f64 * size as f64 / start.len() as f64;
            let _ = parser
                .draft
                .builder
                .history
                .records
                .try_reserve((expected * 1.1) as usize);
            let cores = || thread::available_parallelism().map_or(1, |n| n.get().min(MOST_WORKERS));
            let workers = self.workers.unwrap_or_else(cores);
            parallel::feed_all(&mut parser, chunks, chunk, workers)?;
        }
        let mut draft = parser.finish(self.drop_cut_line)?;
        // Jepsen's grammar has done this already, since a name says what its values mean.
        if !format.is_jepsen() && !self.options.renames.is_empty() {
            draft
                .builder
                .rename(|name| self.options.renamed(name).to_owned());
        }
        Ok((format, draft))
    }
}

pub(crate) fn finish(format: Format, mut draft: Draft) -> Result<Loaded, ReadError> {
    let mut warnings = mem::take(&mut draft.warnings);
    let (failed_calls, independent) = (draft.failed_calls, draft.is_independent);
    let history = draft.finish()?;
    if history.is_empty() {
        let reason = match (failed_calls, history.events().len()) {
            (0, 0) => return Err(detect::no_operations()),
            (0, _) => "the file has only nemesis rows and remarks",
            _ => "every call in the file failed",
        };
        warnings.push(format!(
            "no operations: {reason}, so checking it proves nothing"
        ));
    } else if history.iter().all(|op| op.return_time().is_none()) {
        warnings.push("no operation ever returned, so checking it proves nothing".into());
    }
    if !history.has_threads() && history.get(0).notes().next().is_some() {
        warnings.push("no operation has a `thread`, so only their times order them".into());
    }
    Ok(Loaded {
        history,
        format,
        independent,
        warnings,
    })
}
