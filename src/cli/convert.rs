//! `linpoint convert`.

use std::path::{Path, PathBuf};

use linpoint_histories::{Format, History, Writer};

use super::input::{self, InputArgs};
use super::output_file::OutputFile;
use super::status::{Error, Status};
use super::{model, terminal};

const EXAMPLES: &str = "\
Examples:
  linpoint convert history.edn --model register --out history.jsonl
  linpoint convert history.jsonl --to csv
  linpoint convert --merge thread-*.jsonl --out all.jsonl

A history that the other format cannot express is refused, so the verdict never changes.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// The format to write [default: by the extension of --out, or else native]
    #[arg(long, value_name = "FORMAT", value_parser = input::format(), ignore_case = true)]
    to: Option<Format>,

    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(crate) fn run(Args { input, to, out }: Args) -> Result<Status, Error> {
    let [source] = &input.sources()?[..] else {
        return Err(Error::new(
            "convert takes one file, or several with --merge; --out names the file to write",
        ));
    };
    input.model()?;
    let paths: Vec<_> = source.paths().collect();
    let out = OutputFile::new(out.as_deref().unwrap_or(Path::new("-")), &paths)?;
    let format = to.or(Format::of_path(out.path())).unwrap_or_default();

    let loaded = input
        .load(&input.reader(), source)
        .map_err(|error| source.read_error(&error))?;
    let unused = (input.unused_independent(loaded.format)).filter(|_| !format.is_jepsen());
    for warning in (loaded.warnings.iter().cloned())
        .chain(unused)
        .chain(misfit(&loaded.history))
    {
        terminal::warn(source.error(warning));
    }
    if loaded.history.is_empty() {
        return Err(source.error("there are no operations to convert"));
    }
    if loaded.independent && !input.independent {
        terminal::note(source.error("assumed --independent"));
    }
    let writer = Writer::new(format).independent(input.independent || loaded.independent);
    let prepared = writer
        .prepare(&loaded.history)
        .map_err(|error| source.error(error))?;
    out.write(|sink| prepared.write_to(sink))?;
    prepared.notes().iter().for_each(terminal::note);
    Ok(Status::Holds)
}

/// A warning if `check` will refuse the file. A model that is not built in may be the user's own.
fn misfit(history: &History) -> Option<String> {
    let header = history.header();
    let model = model::named(header.model.as_deref()?, header).ok()?;
    let error = model::fits(&model, history).err()?;
    Some(format!(
        "it does not fit the {} model: {error}",
        model.name()
    ))
}
