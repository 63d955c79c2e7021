//! Where an operation's arguments come from.

use crate::rng::Rng;
use crate::scenario::{Call, Scenario};

/// The gap between the fresh values of one call. It exceeds the number of calls in any round.
const FRESH_STRIDE: u64 = 1_000_000;

/// The source of one call's arguments.
///
/// Arguments must depend on this alone: they are drawn again to write the history, to shrink a
/// failure and to replay it.
#[derive(Clone, Debug)]
pub struct Draw {
    rng: Rng,
    value: u64,
    key: u64,
    keys: u64,
    thread: usize,
    threads: usize,
    pub(crate) polling: Polling,
}

/// How a call is polled, if it is `async`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Polling {
    /// How often it is polled again at the start without a wake-up, as under `select!` or `join!`.
    pub(crate) unasked: u8,
    /// Whether it is dropped if it is still pending after that.
    pub(crate) cancels: bool,
}

impl Draw {
    #[inline]
    pub(crate) fn new(scenario: &Scenario, thread: usize, call: Call) -> Self {
        Self {
            rng: Rng::new(call.seed.into()),
            value: call.value.into(),
            key: call.key.into(),
            keys: scenario.keys.into(),
            thread,
            threads: scenario.threads(),
            polling: Polling::default(),
        }
    }

    /// A value that no other call of this round gets. It is never 0.
    #[inline]
    pub fn fresh(&mut self) -> u64 {
        self.value += FRESH_STRIDE;
        self.value - FRESH_STRIDE
    }

    /// A key. The range varies from round to round: it is mostly tiny, down to the single key 0, and
    /// sometimes has thousands, unless [`keys`](crate::Subject::keys) limits it.
    #[inline]
    pub fn key(&mut self) -> u64 {
        std::mem::replace(&mut self.key, self.rng.below_u64(self.keys))
    }

    /// A number below `bound`, or 0 if that is 0.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        self.rng.below_u64(bound)
    }

    /// The number of the calling thread, from 0.
    #[inline]
    pub fn thread(&self) -> u64 {
        self.thread as u64
    }

    /// The number of threads in this round.
    #[inline]
    pub fn threads(&self) -> u64 {
        self.threads as u64
    }

    /// The fresh value of one of the last few calls before this one, or else 1.
    pub(super) fn recent(&mut self) -> u64 {
        (self.value % FRESH_STRIDE)
            .saturating_sub(1 + self.below(3))
            .max(1)
    }

    /// Whether [`fresh`](Self::fresh) has been used since this was made for `call`.
    pub(crate) fn gave_fresh(&self, call: Call) -> bool {
        self.value != u64::from(call.value)
    }
}
