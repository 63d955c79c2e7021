//! Morris's lock ("A starvation-free solution to the mutual exclusion problem", 1979).

use super::Lock;
use crate::classic::semaphore::binary::Binary;
use crate::classic::variable::{Count, Variable, variable};
use crate::classic::{Buffered, Semaphore};
use crate::sync::{AtomicUsize, Mode, Native};

/// Admits the waiting threads in batches, through an airlock. A rival enters at most twice after a
/// thread's first step. If the guard `S` is [`Weak`](crate::classic::Weak), the lock still excludes
/// but there is no such bound.
#[derive(Debug)]
pub struct Morris<M: Mode = Native, S = Buffered<M>> {
    /// Protects `outside`.
    guard: S,
    /// With `inner`, a split binary semaphore, which protects `inside`.
    door: Binary<M>,
    inner: Binary<M>,
    /// The threads that are counted and not yet in the airlock.
    outside: AtomicUsize<M>,
    /// The threads in the airlock.
    inside: AtomicUsize<M>,
}

impl<M: Mode, S: Semaphore> Lock for Morris<M, S> {
    fn for_threads(_: usize) -> Self {
        Self {
            guard: S::with_permits("guard", 1),
            door: Binary::open("door"),
            inner: Binary::closed("inner"),
            outside: variable("outside"),
            inside: variable("inside"),
        }
    }

    fn lock(&self, _: usize) {
        self.guard.acquire();
        self.outside.increment();
        self.guard.release();

        self.door.acquire();
        self.inside.increment();
        self.guard.acquire();
        let closing = self.outside.decrement() == 0;
        self.guard.release();
        (if closing { &self.inner } else { &self.door }).release();

        self.inner.acquire();
        self.inside.decrement();
    }

    fn unlock(&self, _: usize) {
        let more = self.inside.get() > 0;
        (if more { &self.inner } else { &self.door }).release();
    }
}
