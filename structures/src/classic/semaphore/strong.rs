//! The strong semaphore, whose waiters form a queue.

use super::Semaphore;
use crate::classic::variable::{Variable, variable};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, Backoff, Mode, Native};

/// Hands each released permit to the thread that has waited longest. The queue is the tickets that
/// have been drawn and not granted.
#[derive(Debug)]
pub struct Strong<M: Mode = Native> {
    /// The next ticket to draw.
    tickets: AtomicU64<M>,
    /// Every ticket below this one has a permit.
    granted: AtomicU64<M>,
}

impl<M: Mode> Semaphore for Strong<M> {
    fn with_permits(name: &'static str, permits: usize) -> Self {
        Self {
            tickets: variable(name),
            granted: AtomicU64::new(permits as u64).named("granted"),
        }
    }

    #[track_caller]
    fn acquire(&self) {
        let mut backoff = Backoff::<M>::new();
        let ticket = self.tickets.fetch_add(1, SeqCst);
        while self.granted.get() <= ticket {
            backoff.wait();
        }
    }

    #[track_caller]
    fn release(&self) {
        self.granted.fetch_add(1, SeqCst);
    }
}
