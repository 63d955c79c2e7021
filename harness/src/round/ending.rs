//! How a round ended, and what is kept of it.

use std::fmt;

use linpoint_checker::{Model, Outcome};
use linpoint_histories::History;
use linpoint_report::{Action, Interleaving};
use serde::{Deserialize, Serialize};

use crate::replay::Replay;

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
    /// The subject would have ended its process, by a signal, `abort` or `exit`.
    Crashed,
    /// The subject gave a wrong answer, got stuck or panicked, and only because a load was stale.
    WeakOrdering,
    /// Nothing orders two accesses to the same memory, of which one writes and one is not atomic.
    DataRace,
    /// A freed block was read or written.
    UseAfterFree,
    /// A block was freed twice.
    DoubleFree,
}

impl Verdict {
    pub(crate) fn is_failure(self) -> bool {
        !matches!(self, Self::Valid | Self::Unknown)
    }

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
            Self::Crashed => "crashed",
            Self::WeakOrdering => "weak-ordering",
            Self::DataRace => "data-race",
            Self::UseAfterFree => "use-after-free",
            Self::DoubleFree => "double-free",
        })
    }
}

/// A way to fail that only an instrumented build can see.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Fault {
    Crash,
    DataRace,
    UseAfterFree,
    DoubleFree,
}

/// What became of one round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ending {
    /// The checker had the last word.
    Checked(Outcome),
    /// With the cause.
    Stuck(String),
    /// With the thread and the message.
    Panicked(Option<usize>, String),
    /// The run stopped early, for this reason, with nothing found.
    Unfinished(String),
    /// With a line for each thing to say of it.
    Faulted(Fault, String),
}

impl Ending {
    pub(crate) fn interrupted() -> Self {
        Self::Unfinished("interrupted, with nothing found so far".to_owned())
    }

    pub(crate) fn doubtful_hang() -> Self {
        let reason = "some calls never returned, but the history is too hard to tell whether the \
                      spec has them wait; use fewer threads or calls";
        Self::Unfinished(reason.to_owned())
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self {
            Self::Checked(outcome) => Verdict::of(outcome),
            Self::Stuck(_) => Verdict::Stuck,
            Self::Panicked(..) => Verdict::Panicked,
            Self::Unfinished(_) => Verdict::Unknown,
            Self::Faulted(Fault::Crash, _) => Verdict::Crashed,
            Self::Faulted(Fault::DataRace, _) => Verdict::DataRace,
            Self::Faulted(Fault::UseAfterFree, _) => Verdict::UseAfterFree,
            Self::Faulted(Fault::DoubleFree, _) => Verdict::DoubleFree,
        }
    }
}

/// The round that a run keeps: the one that failed, or else the last.
#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    pub(crate) history: History,
    /// What a trace shows for the call and the return of each thread's operations.
    pub(crate) actions: Vec<Vec<[Action; 2]>>,
    pub(crate) model: Option<Model>,
    pub(crate) ending: Ending,
    /// The steps, if the schedule was controlled.
    pub(crate) interleaving: Option<Interleaving>,
    pub(crate) replay: Option<Replay>,
    /// Whether the failure went away in sequentially consistent memory.
    pub(crate) needs_weak_memory: bool,
}

impl Evidence {
    /// For a run that ended before it had a round to show.
    pub(crate) fn without_history(ending: Ending) -> Self {
        Self {
            history: History::builder()
                .finish()
                .expect("an empty history is well formed"),
            actions: Vec::new(),
            model: None,
            ending,
            interleaving: None,
            replay: None,
            needs_weak_memory: false,
        }
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self.ending.verdict() {
            Verdict::Invalid | Verdict::Stuck | Verdict::Panicked if self.needs_weak_memory => {
                Verdict::WeakOrdering
            }
            verdict => verdict,
        }
    }
}
