//! A shared counter.

use super::variable::{Variable, variable};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, Mode, Native};

/// A counter by `fetch_add`, which starts at 0. Each operation is one access, and so wait-free.
#[derive(Debug)]
pub struct Counter<M: Mode = Native> {
    count: AtomicU64<M>,
}

impl<M: Mode> Default for Counter<M> {
    fn default() -> Self {
        let count = variable("count");
        Self { count }
    }
}

impl<M: Mode> Counter<M> {
    /// Adds `amount`, wrapping, and returns the count before.
    pub fn add(&self, amount: u64) -> u64 {
        self.count.fetch_add(amount, SeqCst)
    }

    /// The count.
    pub fn read(&self) -> u64 {
        self.count.get()
    }
}

/// A counter that loads and then stores.
///
/// **The bug.** Two threads load the same count, and the second store undoes the first.
///
/// **The cure.** Read and write in one atomic step.
#[derive(Debug)]
pub struct LostUpdateCounter<M: Mode = Native>(Counter<M>);

impl<M: Mode> Default for LostUpdateCounter<M> {
    fn default() -> Self {
        Self(Counter::default())
    }
}

impl<M: Mode> LostUpdateCounter<M> {
    /// Adds `amount`, wrapping, and returns the count before.
    pub fn add(&self, amount: u64) -> u64 {
        let before = self.0.count.get();
        self.0.count.set(before.wrapping_add(amount));
        before
    }

    /// The count.
    pub fn read(&self) -> u64 {
        self.0.read()
    }
}
