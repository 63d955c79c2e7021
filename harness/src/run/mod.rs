//! What a run found.

mod assertion;
mod words;

use std::fmt;
use std::time::Duration;

use linpoint_checker::{Consistency, Model, Outcome};
use linpoint_histories::History;
use linpoint_report::Interleaving;

use crate::plan::Plan;
use crate::recording::Checked;
use crate::{Overtaking, Replay};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Every history was checked and is valid.
    Valid,
    /// A history is not linearizable, or not sequentially consistent.
    Invalid,
    /// Some operations never returned.
    Stuck,
    /// The subject panicked.
    Panicked,
    /// Nothing wrong was found, but a history was not decided or the run was cut short.
    Unknown,
}

impl Verdict {
    pub(crate) fn of(outcome: &Outcome) -> Self {
        match outcome.verdict {
            linpoint_checker::Verdict::Valid(_) => Self::Valid,
            linpoint_checker::Verdict::Invalid(_) => Self::Invalid,
            linpoint_checker::Verdict::Unknown(_) => Self::Unknown,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Valid => "valid",
            Self::Invalid => "invalid",
            Self::Stuck => "stuck",
            Self::Panicked => "panicked",
            Self::Unknown => "unknown",
        })
    }
}

/// What became of one round.
#[derive(Clone, Debug)]
pub(crate) enum Ending {
    Checked(Outcome),
    /// With the cause.
    Stuck(String),
    /// With the thread and the message.
    Panicked(Option<usize>, String),
    /// The run stopped early, for this reason, with nothing found.
    Unfinished(String),
}

impl Ending {
    pub(crate) fn interrupted() -> Self {
        Self::Unfinished("interrupted, with nothing found so far".to_owned())
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self {
            Self::Checked(outcome) => Verdict::of(outcome),
            Self::Stuck(_) => Verdict::Stuck,
            Self::Panicked(..) => Verdict::Panicked,
            Self::Unfinished(_) => Verdict::Unknown,
        }
    }
}

/// The round that a run keeps: the one that failed, or else the last.
#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    pub(crate) history: History,
    pub(crate) model: Option<Model>,
    pub(crate) ending: Ending,
    pub(crate) interleaving: Option<Interleaving>,
}

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) rounds: u64,
    /// Only those of decided rounds.
    pub(crate) operations: u64,
    pub(crate) overlapping: u64,
    pub(crate) undecided: u64,
    /// The scenarios of which every schedule was run.
    pub(crate) exhausted: u64,
    /// The schedules in which a thread was frozen.
    pub(crate) freezes: u64,
    /// Whether several threads' shared accesses were scheduled. Operations of one access each are
    /// then fully tested although they never overlap.
    pub(crate) interleaved: bool,
    pub(crate) overtaking: Option<Overtaking>,
}

impl Tally {
    pub(crate) fn count(&mut self, round: &Checked) {
        self.rounds += 1;
        if round.verdict() == Verdict::Unknown {
            self.undecided += 1;
        } else {
            self.operations += round.operations;
            self.overlapping += round.overlapping;
        }
    }
}

/// How a run made its rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Stress,
    Explore,
    Replay,
    #[cfg(feature = "loom")]
    Loom,
}

/// What a run found. Its `Display` is the whole report.
#[derive(Clone, Debug)]
#[must_use = "a run may have found a bug: call `assert_valid`, or look at its verdict"]
pub struct Run {
    name: String,
    method: Method,
    consistency: Consistency,
    seed: u64,
    elapsed: Duration,
    tally: Tally,
    evidence: Evidence,
    pub(crate) replay: Option<Replay>,
}

impl Run {
    pub(crate) fn new(
        plan: &Plan,
        method: Method,
        seed: u64,
        elapsed: Duration,
        tally: Tally,
        mut evidence: Evidence,
    ) -> Self {
        let facts = &mut evidence.history.header_mut().run;
        facts.insert("subject".to_owned(), plan.name.clone().into());
        facts.insert("seed".to_owned(), seed.into());
        if plan.consistency == Consistency::Sequential {
            facts.insert("consistency".to_owned(), "sequential".into());
        }
        Self {
            name: plan.name.clone(),
            method,
            consistency: plan.consistency,
            seed,
            elapsed,
            tally,
            evidence,
            replay: None,
        }
    }

    /// How the run ended.
    #[must_use]
    pub fn verdict(&self) -> Verdict {
        self.evidence.ending.verdict()
    }

    /// The seed from which every scenario and schedule was drawn.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of operations that were checked.
    #[must_use]
    pub fn operations(&self) -> u64 {
        self.tally.operations
    }

    /// The number of histories that were made: rounds on real threads, or schedules.
    #[must_use]
    pub fn rounds(&self) -> u64 {
        self.tally.rounds
    }

    /// The share of the checked operations, from 0 to 1, that overlapped another thread's.
    #[must_use]
    pub fn overlap(&self) -> f64 {
        self.tally.overlapping as f64 / self.tally.operations.max(1) as f64
    }

    /// How long the run took, shrinking included.
    #[must_use]
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The history of the round that failed, or else of the last one.
    #[must_use]
    pub fn history(&self) -> &History {
        &self.evidence.history
    }

    /// The numbers, in [`history`](Self::history), of the operations that make it invalid.
    #[must_use]
    pub fn counterexample(&self) -> Option<&[usize]> {
        match &self.evidence.ending {
            Ending::Checked(Outcome {
                verdict: linpoint_checker::Verdict::Invalid(counterexample),
                ..
            }) => Some(&counterexample.operations),
            _ => None,
        }
    }

    /// How unfair a lock was, if one on linpoint's own atomics was explored.
    #[must_use]
    pub fn overtaking(&self) -> Option<Overtaking> {
        self.tally.overtaking
    }

    /// The schedule behind [`history`](Self::history), if it was explored.
    #[must_use]
    pub fn replay(&self) -> Option<&Replay> {
        self.replay.as_ref()
    }
}
