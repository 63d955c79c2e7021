//! The flags of `linpoint check`.

use std::path::PathBuf;
use std::time::Duration;

use crate::cli::condition::Condition;
use crate::cli::input::InputArgs;
use crate::cli::units;

const EXAMPLES: &str = "\
Examples:
  linpoint check run.jsonl
  linpoint check store
  linpoint check store/latest --model set --rename broadcast=add
  linpoint check history.edn --model register --independent --report failure.html
  linpoint check --merge thread-*.csv --model queue
  linpoint check run.jsonl.gz --json --witness

Every file is checked. The exit status is the first of these that any file has:
  2 bad input, 1 a violation, 3 undecided, 0 the property holds.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    pub(super) input: InputArgs,

    /// The condition to check
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(super) consistency: Condition,

    /// What a register's read of nil means
    #[arg(long, value_enum, default_value_t, value_name = "MEANING")]
    pub(super) nil_reads: NilReads,

    /// How to decide
    #[arg(long, value_enum, default_value_t)]
    pub(super) engine: Engine,

    /// Give up on a file after this long, reading included
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = units::duration)]
    pub(super) timeout: Duration,

    /// Give up when the process needs more than this [default: half of the machine's or cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(super) max_memory: Option<u64>,

    /// Print a legal order of each valid history
    #[arg(long)]
    pub(super) witness: bool,

    /// Write a page that shows the history; of several files, the first with the worst verdict
    #[arg(long, value_name = "X.html")]
    pub(super) report: Option<PathBuf>,

    /// Print one JSON object for each file, and nothing else, on standard output
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum NilReads {
    /// The register held nil
    #[default]
    #[value(alias = "strict")]
    Nil,
    /// The value was not recorded and may be anything, as Knossos reads it
    Unknown,
}

#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Engine {
    /// The fastest algorithm that is exact for the history
    #[default]
    Auto,
    /// The general search alone, as a second opinion
    Search,
}
