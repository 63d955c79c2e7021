//! A reusable barrier on a split binary semaphore.

use super::semaphore::binary::Binary;
use super::variable::{Count, Variable, variable};
use super::{Semaphore, Weak};
use crate::sync::{AtomicUsize, Mode, Native};

/// A meeting point that can be used again and again.
pub trait Barrier: Send + Sync {
    /// A barrier for this many threads.
    fn for_parties(parties: usize) -> Self
    where
        Self: Sized;

    /// Waits until every party has called this as often as this thread has.
    fn wait(&self);
}

/// A room with two doors, at most one of them open: everybody comes in before anybody goes out.
#[derive(Debug)]
pub struct SplitBarrier<M: Mode = Native> {
    parties: usize,
    way_in: Binary<M>,
    way_out: Binary<M>,
    /// The threads in the room. Whoever has just passed a door may change it.
    present: AtomicUsize<M>,
}

impl<M: Mode> Barrier for SplitBarrier<M> {
    fn for_parties(parties: usize) -> Self {
        Self {
            parties,
            way_in: Binary::open("way_in"),
            way_out: Binary::closed("way_out"),
            present: variable("present"),
        }
    }

    fn wait(&self) {
        let (way_in, way_out) = (&self.way_in, &self.way_out);
        way_in.acquire();
        let full = self.present.increment() == self.parties;
        (if full { way_out } else { way_in }).release();
        way_out.acquire();
        let empty = self.present.decrement() == 0;
        (if empty { way_in } else { way_out }).release();
    }
}

/// A barrier whose last arrival leaves a permit at one gate for each of the others.
///
/// **The bug.** The permits carry no names. A fast thread comes round again, takes the permit of a
/// slow one that has not passed yet, and leaves a round early.
///
/// **The cure.** Let nobody start a round until everybody has left the one before.
#[derive(Debug)]
pub struct OneGateBarrier<M: Mode = Native> {
    parties: usize,
    guard: Binary<M>,
    gate: Weak<M>,
    arrived: AtomicUsize<M>,
}

impl<M: Mode> Barrier for OneGateBarrier<M> {
    fn for_parties(parties: usize) -> Self {
        Self {
            parties,
            guard: Binary::open("guard"),
            gate: Weak::with_permits("gate", 0),
            arrived: variable("arrived"),
        }
    }

    fn wait(&self) {
        self.guard.acquire();
        if self.arrived.increment() < self.parties {
            self.guard.release();
            self.gate.acquire();
        } else {
            self.arrived.set(0);
            (1..self.parties).for_each(|_| self.gate.release());
            self.guard.release();
        }
    }
}
