//! The words for a run.

use std::fmt;
use std::io::{self, Write};

use linpoint_checker::Consistency;
use linpoint_histories::{Format, Operation, Writer};
use linpoint_report::{Report, Style, grouped, operation_text, printable};

use super::{Method, Run};
use crate::round::ending::{Ending, Fault, Verdict};

/// Below this share of overlapping operations, a run says that it proves nothing.
const LITTLE_OVERLAP: f64 = 0.01;
const UNDECIDED: &str = "The checker reached its limits on a round, which may or may not be valid. \
                         Use fewer threads, or shorten the rounds with `Subject::max_operations`.";
/// The most operations that are listed as having run beside a counterexample.
const MOST_BESIDE: usize = 6;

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
            Ending::Checked(_) if self.verdict() == Verdict::Unknown => {
                Report::unfinished(name, history, UNDECIDED)
            }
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
            (_, Verdict::Valid, _) if self.is_body => format!("{name}: the test always passed\n"),
            (_, Verdict::Valid, Consistency::Sequential) => {
                format!("{name}: every history is sequentially consistent\n")
            }
            (_, Verdict::Valid, _) => format!("{name}: every history is linearizable\n"),
            _ => report(self.report()) + &self.beside() + "\n",
        };
        self.facts().fold(head, |text, fact| text + &fact + "\n")
    }

    /// Why a valid run proves less than it seems to.
    pub fn warning(&self) -> Option<String> {
        let advice = match self.method {
            _ if self.doubt.is_some() && self.verdict() == Verdict::Valid => {
                return self.doubt.map(str::to_owned);
            }
            Method::Stress { .. } => {
                "It needs at least 2 threads, and cores that are free to run them"
            }
            Method::Replay => return None,
            _ if self.counts.interleaved => return None,
            _ => "Threads switch only at the atomics and locks of the scheduler in use",
        };
        (self.verdict() == Verdict::Valid && self.overlap() < LITTLE_OVERLAP).then(|| {
            format!("almost no operations overlapped, so this run proves nothing. {advice}.")
        })
    }

    /// The operations that overlap a counterexample. It does not need them, but one of them is often
    /// the cause. A trace has them all already.
    fn beside(&self) -> String {
        let history = self.history();
        let Some(numbers) =
            (self.counterexample()).filter(|_| self.evidence.interleaving.is_none())
        else {
            return String::new();
        };
        if self.consistency == Consistency::Sequential {
            return String::new();
        }
        let end = |op: Operation<'_>| op.return_time().unwrap_or(u64::MAX);
        // The latest are nearest to the failure.
        let shown = numbers
            .iter()
            .rev()
            .take(MOST_BESIDE)
            .map(|&n| history.get(n));
        let mut beside: Vec<usize> = Vec::new();
        for own in shown {
            let overlaps =
                |op: &Operation<'_>| op.call_time() <= end(own) && own.call_time() <= end(*op);
            let is_near = |op: &Operation<'_>| op.scope_index() == own.scope_index();
            let mut found: Vec<_> = history.iter().filter(overlaps).collect();
            found.retain(|op| !numbers.contains(&op.number()) && !beside.contains(&op.number()));
            found.sort_by_key(|op| !is_near(op));
            beside.extend(found.iter().map(|op| op.number()));
        }
        let more = beside.len().saturating_sub(MOST_BESIDE);
        beside.truncate(MOST_BESIDE);
        beside.sort_unstable();
        let line = |&number: &usize| {
            let op = history.get(number);
            let thread = op.thread_index().unwrap_or_default();
            format!("    #{number}  thread {thread}  {}\n", operation_text(op))
        };
        let lines: String = beside.iter().map(line).collect();
        match (beside.len(), more) {
            (0, _) => lines,
            (_, 0) => format!("\n  Running beside these:\n{lines}"),
            _ => format!("\n  Running beside these:\n{lines}    and {more} more\n"),
        }
    }

    fn facts(&self) -> impl Iterator<Item = String> {
        let counts = &self.counts;
        let counted = |count: u64, noun: &str| {
            let plural = if count == 1 { "" } else { "s" };
            format!("{} {noun}{plural}", grouped(count))
        };
        let rounds = match self.method {
            Method::Stress { fewest, most } => {
                let from = Some(format!("{fewest} to ")).filter(|_| fewest < most);
                let (rounds, most) = (
                    counted(counts.rounds, "round"),
                    counted(most as u64, "thread"),
                );
                format!("{rounds} on {}{most}", from.unwrap_or_default())
            }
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
            (self
                .history()
                .header()
                .run
                .get("cancelled")
                .filter(|_| !passed))
            .map(|numbers| {
                format!("The operations {numbers} were cancelled, and so count as pending.")
            }),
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
