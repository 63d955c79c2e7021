//! The names of the file formats.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::excerpt::cite;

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
}

const fn define(
    format: Format,
    names: &'static [&'static str],
    extensions: &'static [&'static str],
) -> Definition {
    Definition {
        format,
        names,
        extensions,
    }
}

#[rustfmt::skip]
const TABLE: [Definition; 8] = [
    define(Format::Native, &["native", "jsonl"], &["jsonl", "ndjson"]),
    define(Format::Jepsen, &["jepsen", "edn", "jepsen-edn"], &["edn"]),
    define(Format::JepsenJson, &["jepsen-json"], &[]),
    define(Format::JepsenText, &["jepsen-text", "jepsen-txt", "jepsen-log"], &[]),
    define(Format::Violin, &["violin"], &[]),
    define(Format::Intervals, &["intervals", "fastlin"], &[]),
    define(Format::Csv, &["csv"], &["csv"]),
    define(Format::Tsv, &["tsv"], &["tsv"]),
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
