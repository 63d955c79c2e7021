//! The flags that say how to read histories, for `check` and `convert`.

use std::io;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use linpoint_checker::Model;
use linpoint_histories::{Format, Loaded, ReadError, ReadErrorKind, Reader};

use super::output_file::is_dash;
use super::status::Error;
use super::warnings;

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct InputArgs {
    /// The history files; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[arg(long, short, help = model_help())]
    model: Option<String>,

    /// The model's first state, in place of the header's
    #[arg(long, value_name = "JSON", value_parser = json, allow_negative_numbers = true)]
    init: Option<serde_json::Value>,

    /// The model's capacity, in place of the header's
    #[arg(long, value_name = "N")]
    capacity: Option<u64>,

    /// The files' format [default: told from their content]
    #[arg(long, value_parser = format(), ignore_case = true)]
    format: Option<Format>,

    /// Take all the files as one history, such as one file for each thread
    #[arg(long)]
    merge: bool,

    /// Jepsen values are [key value] pairs, with one object for each key
    #[arg(long)]
    pub(crate) independent: bool,

    /// Read the rest of a file whose last line was cut short by a crash
    #[arg(long, alias = "allow-truncated")]
    drop_cut_line: bool,
}

fn model_help() -> String {
    let names: Vec<_> = Model::names().collect();
    format!("The model, in place of the header's: {}", names.join(", "))
}

fn json(text: &str) -> Result<serde_json::Value, String> {
    linpoint_histories::exact_json(text)
        .map_err(|cause| format!(r#"{cause}; write JSON, such as 0, null, '""' or '{{"x":0}}'"#))
}

/// A clap parser for the name of a format.
pub(crate) fn format() -> impl TypedValueParser<Value = Format> {
    let names = Format::all().map(|it| PossibleValue::new(it.name()).aliases(it.aliases()));
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Format>())
}

/// The files of one history.
#[derive(Clone, Debug)]
pub(crate) struct Source(Vec<PathBuf>);

impl Source {
    /// Its files, as the user gave them.
    pub(crate) fn name(&self) -> String {
        let names: Vec<_> = self.0.iter().map(|path| path.to_string_lossy()).collect();
        names.join(" + ")
    }

    /// Its name in a sentence.
    pub(crate) fn title(&self) -> String {
        match &self.0[..] {
            [only] if is_dash(only) => "standard input".into(),
            [first, _, _, _, ..] => format!("{} + {} more", first.display(), self.0.len() - 1),
            _ => self.name(),
        }
    }

    /// Whether it is made of regular files, which can be read a second time.
    pub(crate) fn is_rereadable(&self) -> bool {
        self.0.iter().all(|path| !is_dash(path) && path.is_file())
    }

    /// `TITLE: CAUSE`, unless the cause starts with the name of one of several merged files.
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> Error {
        let cause = cause.to_string();
        let names = |path: &PathBuf| cause.starts_with(&format!("{}: ", path.display()));
        match self.0.len() > 1 && self.0.iter().any(names) {
            true => Error::new(cause),
            false => Error::new(format!("{}: {cause}", self.title())),
        }
    }

    /// The error, with the flag that would get past it.
    pub(crate) fn read_error(&self, error: &ReadError) -> Error {
        let advice = match error.kind() {
            ReadErrorKind::CutShort => "; --drop-cut-line reads the rest",
            ReadErrorKind::Independent => "; --independent reads them so",
            _ => "",
        };
        self.error(format!("{error}{advice}"))
    }
}

impl InputArgs {
    pub(crate) fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    /// The histories to read.
    pub(crate) fn sources(&self) -> Result<Vec<Source>, Error> {
        let dashes = self.files.iter().filter(|path| is_dash(path)).count();
        if dashes > 1 {
            return Err(Error::new("standard input can be read only once"));
        }
        if !self.merge {
            return Ok(self
                .files
                .iter()
                .map(|path| Source(vec![path.clone()]))
                .collect());
        }
        if dashes > 0 && self.files.len() > 1 {
            return Err(Error::new("--merge takes files, and not standard input"));
        }
        Ok(vec![Source(self.files.clone())])
    }

    /// The model that `--model` names.
    pub(crate) fn model(&self) -> Result<Option<Model>, Error> {
        self.model
            .as_deref()
            .map(Model::named)
            .transpose()
            .map_err(Error::new)
    }

    pub(crate) fn reader(&self) -> Reader {
        let reader = Reader::new()
            .format(self.format)
            .independent(self.independent);
        let reader = reader.drop_cut_line(self.drop_cut_line);
        match self.model() {
            Ok(Some(model)) => reader.model(model.name()),
            _ => reader,
        }
    }

    /// Reads a history, and puts the flags into its header.
    pub(crate) fn load(&self, reader: &Reader, source: &Source) -> Result<Loaded, ReadError> {
        let mut loaded = match &source.0[..] {
            [only] if is_dash(only) => reader.read(io::stdin())?,
            [only] if !self.merge => reader.read_file(only)?,
            several => reader.read_merged(several)?,
        };
        loaded
            .warnings
            .extend(warnings::misspelt_keys(&loaded.history));
        let header = loaded.history.header_mut();
        header.model = self.model.clone().or(header.model.take());
        header.init = self.init.clone().or(header.init.take());
        header.capacity = self.capacity.or(header.capacity);
        Ok(loaded)
    }
}
