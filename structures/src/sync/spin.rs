//! Waiting and backing off, through the [`Mode`].

use std::fmt;
use std::marker::PhantomData;

use super::{Mode, Native};

/// Counts the rounds of one retry loop, so that each pause can be longer than the last.
pub struct Backoff<M: Mode = Native> {
    round: u32,
    mode: PhantomData<fn() -> M>,
}

impl<M: Mode> Backoff<M> {
    /// Starts at the shortest pause.
    #[inline]
    pub const fn new() -> Self {
        Self {
            round: 0,
            mode: PhantomData,
        }
    }

    /// Pauses in a loop that cannot end until another thread writes something. Natively this
    /// spins at first, and then yields the core.
    #[inline]
    #[track_caller]
    pub fn wait(&mut self) {
        M::wait(self.round);
        self.round = self.round.saturating_add(1);
    }

    /// Pauses for a bounded time after losing a race, in a loop that would end if it ran alone.
    #[inline]
    #[track_caller]
    pub fn back_off(&mut self) {
        M::back_off(self.round);
        self.round = self.round.saturating_add(1);
    }
}

impl<M: Mode> Default for Backoff<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Mode> fmt::Debug for Backoff<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Backoff")
            .field("round", &self.round)
            .finish()
    }
}

/// Waits until `done` returns true, which takes a write by another thread.
#[inline]
#[track_caller]
pub fn spin_until<M: Mode>(mut done: impl FnMut() -> bool) {
    let mut backoff = Backoff::<M>::new();
    while !done() {
        backoff.wait();
    }
}
