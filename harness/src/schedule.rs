//! The terms of a schedule: which thread takes each step of a scenario.

use serde::{Deserialize, Serialize};

use crate::rng::Rng;

/// Stops one thread after this many steps, until all others have finished their parallel calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Freeze {
    pub(crate) thread: usize,
    pub(crate) steps: usize,
}

/// A step that the strategy chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Turn {
    pub(crate) thread: usize,
    /// The [`value`](crate::scenario::Call::value) of the call, which stays with it while the
    /// scenario shrinks.
    pub(crate) call: u32,
    /// If the step is a load, how many stores it is behind the latest.
    pub(crate) age: u8,
}

/// What an exploration of unmodified code models and checks. Its fields are JSON keys of a replay.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checks {
    pub(crate) weak_memory: bool,
    pub(crate) data_races: bool,
    pub(crate) use_after_free: bool,
    /// The paths of code that races on purpose.
    pub(crate) excused: Vec<String>,
}

impl Default for Checks {
    fn default() -> Self {
        Self {
            weak_memory: true,
            data_races: true,
            use_after_free: true,
            excused: Vec::new(),
        }
    }
}

/// The choices that hold for the whole of one execution of unmodified code. Its fields are JSON keys
/// of a replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Conditions {
    /// Whether the strategy is asked which store a load reads.
    pub(crate) stale_loads: bool,
    /// Whether the allocator hands a freed block straight back.
    pub(crate) recycle: bool,
    /// How often a thread may repeat its steps before it counts as waiting.
    pub(crate) spins: u32,
}

/// The most threads of a scenario.
pub(crate) const MOST_THREADS: usize = 32;
/// The most with those that the subject starts: one for each bit of a [`Threads`].
pub(crate) const MOST_THREADS_IN_ALL: usize = u64::BITS as usize;

/// A set of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Threads(u64);

impl Threads {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(u64::MAX);

    pub(crate) fn with(self, thread: usize) -> Self {
        Self(self.0 | 1 << thread)
    }

    pub(crate) fn without(self, thread: usize) -> Self {
        Self(self.0 & !(1 << thread))
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(crate) fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn but(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(crate) fn has(self, thread: usize) -> bool {
        self.0 >> thread & 1 == 1
    }

    pub(crate) fn first(self) -> Option<usize> {
        (self.0 != 0).then(|| self.0.trailing_zeros() as usize)
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = usize> {
        let rests = std::iter::successors(Some(self), |rest| Some(rest.without(rest.first()?)));
        rests.filter_map(Self::first)
    }

    pub(crate) fn pick(self, rng: &mut Rng) -> Option<usize> {
        self.iter().nth(rng.below(self.0.count_ones() as usize))
    }
}
