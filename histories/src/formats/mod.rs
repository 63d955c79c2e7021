//! The file formats. Each has a grammar, a writer, and a line in [`TABLE`].

mod collection;
mod detect;
mod intervals;
mod jepsen;
mod native;
mod table;
mod violin;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

pub(crate) use detect::{detect, no_operations, unrecognized};

use crate::excerpt::cite;
use crate::read::parser::Grammar;
use crate::write::Plan;
use crate::{History, Inexpressible, Reader, Writer};

/// A way to lay out a history in a file.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// This project's JSON Lines, which can hold any history.
    #[default]
    Native,
    /// Jepsen's `history.edn`. A reader takes it to mean any of Jepsen's three formats.
    Jepsen,
    /// Jepsen's rows as JSON.
    JepsenJson,
    /// Jepsen's `history.txt`, and the same rows in its log.
    JepsenText,
    /// Violin's `[1] call push(a)`.
    Violin,
    /// fastlin's `enq 7 START END`.
    Intervals,
    /// Comma-separated values, with the native keys as columns. A reader finds the separator.
    Csv,
    /// Tab-separated values, likewise.
    Tsv,
}

struct Definition {
    format: Format,
    /// Its name, and then other names for it.
    names: &'static [&'static str],
    extensions: &'static [&'static str],
    /// Makes a grammar for a file that starts with the given bytes.
    grammar: fn(&Reader, &[u8]) -> Box<dyn Grammar>,
    plan: for<'h> fn(&Writer, &'h History) -> Result<Plan<'h>, Inexpressible>,
}

const fn define(
    format: Format,
    names: &'static [&'static str],
    extensions: &'static [&'static str],
    grammar: fn(&Reader, &[u8]) -> Box<dyn Grammar>,
    plan: for<'h> fn(&Writer, &'h History) -> Result<Plan<'h>, Inexpressible>,
) -> Definition {
    Definition {
        format,
        names,
        extensions,
        grammar,
        plan,
    }
}

#[rustfmt::skip]
const TABLE: [Definition; 8] = [
    define(Format::Native, &["native", "jsonl"], &["jsonl", "ndjson"], native::grammar, native::plan),
    define(Format::Jepsen, &["jepsen", "edn", "jepsen-edn"], &["edn"], jepsen::grammar, jepsen::plan),
    define(Format::JepsenJson, &["jepsen-json"], &[], jepsen::grammar, jepsen::plan),
    define(Format::JepsenText, &["jepsen-text", "jepsen-txt", "jepsen-log"], &[], jepsen::grammar, jepsen::plan),
    define(Format::Violin, &["violin"], &[], violin::grammar, violin::plan),
    define(Format::Intervals, &["intervals", "fastlin"], &[], intervals::grammar, intervals::plan),
    define(Format::Csv, &["csv"], &["csv"], table::grammar, table::plan),
    define(Format::Tsv, &["tsv"], &["tsv"], table::grammar, table::plan),
];

impl Format {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Format> {
        TABLE.iter().map(|entry| entry.format)
    }

    /// Its name, which `str::parse` accepts.
    pub fn name(self) -> &'static str {
        self.definition().names[0]
    }

    /// Other names that `str::parse` accepts.
    pub fn aliases(self) -> &'static [&'static str] {
        &self.definition().names[1..]
    }

    /// The format that a file's extension promises: `.jsonl`, `.ndjson`, `.edn`, `.csv` or `.tsv`.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Format> {
        let extension = path.as_ref().extension()?.to_str()?.to_ascii_lowercase();
        let promised = |entry: &&Definition| entry.extensions.contains(&&*extension);
        TABLE.iter().find(promised).map(|entry| entry.format)
    }

    /// Whether it is one of Jepsen's.
    pub fn is_jepsen(self) -> bool {
        matches!(
            self,
            Format::Jepsen | Format::JepsenJson | Format::JepsenText
        )
    }

    /// Whether its files have times, which can be compared with those of another file.
    pub(crate) fn has_clock(self) -> bool {
        !self.is_jepsen() && self != Format::Violin
    }

    pub(crate) fn grammar(self, reader: &Reader, start: &[u8]) -> Box<dyn Grammar> {
        (self.definition().grammar)(reader, start)
    }

    pub(crate) fn plan<'h>(
        self,
        writer: &Writer,
        history: &'h History,
    ) -> Result<Plan<'h>, Inexpressible> {
        (self.definition().plan)(writer, history)
    }

    fn definition(self) -> &'static Definition {
        let found = TABLE.iter().find(|entry| entry.format == self);
        found.expect("every format is in the table")
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A name that no [`Format`] has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no format is named {}; the formats are {}", cite(.0), all_names())]
pub struct UnknownFormat(String);

fn all_names() -> String {
    Format::all()
        .map(Format::name)
        .collect::<Vec<_>>()
        .join(", ")
}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Format, UnknownFormat> {
        let lower = name.to_ascii_lowercase();
        let found = TABLE.iter().find(|entry| entry.names.contains(&&*lower));
        found
            .map(|entry| entry.format)
            .ok_or_else(|| UnknownFormat(name.to_owned()))
    }
}
