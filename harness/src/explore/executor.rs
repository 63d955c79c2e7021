//! What a search needs of whatever runs the subject's threads.

use std::sync::Arc;

use super::scheduler::{Execution, Limits};
use super::strategy::Strategy;
use crate::round::counts::Counts;
use crate::round::ending::Evidence;
use crate::scenario::Scenario;

/// Runs scenarios one step at a time, as a [`Scheduler`](super::scheduler::Scheduler) directs.
///
/// An executor is made on the search's thread, from its
/// [`SearchState`](crate::supervisor::search::SearchState). All methods but `run` tell of the last
/// execution.
pub(super) trait Executor {
    /// Runs `scenario` once, on a fresh structure. It writes the calls and returns to the state's
    /// logs, which are empty, and notes each step there so that it is not taken to hang.
    ///
    /// The same scenario, choices and limits must give the same execution.
    fn run(&mut self, scenario: &Arc<Scenario>, strategy: &mut Strategy, limits: Limits);

    /// What the scheduler decided.
    fn execution(&self) -> &Execution;

    /// How long it took, as a multiple of the time of a short one.
    fn cost(&self) -> u64 {
        1
    }

    /// Gives `evidence` its interleaving, and completes the words of its ending.
    fn explain(&mut self, evidence: &mut Evidence);

    /// Each step's thread and a word for what it did, such as `load`. A replay file holds them, to
    /// tell whether the code has changed.
    fn steps(&self) -> Box<dyn Iterator<Item = (usize, &'static str)> + '_>;

    /// Adds what only the trace shows to a run's counts.
    fn count(&self, counts: &mut Counts);
}
