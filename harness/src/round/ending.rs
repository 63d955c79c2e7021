//! How a round ended, and what is kept of it.

use std::fmt;

use linpoint_checker::{Model, Outcome};
use linpoint_histories::History;
use linpoint_report::Interleaving;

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
    /// The checker had the last word.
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
    /// The steps, if the schedule was controlled.
    pub(crate) interleaving: Option<Interleaving>,
    pub(crate) replay: Option<Replay>,
}
