//! `linpoint check`.

mod answer;
mod job;
mod supervisor;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::condition::Condition;
use super::input::InputArgs;
use super::output_file::{OutputFile, is_dash};
use super::status::{Error, Status};
use super::{terminal, units};

const EXAMPLES: &str = "\
Examples:
  linpoint check run.jsonl
  linpoint check store/*/history.edn --model register
  linpoint check history.edn --model register --independent --report failure.html
  linpoint check --merge thread-*.csv --model queue
  linpoint check run.jsonl.gz --json --witness

Every file is checked. The exit status is the first of these that any file has:
  2 bad input, 1 a violation, 3 undecided, 0 the property holds.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    input: InputArgs,

    /// The condition to check
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    consistency: Condition,

    /// What a register's read of nil means
    #[arg(long, value_enum, default_value_t, value_name = "MEANING")]
    nil_reads: NilReads,

    /// How to decide
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,

    /// Give up on a file after this long, reading included
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = units::duration)]
    timeout: Duration,

    /// Give up when the process needs more than this [default: half of the machine's or cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    max_memory: Option<u64>,

    /// Print a legal order of each valid history
    #[arg(long)]
    witness: bool,

    /// Write a page that shows the history; of several files, the first with the worst verdict
    #[arg(long, value_name = "X.html")]
    report: Option<PathBuf>,

    /// Print one JSON object for each file, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum NilReads {
    /// The register held nil
    #[default]
    #[value(alias = "strict")]
    Nil,
    /// The value was not recorded and may be anything, as Knossos reads it
    Unknown,
}

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum Engine {
    /// The fastest algorithm that is exact for the history
    #[default]
    Auto,
    /// The general search alone, as a second opinion
    Search,
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let sources = args.input.sources()?;
    if !args.json {
        // With --json each file gets this error, so that scripts have their line for it.
        args.input.model()?;
    }
    if args.report.as_deref().is_some_and(is_dash) {
        return Err(Error::new(
            "--report needs a file: standard output has the verdicts",
        ));
    }
    let report = OutputFile::page(args.report.as_deref(), &args.input.paths())?;

    let (json, several) = (args.json, sources.len() > 1);
    let mut statuses = Vec::new();
    let mut page = None;
    supervisor::check_all(Arc::new(args), sources, |answer| {
        answer.print(json);
        statuses.push(answer.status);
        if let Some(html) = answer.page {
            page.take_if(|(status, _, _)| *status < answer.status);
            page.get_or_insert((answer.status, answer.title, html));
        }
    });

    if several && !json {
        terminal::print(&tally(&statuses));
    }
    match (report, page) {
        (Some(file), Some((_, title, html))) => {
            file.write_text(&html)?;
            if several {
                terminal::note(format!("{} shows {title}", file.path().display()));
            }
        }
        (Some(file), None) => terminal::note(format!("{} was not written", file.path().display())),
        (None, _) => {}
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Holds))
}

/// `3 files: 2 valid, 1 invalid`.
fn tally(statuses: &[Status]) -> String {
    let kinds = [
        (Status::Holds, "valid"),
        (Status::Violation, "invalid"),
        (Status::Undecided, "unknown"),
        (Status::BadInput, "not checked"),
    ];
    let counts = kinds.into_iter().filter_map(|(kind, word)| {
        let count = statuses.iter().filter(|&&status| status == kind).count();
        (count > 0).then(|| format!("{count} {word}"))
    });
    format!(
        "{} files: {}\n",
        statuses.len(),
        counts.collect::<Vec<_>>().join(", ")
    )
}
