//! What `stress`, `explore` and `replay` share: naming a subject, and delivering its run.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use linpoint::catalogue::{self, Entry};
use linpoint::{Run, Verdict};
use linpoint_histories::spelling;
use linpoint_report::grouped;
use serde_json::json;

use super::output_file::{OutputFile, is_dash};
use super::progress::Spinner;
use super::status::{Error, Status};
use super::terminal;

pub(super) fn find(name: &str) -> Result<&'static Entry, Error> {
    catalogue::find(name).ok_or_else(|| {
        let names = catalogue::all().map(|entry| entry.name);
        let hint = spelling::nearest(name, names);
        let hint = hint.map_or_else(String::new, |known| format!("did you mean `{known}`? "));
        Error::new(format!(
            "no subject is named `{name}`: {hint}`linpoint list` names them all"
        ))
    })
}

/// Shows, on a terminal, how many of `things` the counter has reached.
pub(super) fn count_on_screen(entry: &Entry, things: &'static str) -> (Arc<AtomicU64>, Spinner) {
    let (name, counter) = (entry.name, Arc::<AtomicU64>::default());
    let shown = Arc::clone(&counter);
    let describe = move || {
        format!(
            "{name}: {} {things}",
            grouped(shown.load(Ordering::Relaxed))
        )
    };
    (counter, Spinner::start(describe))
}

#[derive(Debug, clap::Args)]
pub(super) struct Delivery {
    /// Write a page that shows the run
    #[arg(long, value_name = "X.html")]
    report: Option<PathBuf>,
    /// Print one JSON object, and nothing else
    #[arg(long)]
    json: bool,
}

/// Writes a run's `--out` file.
type Save<'a> = &'a dyn Fn(&mut dyn io::Write) -> io::Result<()>;

/// Where a run is to go, checked before the run is made.
pub(super) struct Outputs {
    out: Option<OutputFile>,
    report: Option<OutputFile>,
    json: bool,
}

impl Delivery {
    pub(super) fn prepare(
        &self,
        input: Option<&Path>,
        out: Option<&Path>,
    ) -> Result<Outputs, Error> {
        let report = self.report.as_deref();
        let on_standard_output = [out, report]
            .into_iter()
            .flatten()
            .filter(|path| is_dash(path));
        if on_standard_output.count() + usize::from(self.json) > 1 {
            let clash = "only one of --out, --report and --json can use standard output";
            return Err(Error::new(clash));
        }
        let taken: Vec<&Path> = input
            .into_iter()
            .chain(out.filter(|p| !is_dash(p)))
            .collect();
        Ok(Outputs {
            out: OutputFile::optional(out, input.as_slice())?,
            report: OutputFile::page(report, &taken)?,
            json: self.json,
        })
    }
}

impl Outputs {
    /// Prints the run, then writes its page, and its `--out` file with `save`.
    pub(super) fn deliver(&self, run: &Run, save: Option<Save<'_>>) -> Result<Status, Error> {
        let mut files = self.out.iter().chain(&self.report);
        if self.json {
            terminal::print_json(&to_json(run));
        } else if files.any(|file| is_dash(file.path())) {
            terminal::note(format_args!(
                "{}: {}, seed {}",
                run.name(),
                run.verdict(),
                run.seed()
            ));
        } else {
            terminal::print(&run.text(|report| report.text(terminal::style())));
        }
        if let Some(warning) = run.warning() {
            terminal::warn(warning);
        }
        let saved = match (&self.out, save) {
            (Some(out), Some(save)) => out.write(save),
            (Some(out), None) => {
                let path = out.path().display();
                terminal::warn(format_args!(
                    "{path} was not written: nothing can be replayed"
                ));
                Ok(())
            }
            (None, _) => Ok(()),
        };
        let page = self
            .report
            .as_ref()
            .map(|page| page.write_text(&run.report().html()));
        saved.and(page.transpose())?;
        Ok(match run.verdict() {
            Verdict::Valid => Status::Holds,
            Verdict::Unknown => Status::Undecided,
            _ => Status::Violation,
        })
    }
}

fn to_json(run: &Run) -> serde_json::Value {
    let history = run.history();
    let pending = history.iter().filter(|op| op.return_time().is_none());
    let pending: Vec<usize> = pending.map(|op| op.number()).collect();
    let counterexample = match run.verdict() {
        Verdict::Stuck | Verdict::Panicked => Some(pending.as_slice()),
        _ => run.counterexample(),
    };
    let mut object = json!({
        "subject": run.name(),
        "verdict": run.verdict().to_string(),
        "seed": run.seed(),
        "operations": run.operations(),
        "counterexample": counterexample,
        "threads": history.thread_count(),
        "rounds": run.rounds(),
        "undecided_rounds": run.undecided_rounds(),
        "overlap": run.overlap(),
        "seconds": run.elapsed().as_secs_f64(),
    });
    if let Some(overtaking) = run.overtaking() {
        object["overtakes"] = overtaking.most.into();
    }
    if let Some(message) = run.message() {
        object["message"] = message.into();
    }
    object
}
