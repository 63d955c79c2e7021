//! Barz's counting semaphore, made of binary ones (1983).

use super::Semaphore;
use super::binary::Binary;
use crate::classic::variable::{Count, Variable, signed};
use crate::sync::{AtomicU64, AtomicUsize, Mode, Native};

/// A counter, and a gate that is open exactly when there is a permit that nobody is taking.
#[derive(Debug)]
pub struct Barz<M: Mode = Native> {
    permits: AtomicUsize<M>,
    /// Protects `permits`.
    guard: Binary<M>,
    avail: Binary<M>,
}

impl<M: Mode> Semaphore for Barz<M> {
    fn with_permits(name: &'static str, permits: usize) -> Self {
        Self {
            permits: AtomicUsize::new(permits).named(name),
            guard: Binary::open("guard"),
            avail: Binary::new("avail", permits > 0),
        }
    }

    fn acquire(&self) {
        self.avail.acquire();
        self.guard.acquire();
        if self.permits.decrement() > 0 {
            self.avail.release();
        }
        self.guard.release();
    }

    fn release(&self) {
        self.guard.acquire();
        if self.permits.increment() == 1 {
            self.avail.release();
        }
        self.guard.release();
    }
}

/// A counting semaphore whose count goes negative, and whose waiters block on one binary gate.
///
/// **The bug.** Two releases in a row open the gate twice, but a binary gate remembers only once.
/// One waiter passes, and the other waits for ever. It takes two permits and three threads.
///
/// **The cure.** Never open an open gate: have each thread that passes open it for the next, as
/// Barz does.
#[derive(Debug)]
pub struct OneGateSemaphore<M: Mode = Native> {
    /// The permits, or minus the number of waiters.
    count: AtomicU64<M>,
    guard: Binary<M>,
    gate: Binary<M>,
}

impl<M: Mode> OneGateSemaphore<M> {
    #[track_caller]
    fn add(&self, amount: i64) -> i64 {
        let count = self.count.get() as i64 + amount;
        self.count.set(count as u64);
        count
    }
}

impl<M: Mode> Semaphore for OneGateSemaphore<M> {
    fn with_permits(name: &'static str, permits: usize) -> Self {
        Self {
            count: signed(permits as u64).named(name),
            guard: Binary::open("guard"),
            gate: Binary::closed("gate"),
        }
    }

    fn acquire(&self) {
        self.guard.acquire();
        let must_wait = self.add(-1) < 0;
        self.guard.release();
        if must_wait {
            self.gate.acquire();
        }
    }

    fn release(&self) {
        self.guard.acquire();
        if self.add(1) <= 0 {
            self.gate.release();
        }
        self.guard.release();
    }
}
