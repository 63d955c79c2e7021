//! What a check finds.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::id::id;
use super::sub_history::{OpNumber, Operation};

/// Which orders a witness has to respect.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Consistency {
    /// Real time and program order.
    #[default]
    Linearizable,
    /// Program order alone.
    Sequential,
}

impl Consistency {
    /// Whether every witness has `first` before `second`.
    pub(crate) fn precedes(self, first: Operation<'_>, second: Operation<'_>) -> bool {
        first.precedes(second)
            && (self == Consistency::Linearizable || first.thread_id() == second.thread_id())
    }
}

impl fmt::Display for Consistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Consistency::Linearizable => "linearizable",
            Consistency::Sequential => "sequentially consistent",
        })
    }
}

/// A verdict, and how it was reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the history holds.
    pub verdict: Verdict,
    /// What decided it. If the search had to decide any partition, this is the search.
    pub engine: Engine,
    /// The time spent deciding and verifying, without the time spent on a counterexample.
    pub check_time: Duration,
}

/// Whether a history holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    /// It does, in this order.
    Valid(Witness),
    /// It does not, because of these operations.
    Invalid(Box<Counterexample>),
    /// A limit was reached first.
    Unknown(Undecided),
}

/// A legal sequential order of all completed operations and some of the pending ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Witness {
    pub(crate) order: Vec<OpNumber>,
    /// (operation, choice) wherever a nondeterministic operation took a choice other than its first.
    pub(crate) choices: Vec<(OpNumber, Choice)>,
}

id! {
    /// One of the outcomes of a nondeterministic operation.
    #[derive(Serialize, Deserialize)]
    pub(crate) struct Choice;
}

impl Choice {
    pub(crate) const FIRST: Choice = Choice::new(0);
}

impl Witness {
    /// The operations' numbers, in the order in which they take effect.
    pub fn order(&self) -> impl ExactSizeIterator<Item = usize> + DoubleEndedIterator + Clone + '_ {
        self.order.iter().map(|number| number.index())
    }
}

/// Operations that are invalid on their own, and would be valid if the whole history were.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// Their numbers, in ascending order.
    pub operations: Vec<usize>,
    /// Those that are treated as pending, because they cross the start or the end of the part of
    /// the history that was kept.
    pub open: Vec<usize>,
    /// The operation that no legal order gets past.
    pub culprit: Option<usize>,
    /// One sentence that says what is wrong.
    pub summary: String,
    /// If earlier operations were left out because the first one settles the state, that state.
    pub start_states: Vec<String>,
    /// States in which the culprit can have run, in the whole history and not only among these
    /// operations. Empty if none was found: that took too long, or there is an earlier fault.
    pub states: Vec<String>,
    /// Whether there may be other such states.
    #[serde(default)]
    pub has_more_states: bool,
    /// Those of the operations that cannot come after [`prefix`](Self::prefix), and why. Empty if
    /// [`states`](Self::states) is.
    pub rejections: Vec<(usize, String)>,
    /// The operations before the culprit, as a legal order of the whole history has them. Without
    /// [`states`](Self::states), a longest legal order of these operations alone.
    pub prefix: Vec<usize>,
    /// The state after each of the last operations of the prefix; the two end together. Empty if
    /// [`states`](Self::states) is.
    pub prefix_states: Vec<String>,
    /// Whether it involves a read of null, which Jepsen tests also record for an unknown value.
    pub rests_on_nil_read: bool,
    /// A shorter account, if there are more than 20 operations and one was found.
    #[serde(default)]
    pub core: Option<Core>,
}

/// A few operations, the culprit among them, that cannot be ordered from any state that is
/// possible at their start.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Core {
    /// Their numbers, in ascending order. There are at most 20.
    pub operations: Vec<usize>,
    /// Those states, in words: "the count was at least 4021". If they open "with all that returned
    /// sooner", they are the states that let those operations through. The culprit may fit in
    /// before one of them, which then does not fit.
    pub states: String,
}

/// How far a check got before it reached a limit.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Undecided {
    /// The limit.
    pub limit: Limit,
    /// The most operations that were put in a legal order.
    pub ordered: usize,
    /// The number of operations in the history.
    pub operations: usize,
    /// The number of steps that the search tried.
    pub states: u64,
}

impl Undecided {
    /// A check that reached a limit before it could start, as when reading took all the time.
    #[doc(hidden)]
    pub fn at_start(limit: Limit, operations: usize) -> Undecided {
        Undecided {
            limit,
            ordered: 0,
            operations,
            states: 0,
        }
    }
}

/// What stopped a check.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Limit {
    /// [`Checker::timeout`](crate::Checker::timeout).
    Time,
    /// [`Checker::max_memory`](crate::Checker::max_memory).
    Memory,
    /// [`Checker::cancel_on`](crate::Checker::cancel_on).
    Cancelled,
}

/// The kind of algorithm that decided a history.
#[derive(Copy, Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Engine {
    /// An O(n log n) algorithm for one model.
    Monitor,
    /// A search that knows how queues or stacks behave.
    GuidedSearch,
    /// The search that works for any spec.
    Search,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Engine::Monitor => "monitor",
            Engine::GuidedSearch => "guided-search",
            Engine::Search => "search",
        })
    }
}
