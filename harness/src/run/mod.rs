//! What a run found.

pub(crate) mod assertion;
mod text;

use std::time::Duration;

use linpoint_checker::{Consistency, Outcome};
use linpoint_histories::History;

use crate::replay::Replay;
use crate::round::counts::{Counts, Overtaking};
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::plan::Plan;

/// How a run made its rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// With the range of the numbers of threads.
    Stress {
        fewest: usize,
        most: usize,
    },
    Explore,
    /// Exploration of unmodified code.
    Instrumented {
        weak_memory: bool,
    },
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
    /// Whether the subject is a test's body, which has no history to speak of.
    is_body: bool,
    /// Why a pass proves less than the description suggests.
    doubt: Option<&'static str>,
    seed: u64,
    elapsed: Duration,
    counts: Counts,
    evidence: Evidence,
    /// For an exploration: how many its test had begun before, and how to run that test again.
    pub(crate) origin: Option<(usize, Option<String>)>,
}

impl Run {
    pub(crate) fn new(
        plan: &Plan,
        method: Method,
        seed: u64,
        elapsed: Duration,
        counts: Counts,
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
            is_body: plan.definition.is_body,
            doubt: plan.definition.warning,
            seed,
            elapsed,
            counts,
            evidence,
            origin: None,
        }
    }

    /// How the run ended.
    #[must_use]
    pub fn verdict(&self) -> Verdict {
        self.evidence.verdict()
    }

    /// The seed from which every scenario and schedule was drawn.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of operations that were checked.
    #[must_use]
    pub fn operations(&self) -> u64 {
        self.counts.operations
    }

    /// The number of histories that were made: rounds on real threads, or schedules.
    #[must_use]
    pub fn rounds(&self) -> u64 {
        self.counts.rounds
    }

    /// The share of the checked operations, from 0 to 1, that overlapped another thread's.
    #[must_use]
    pub fn overlap(&self) -> f64 {
        self.counts.overlapping as f64 / self.counts.operations.max(1) as f64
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
        self.counts.overtaking
    }

    /// The schedule behind [`history`](Self::history), if it was explored.
    #[must_use]
    pub fn replay(&self) -> Option<&Replay> {
        self.evidence.replay.as_ref()
    }
}
