//! The test-and-set spinlock.

use super::Lock;
use crate::classic::variable::{Variable, variable};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicBool, Mode, Native, spin_until};

/// One flag, taken by an atomic swap. It never deadlocks, but a thread can be overtaken for ever.
#[derive(Debug)]
pub struct TestAndSet<M: Mode = Native> {
    held: AtomicBool<M>,
}

impl<M: Mode> Lock for TestAndSet<M> {
    fn for_threads(_: usize) -> Self {
        let held = variable("held");
        Self { held }
    }

    fn lock(&self, _: usize) {
        spin_until::<M>(|| !self.held.swap(true, SeqCst));
    }

    fn unlock(&self, _: usize) {
        self.held.set(false);
    }
}

/// Tests the flag and then sets it.
///
/// **The bug.** Two threads can both see the flag down before either raises it, and both enter.
///
/// **The cure.** Test and set in one atomic step.
#[derive(Debug)]
pub struct TestThenSet<M: Mode = Native>(TestAndSet<M>);

impl<M: Mode> Lock for TestThenSet<M> {
    twin_of!(TestAndSet<M>);

    fn lock(&self, _: usize) {
        spin_until::<M>(|| !self.0.held.get());
        self.0.held.set(true);
    }
}
