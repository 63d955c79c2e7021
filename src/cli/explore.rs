//! `linpoint explore`.

use std::io::Write;
use std::path::PathBuf;

use linpoint::{Explore, Verdict};

use super::status::{Error, Status};
use super::subject::{self, Delivery};
use super::{interrupt, terminal, units};

const EXAMPLES: &str = "\
Examples:
  linpoint explore aba-stack --out aba.json     find and shrink an ABA bug, and save it to replay
  linpoint explore ms-queue --schedules 1e6     search a correct queue for longer
  linpoint explore seqlock --lock-free          show that a seqlock blocks

Memory is sequentially consistent here, so a too-weak ordering needs `stress` or loom.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A name from `linpoint list`
    subject: String,
    /// How many threads each scenario has [default: 2 to 4]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Stop after this many schedules [default: 50000]
    #[arg(long, value_name = "N", value_parser = units::count)]
    schedules: Option<u64>,
    /// Draw the scenarios and schedules from this seed [default: a new one]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Freeze threads to test progress, even if the subject is listed as blocking
    #[arg(long)]
    lock_free: bool,
    /// Save the failing schedule, or else the last, for `linpoint replay`
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let entry = subject::find(&args.subject)?;
    let outputs = args.delivery.prepare(None, args.out.as_deref())?;
    let (counter, spinner) = subject::count_on_screen(entry, "schedules");
    let mut settings = Explore::new()
        .cancel_on(interrupt::flag())
        .count_in(counter);
    settings = args.threads.into_iter().fold(settings, Explore::threads);
    settings = args
        .schedules
        .into_iter()
        .fold(settings, Explore::schedules);
    settings = args.seed.into_iter().fold(settings, Explore::seed);
    if args.lock_free {
        settings = settings.lock_free(true);
    }
    let run = entry.explore(&settings).map_err(Error::new)?;
    drop(spinner);
    let save = run
        .replay()
        .map(|replay| move |file: &mut dyn Write| write!(file, "{replay}"));
    let status = outputs.deliver(&run, save.as_ref().map(|save| save as _));
    if entry.needs_weak_memory && run.verdict() == Verdict::Valid {
        terminal::warn(format_args!(
            "explore assumes sequentially consistent memory, and so cannot see the bug in {0}: \
             try `linpoint stress {0}`",
            entry.name
        ));
    }
    status
}
