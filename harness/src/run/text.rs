//! The words for a run.

use std::fmt;
use std::io::{self, Write};

use linpoint_checker::Consistency;
use linpoint_histories::{Format, Writer};
use linpoint_report::{Report, Style, grouped, printable};

use super::{Method, Run};
use crate::round::ending::{Ending, Fault, Verdict};

/// Below this share of overlapping operations, a run says that it proves nothing.
const LITTLE_OVERLAP: f64 = 0.01;

/// For the command line.
#[doc(hidden)]
impl Run {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn write_history(&self, file: &mut dyn Write) -> io::Result<()> {
        Writer::new(Format::Native).write(self.history(), file)
    }

    /// What ended the run, if it was not the checker.
    pub fn message(&self) -> Option<&str> {
        match &self.evidence.ending {
            Ending::Checked(_) => None,
            Ending::Stuck(text)
            | Ending::Unfinished(text)
            | Ending::Panicked(_, text)
            | Ending::Faulted(_, text) => Some(text),
        }
    }

    pub fn undecided_rounds(&self) -> u64 {
        self.counts.undecided
    }

    pub fn report(&self) -> Report<'_> {
        let (name, history) = (&self.name, self.history());
        let mut report = match &self.evidence.ending {
            Ending::Checked(outcome) => Report::checked(name, history, outcome),
            Ending::Stuck(cause) => Report::stuck(name, history, cause),
            Ending::Faulted(fault, lines) => {
                let fault = match fault {
                    Fault::Crash => "crashed",
                    Fault::DataRace => "data race",
                    Fault::UseAfterFree => "use after free",
                    Fault::DoubleFree => "double free",
                };
                Report::faulted(name, history, fault, lines)
            }
            Ending::Unfinished(reason) => Report::unfinished(name, history, reason),
            Ending::Panicked(thread, message) => Report::panicked(name, history, *thread, message),
        };
        if let Some(model) = &self.evidence.model {
            report = report.model(model);
        }
        if let Some(interleaving) = &self.evidence.interleaving {
            report = report.interleaving(interleaving);
        }
        report
            .consistency(self.consistency)
            .fact("seed", self.seed)
            .fact("operations checked", grouped(self.operations()))
    }

    /// The whole report but for the warning, given the text of [`report`](Self::report).
    pub fn text(&self, report: impl FnOnce(Report<'_>) -> String) -> String {
        let name = printable(&self.name);
        let head = match (&self.evidence.ending, self.verdict(), self.consistency) {
            (Ending::Unfinished(reason), ..) => format!("{name}: unknown: {reason}\n"),
            (_, Verdict::Valid, Consistency::Sequential) => {
                format!("{name}: every history is sequentially consistent\n")
            }
            (_, Verdict::Valid, _) => format!("{name}: every history is linearizable\n"),
            _ => report(self.report()) + "\n",
        };
        self.facts().fold(head, |text, fact| text + &fact + "\n")
    }

    /// Why a valid run proves less than it seems to.
    pub fn warning(&self) -> Option<String> {
        let advice = match self.method {
            Method::Stress => "It needs at least 2 threads, and cores that are free to run them",
            Method::Replay => return None,
            _ if self.counts.interleaved => return None,
            _ => "Threads switch only at the atomics and locks of the scheduler in use",
        };
        (self.verdict() == Verdict::Valid && self.overlap() < LITTLE_OVERLAP).then(|| {
            format!("almost no operations overlapped, so this run proves nothing. {advice}.")
        })
    }

    fn facts(&self) -> impl Iterator<Item = String> {
        let counts = &self.counts;
        let counted = |count: u64, noun: &str| {
            let plural = if count == 1 { "" } else { "s" };
            format!("{} {noun}{plural}", grouped(count))
        };
        let threads = counted(self.history().thread_count() as u64, "thread");
        let rounds = match self.method {
            Method::Stress => format!("{} on {threads}", counted(counts.rounds, "round")),
            _ => counted(counts.rounds, "schedule"),
        };
        let work = format!(
            "Seed {}: {} checked in {rounds}, {:.2} s; {:.1}% overlapped another thread's.",
            self.seed,
            counted(counts.operations, "operation"),
            self.elapsed.as_secs_f64(),
            100.0 * self.overlap(),
        );
        let passed = self.verdict() == Verdict::Valid;
        let facts = [
            Some(work),
            (counts.undecided > 0).then(|| {
                let rounds = counted(counts.undecided, "round");
                format!("{rounds} could not be decided, and did not count.")
            }),
            (passed && counts.exhausted > 0).then(|| {
                let scenarios = counted(counts.exhausted, "small scenario");
                format!("Every schedule was run of {scenarios}.")
            }),
            (passed && counts.freezes > 0).then(|| {
                let schedules = counted(counts.freezes, "schedule");
                format!("In {schedules} with one thread frozen, the others always finished.")
            }),
            (counts.overtaking.filter(|_| passed)).map(|overtaking| overtaking.to_string()),
            (passed
                && matches!(
                    self.method,
                    Method::Explore | Method::Instrumented { weak_memory: false }
                ))
            .then(|| {
                "explore assumes sequentially consistent memory, so it cannot see an ordering \
                 that is too weak."
                    .to_owned()
            }),
        ];
        facts.into_iter().flatten()
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(|report| report.in_library().text(Style::plain())))?;
        match self.warning() {
            Some(warning) => writeln!(f, "warning: {warning}"),
            None => Ok(()),
        }
    }
}
