//! How long the rounds on some number of threads are.
//!
//! The cost of a search can double with each further operation, so rounds start short and grow only
//! while the checker finds them easy.

use std::time::Duration;

use linpoint_checker::Consistency;
use linpoint_checker::profile::Purpose;

use crate::rng::Rng;
use crate::round::generate::Size;
use crate::round::plan::Plan;

/// The most operations in a round that is checked in linear time. It spreads the cost of starting
/// a round, and keeps the round's data in the cache.
const LONG_ROUND: usize = 2048;
/// The most in a round that is searched, and how many it has at first.
const SEARCHED_ROUND: usize = 512;
const FIRST_SEARCHED_ROUND: usize = 24;
/// The most in a round with no times at all, for which the search is exponential.
const UNTIMED_ROUND: usize = 48;
/// The most calls in a set-up, which runs on one thread and so finds no race itself.
const MOST_FILL: usize = 64;
/// The keys or values of a large round, at first and at most. Tables and buffers grow several times
/// on the way there.
const FIRST_LARGE: usize = 128;
const MOST_LARGE: usize = 4096;
/// Rounds are kept shorter than this, because a run can stop only between them.
const SLOW_ROUND: Duration = Duration::from_millis(250);
/// A check is hard if it takes more steps than this and [`HARD_STEPS_EACH`] for each operation. That
/// is a thousandth of what the checker's limits allow, because the next round may be far harder.
const HARD_STEPS: u64 = 2_000;
const HARD_STEPS_EACH: u64 = 8;

/// What a round is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A call or two on each thread: closing, dropping and first use happen only once in a round.
    Tiny,
    Ordinary,
    /// It has pauses, so it is slower.
    Jittered,
    /// It fills the structure until that has to grow.
    Large,
    /// It is kept as a sample.
    Last,
}

/// What a round cost.
pub(super) struct Cost {
    pub(super) operations: usize,
    pub(super) overlapping: usize,
    /// Those of the checker's search.
    pub(super) steps: u64,
    pub(super) time: Duration,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sizing {
    threads: usize,
    /// The most operations of one call.
    sequence: usize,
    /// The most operations in a round now, and the bounds on that.
    longest: usize,
    floor: usize,
    ceiling: usize,
    /// The keys of a large round, or 0 if there are to be none.
    large: usize,
    /// Whether each key is checked apart, so that a large round can be long.
    has_keys: bool,
}

impl Sizing {
    pub(super) fn new(plan: &Plan, threads: usize) -> Self {
        let (workload, allowed) = (&plan.workload, plan.definition.max_operations);
        let (first, usual) = match plan.consistency {
            Consistency::Sequential => (FIRST_SEARCHED_ROUND, UNTIMED_ROUND),
            _ if workload.checks_in_linear_time => (LONG_ROUND, LONG_ROUND),
            _ => (FIRST_SEARCHED_ROUND, SEARCHED_ROUND),
        };
        let sequence = workload.longest_sequence();
        // What the user asked for needs as much again for the set-up and the drain.
        let calls = (workload.calls.as_ref()).map_or(1, |calls| *calls.end());
        let floor = calls.saturating_mul(2 * threads * sequence);
        let floor = (floor + if calls > 1 { 2 * MOST_FILL } else { 0 }).min(allowed);
        let can_be_large = workload.can_be_large()
            && workload.calls.is_none()
            && plan.consistency == Consistency::Linearizable
            && allowed >= 3 * MOST_LARGE + usual;
        Self {
            threads,
            sequence,
            longest: first.min(allowed).max(floor),
            floor,
            ceiling: usual.min(allowed).max(floor),
            large: if can_be_large { FIRST_LARGE } else { 0 },
            has_keys: workload.find(Purpose::AddKey).is_some(),
        }
    }

    /// The most operations that a round will have.
    pub(super) fn most_operations(&self, is_large: bool) -> usize {
        self.ceiling + self.sequence + if is_large { 3 * MOST_LARGE } else { 0 }
    }

    /// Whether there is room for a large round among the operations that are `left`.
    pub(super) fn allows_large(&self, left: usize) -> bool {
        self.large > 0 && left / 2 > 3 * self.large + self.longest
    }

    /// The size of a round. With few operations `left`, it makes the total exactly what was asked for.
    pub(super) fn size(&self, rng: &mut Rng, kind: Kind, left: usize) -> Size {
        let (threads, sequence) = (self.threads, self.sequence);
        let size = |calls: usize, fill, operations| Size {
            threads,
            calls: calls..=calls,
            fill,
            keys: None,
            operations,
        };
        if left <= self.longest {
            return size(left, 0, left.max(sequence));
        }
        let operations = self.longest.min(left - self.longest / 2).max(sequence);
        // The rest is for the set-up and the drain.
        let most = operations * 2 / 3 / threads / sequence;
        let halvings = match kind {
            Kind::Tiny => {
                return Size {
                    calls: 1..=rng.between(1, 3),
                    ..size(1, (operations / 6).min(2), operations)
                };
            }
            Kind::Large => {
                let keys = rng.between(self.large / 2, self.large);
                let more = if self.has_keys { keys } else { 0 };
                let calls = (most + more / threads / sequence).max(1);
                return Size {
                    keys: Some(keys as u32),
                    ..size(calls, keys, operations + 3 * keys)
                };
            }
            Kind::Last => 0,
            Kind::Jittered => rng.between(0, 5),
            Kind::Ordinary => rng.pick(&[0, 0, 0, 1, 2, 4, 7]),
        };
        let calls = (most >> halvings).max(most.min(3)).max(1);
        size(calls, (operations / 6).min(MOST_FILL), operations)
    }

    /// Shortens the rounds while they are slow or hard, and lengthens them again after.
    pub(super) fn adapt(&mut self, kind: Kind, cost: &Cost) {
        let is_hard = cost.steps > HARD_STEPS + HARD_STEPS_EACH * cost.operations as u64;
        let is_slow = cost.time > SLOW_ROUND;
        if kind == Kind::Large {
            self.large = match cost.time {
                _ if is_hard || is_slow => self.large / 2,
                time if time < SLOW_ROUND / 8 => (2 * self.large).min(MOST_LARGE),
                _ => self.large,
            };
            return;
        }
        if is_hard {
            self.ceiling = (self.ceiling.min(cost.operations) * 3 / 4).max(self.floor);
        }
        // A round in which nothing overlapped says little of how hard a longer one could be.
        let is_telling = cost.overlapping * 8 > self.longest;
        let wanted = match kind {
            _ if is_slow => self.longest / 4,
            Kind::Tiny => self.longest,
            _ if is_telling => self.longest + self.longest.div_ceil(16),
            _ => self.longest + self.longest.div_ceil(128),
        };
        self.longest = wanted.clamp(self.floor, self.ceiling);
    }
}
