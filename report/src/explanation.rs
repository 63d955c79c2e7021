//! What a report says, whichever way it is shown: the verdict, the operations to look at, the
//! reasons and the advice. All the text here is printable and bounded.

use linpoint_checker::{Consistency, Counterexample, Limit, Undecided, Verdict};
use linpoint_histories::{History, Operation};

use crate::input::{Input, Status};
use crate::operation;
use crate::text::{counted, fit, grouped};

/// A verdict, whatever the condition and however the run ended. It decides the colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grade {
    Pass,
    Fail,
    Undecided,
}

#[derive(Debug)]
pub(crate) struct Explanation {
    pub(crate) grade: Grade,
    /// "not linearizable".
    pub(crate) verdict: &'static str,
    /// What happened, a paragraph at a time.
    pub(crate) summary: Vec<String>,
    /// The operations that show the failure, in ascending order.
    pub(crate) involved: Vec<usize>,
    /// Those of them that count as pending although they returned later, in ascending order.
    pub(crate) open: Vec<usize>,
    /// The one to look at first.
    pub(crate) culprit: Option<usize>,
    /// What to try next.
    pub(crate) advice: Vec<String>,
}

/// The most columns that a sentence from elsewhere may take.
const SENTENCE: usize = 600;
/// The most lines of a panic's message that are shown.
const PANIC_LINES: usize = 5;

/// Whether the operations are a database's transactions, as a Jepsen test's transfers are.
fn has_transactions(input: &Input<'_>) -> bool {
    let model = input.model.map(|model| model.name());
    model == Some("multi-register") || input.jepsen && model == Some("bank")
}

impl Explanation {
    pub(crate) fn of(input: &Input<'_>) -> Self {
        let history = input.history;
        let (holds, fails) = match input.consistency {
            Consistency::Sequential => ("sequentially consistent", "not sequentially consistent"),
            _ if has_transactions(input) => (
                "linearizable, that is, strictly serializable",
                "not linearizable, that is, not strictly serializable",
            ),
            _ => ("linearizable", "not linearizable"),
        };
        match input.status {
            Status::Checked(outcome) => match &outcome.verdict {
                Verdict::Valid(_) => Self::new(Grade::Pass, holds, Vec::new()),
                Verdict::Invalid(counterexample) => Self::invalid(input, fails, counterexample),
                Verdict::Unknown(undecided) => Self::unknown(input, undecided),
            },
            Status::Unfinished { reason } => {
                Self::new(Grade::Undecided, "unknown", vec![fit(reason, SENTENCE)])
            }
            Status::Faulted { name, lines } => {
                let lines = lines.lines().take(2 * PANIC_LINES);
                Self {
                    involved: pending(history).map(Operation::number).collect(),
                    ..Self::new(
                        Grade::Fail,
                        name,
                        lines.map(|line| fit(line, SENTENCE)).collect(),
                    )
                }
            }
            Status::Stuck { cause } => Self::stuck(history, cause),
            Status::Panicked { thread, message } => Self::panicked(history, thread, message),
        }
    }

    pub(crate) fn involves(&self, op: Operation<'_>) -> bool {
        self.involved.binary_search(&op.number()).is_ok()
    }

    /// Whether to draw `op` with no end.
    pub(crate) fn is_open(&self, op: Operation<'_>) -> bool {
        op.return_time().is_none() || self.open.binary_search(&op.number()).is_ok()
    }

    fn new(grade: Grade, verdict: &'static str, summary: Vec<String>) -> Self {
        Self {
            grade,
            verdict,
            summary,
            involved: Vec::new(),
            open: Vec::new(),
            culprit: None,
            advice: Vec::new(),
        }
    }

    fn invalid(input: &Input<'_>, verdict: &'static str, found: &Counterexample) -> Self {
        let summary = Some(fit(&found.summary, SENTENCE)).filter(|text| !text.is_empty());
        let mut explanation = Self::new(Grade::Fail, verdict, summary.into_iter().collect());
        if let Some(core) = &found.core {
            let (all, states) = (
                counted(found.operations.len(), "operation"),
                fit(&core.states, SENTENCE),
            );
            explanation.summary.push(format!(
                "This is the core of a counterexample of {all}. It cannot be ordered from any \
                 state that is possible at its start: {states}."
            ));
        } else {
            explanation.open.clone_from(&found.open);
            explanation.open.sort_unstable();
        }
        let shown = found
            .core
            .as_ref()
            .map_or(&found.operations, |core| &core.operations);
        explanation.involved = shown.iter().copied().chain(found.culprit).collect();
        explanation.involved.sort_unstable();
        explanation.involved.dedup();
        explanation.culprit = found.culprit;
        if input.consistency == Consistency::Linearizable && has_transactions(input) {
            let advice = "Many databases promise less than strict serializability. If this one \
                          does, this need not be a bug.";
            explanation.advice.push(advice.to_owned());
        }
        if input.jepsen && found.rests_on_nil_read {
            let (lenient, init) = match input.library {
                true => ("Model::with_unknown_nil_reads", "Model::with_init"),
                false => ("--nil-reads unknown", "--init"),
            };
            explanation.advice.push(format!(
                "This rests on a read of nil. If nil means that the value was not recorded, use \
                 {lenient}. If the register does not start at nil, give its first value with {init}."
            ));
        }
        explanation
    }

    fn unknown(input: &Input<'_>, undecided: &Undecided) -> Self {
        let (timeout, memory) = match input.library {
            true => ("Checker::timeout", "Checker::max_memory"),
            false => ("--timeout", "--max-memory"),
        };
        let (event, remedy) = match undecided.limit {
            Limit::Time => ("reached its time limit", Some(timeout)),
            Limit::Memory => ("reached its memory limit", Some(memory)),
            _ => ("was interrupted", None),
        };
        let summary = format!(
            "The check {event} after ordering {} of {} and visiting {}. The history may or may \
             not be valid.",
            grouped(undecided.ordered as u64),
            counted(undecided.operations, "operation"),
            counted(
                usize::try_from(undecided.states).unwrap_or(usize::MAX),
                "state"
            ),
        );
        let mut explanation = Self::new(Grade::Undecided, "unknown", vec![summary]);
        let Some(remedy) = remedy else {
            return explanation;
        };
        explanation.advice.push(format!(
            "Raise {remedy}, or record shorter runs with fewer threads and no value written twice."
        ));
        let pending = pending(input.history).count();
        if pending > 0 {
            explanation.advice.push(format!(
                "{} never returned, and each such call can double the search.",
                counted(pending, "call")
            ));
        }
        if input.consistency == Consistency::Sequential {
            explanation.advice.push(
                "Sequential consistency cannot be split by key, and is far harder to decide than \
                 linearizability."
                    .to_owned(),
            );
        }
        explanation
    }

    fn stuck(history: &History, cause: &str) -> Self {
        let involved: Vec<_> = pending(history).map(Operation::number).collect();
        let summary = format!(
            "{} of {} never returned: {}",
            grouped(involved.len() as u64),
            counted(history.len(), "operation"),
            fit(cause, SENTENCE),
        );
        Self {
            involved,
            ..Self::new(Grade::Fail, "stuck", vec![summary])
        }
    }

    fn panicked(history: &History, thread: Option<usize>, message: &str) -> Self {
        let on_thread = |op: &Operation<'_>| {
            let id = op.thread().and_then(|id| id.as_int());
            thread.is_some() && id.and_then(|id| usize::try_from(id).ok()) == thread
        };
        let culprit = pending(history).find(on_thread);
        let who = thread.map_or("a thread".to_owned(), |thread| format!("thread {thread}"));
        let during = culprit.map(|op| format!(" in {}", operation::call(op, 40)));
        let mut summary = vec![format!("{who} panicked{}:", during.unwrap_or_default())];
        let lines = message.lines().take(PANIC_LINES);
        summary.extend(lines.map(|line| fit(line, SENTENCE)));
        if let more @ 1.. = message.lines().skip(PANIC_LINES).count() {
            summary.push(format!("({})", counted(more, "more line")));
        }
        Self {
            involved: pending(history).map(Operation::number).collect(),
            culprit: culprit.map(Operation::number),
            ..Self::new(Grade::Fail, "panicked", summary)
        }
    }
}

fn pending(history: &History) -> impl Iterator<Item = Operation<'_>> {
    history.iter().filter(|op| op.return_time().is_none())
}
