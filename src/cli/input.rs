//! The flags that say how to read histories, for `check` and `convert`.

use std::io;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use linpoint_checker::Model;
use linpoint_histories::{Format, Loaded, ReadError, ReadErrorKind, Reader};

use super::output_file::is_dash;
use super::status::Error;
use super::{runs, warnings};

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct InputArgs {
    /// The history files, or folders of Jepsen runs; `-` is standard input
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

    /// Jepsen values are [key value] pairs, with one object for each key [default: told from the calls]
    #[arg(long)]
    pub(crate) independent: bool,

    /// Read the operations named OLD as the model's NEW, such as `broadcast=add`; may be repeated
    #[arg(long, value_name = "OLD=NEW", value_parser = rename, value_delimiter = ',')]
    rename: Vec<(String, String)>,

    /// Read the rest of a file whose last line was cut short by a crash
    #[arg(long, alias = "allow-truncated")]
    drop_cut_line: bool,
}

fn model_help() -> String {
    let names: Vec<_> = Model::names().collect();
    format!(
        "The model, in place of the header's or the one that the operations suggest: {}",
        names.join(", ")
    )
}

fn json(text: &str) -> Result<serde_json::Value, String> {
    linpoint_histories::exact_json(text)
        .map_err(|cause| format!(r#"{cause}; write JSON, such as 0, null, '""' or '{{"x":0}}'"#))
}

fn rename(text: &str) -> Result<(String, String), &'static str> {
    let name = |text: &str| {
        Some(text.trim().trim_start_matches(':').to_owned()).filter(|it| !it.is_empty())
    };
    let names = text
        .split_once('=')
        .and_then(|(old, new)| name(old).zip(name(new)));
    names.ok_or("write the file's name and then the model's, such as broadcast=add")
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

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(PathBuf::as_path)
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
            ReadErrorKind::Io if matches!(&self.0[..], [only] if only.read_dir().is_ok()) => {
                "; give files, or without --merge a folder with a history.edn, history.txt or \
                 jepsen.log in it or below it"
            }
            ReadErrorKind::CutShort => "; --drop-cut-line reads the rest",
            ReadErrorKind::Independent => "; --independent reads them so",
            _ => "",
        };
        self.error(format!("{error}{advice}"))
    }
}

impl InputArgs {
    /// The histories to read.
    pub(crate) fn sources(&self) -> Result<Vec<Source>, Error> {
        let dashes = self.files.iter().filter(|path| is_dash(path)).count();
        if dashes > 1 {
            return Err(Error::new("standard input can be read only once"));
        }
        if self.merge && dashes > 0 && self.files.len() > 1 {
            return Err(Error::new("--merge takes files, and not standard input"));
        }
        if self.merge {
            return Ok(vec![Source(self.files.clone())]);
        }
        let mut files = Vec::new();
        for path in &self.files {
            match path.is_dir() && !is_dash(path) {
                true => files.extend(runs::histories(path)),
                false => files.push(path.clone()),
            }
        }
        Ok(files.into_iter().map(|path| Source(vec![path])).collect())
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
        let reader = reader.infer_independent().drop_cut_line(self.drop_cut_line);
        let reader = (self.rename.iter()).fold(reader, |it, (old, new)| it.rename(old, new));
        match self.model() {
            Ok(Some(model)) => reader.model(model.name()),
            _ => reader,
        }
    }

    /// A warning if `--independent` was given for a file that it says nothing about.
    pub(crate) fn unused_independent(&self, format: Format) -> Option<String> {
        let warning = "--independent is for Jepsen files, and was ignored; native files and tables \
                       tell objects apart with `object`";
        (self.independent && !format.is_jepsen()).then(|| warning.to_owned())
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
