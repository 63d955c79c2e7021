//! Udding's lock ("Absence of individual starvation using weak semaphores", 1986).

use super::Lock;
use crate::classic::semaphore::binary::Binary;
use crate::classic::variable::{Count, Variable, variable};
use crate::classic::{Buffered, Semaphore};
use crate::sync::{AtomicUsize, Mode, Native};

/// Admits the waiting threads in batches, through an airlock. A rival enters at most twice after a
/// thread's first step, though none of the semaphores is fair. If the door `S` is
/// [`Weak`](crate::classic::Weak), the lock still excludes but there is no such bound.
#[derive(Debug)]
pub struct Udding<M: Mode = Native, S = Buffered<M>> {
    /// With `inner`, a split binary semaphore: at most one of the two is open.
    door: S,
    inner: Binary<M>,
    /// Lets one counted thread at a time compete with newcomers for the door.
    turnstile: Binary<M>,
    /// The threads that are counted and not yet in the airlock.
    outside: AtomicUsize<M>,
    /// The threads in the airlock.
    inside: AtomicUsize<M>,
}

impl<M: Mode, S: Semaphore> Udding<M, S> {
    fn sign_in(&self) {
        self.door.acquire();
        self.outside.increment();
        self.door.release();
    }

    fn enter_airlock(&self) {
        self.door.acquire();
        self.inside.increment();
        match self.outside.decrement() {
            0 => self.inner.release(),
            _ => self.door.release(),
        }
    }

    fn leave_airlock(&self) {
        self.inner.acquire();
        self.inside.decrement();
    }
}

impl<M: Mode, S: Semaphore> Lock for Udding<M, S> {
    fn for_threads(_: usize) -> Self {
        Self {
            door: S::with_permits("door", 1),
            inner: Binary::closed("inner"),
            turnstile: Binary::open("turnstile"),
            outside: variable("outside"),
            inside: variable("inside"),
        }
    }

    fn lock(&self, _: usize) {
        self.sign_in();
        self.turnstile.acquire();
        self.enter_airlock();
        self.turnstile.release();
        self.leave_airlock();
    }

    fn unlock(&self, _: usize) {
        match self.inside.get() {
            0 => self.door.release(),
            _ => self.inner.release(),
        }
    }
}

/// Udding's lock without its turnstile. It still excludes, but two rivals can hand the door to each
/// other for ever, past a newcomer who waits for it.
#[derive(Debug)]
pub struct UddingWithoutTurnstile<M: Mode = Native>(Udding<M>);

impl<M: Mode> Lock for UddingWithoutTurnstile<M> {
    twin_of!(Udding<M>);

    fn lock(&self, _: usize) {
        self.0.sign_in();
        self.0.enter_airlock();
        self.0.leave_airlock();
    }
}
