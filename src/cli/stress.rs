//! `linpoint stress`.

use std::path::PathBuf;
use std::time::Duration;

use linpoint::{Clock, Stress};
use linpoint_histories::Format;

use super::condition::Condition;
use super::status::{Error, Status};
use super::subject::{self, Delivery};
use super::{interrupt, terminal, units};

const EXAMPLES: &str = "\
Examples:
  linpoint stress ms-queue
  linpoint stress harris-list --threads 8 --duration 1m
  linpoint stress aba-stack --out history.jsonl --report history.html
  linpoint stress store-buffering --consistency sequential";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A name from `linpoint list`
    subject: String,
    /// How many threads [default: it varies, from 2 to four times the cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Stop after this many operations, of all threads together
    #[arg(long, value_name = "N", value_parser = units::count, conflicts_with = "duration")]
    ops: Option<u64>,
    /// Stop after this long [default: 2s]
    #[arg(long, value_parser = units::duration)]
    duration: Option<Duration>,
    /// Draw the scenarios and pauses from this seed [default: a new one]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The condition to check [default: the subject's own]
    #[arg(long, value_name = "C")]
    consistency: Option<Condition>,
    /// Where the times of calls and returns come from
    #[arg(long, default_value = "counter")]
    clock: ClockName,
    /// Which rounds have seeded pauses
    #[arg(long, default_value = "some")]
    jitter: Rounds,
    /// Save the history of the failing round, or else of the last
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum ClockName {
    /// One shared counter
    Counter,
    /// The monotonic clock, with fences: slower, but many cores do not contend for it
    Fenced,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Rounds {
    None,
    Some,
    All,
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let entry = subject::find(&args.subject)?;
    let outputs = args.delivery.prepare(None, args.out.as_deref())?;
    if let Some(out) = &args.out
        && let Some(promised) = Format::of_path(out).filter(|&it| it != Format::Native)
    {
        terminal::warn(format_args!(
            "{} is written in the native format, whatever its name; `linpoint convert --to \
             {promised}` makes the other of it",
            out.display()
        ));
    }
    let (counter, spinner) = subject::count_on_screen(entry, "operations");
    let mut settings = Stress::new().cancel_on(interrupt::flag()).count_in(counter);
    settings = args.threads.into_iter().fold(settings, Stress::threads);
    settings = args.ops.into_iter().fold(settings, Stress::operations);
    settings = args.duration.into_iter().fold(settings, Stress::duration);
    settings = args.seed.into_iter().fold(settings, Stress::seed);
    settings = (args.consistency.map(Into::into).into_iter()).fold(settings, Stress::consistency);
    settings = settings.clock(match args.clock {
        ClockName::Counter => Clock::Counter,
        ClockName::Fenced => Clock::Fenced,
    });
    settings = match args.jitter {
        Rounds::None => settings.jitter(false),
        Rounds::Some => settings,
        Rounds::All => settings.jitter(true),
    };
    let run = entry.stress(&settings).map_err(Error::new)?;
    drop(spinner);
    outputs.deliver(&run, Some(&|file| run.write_history(file)))
}
