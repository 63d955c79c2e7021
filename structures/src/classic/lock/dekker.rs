//! Dekker's lock for two threads, the first ever found (Dijkstra, "Cooperating sequential
//! processes", 1965).

use super::{Lock, only_two};
use crate::classic::variable::{Variable, array, variable};
use crate::sync::{AtomicBool, AtomicUsize, Backoff, Mode, Native, spin_until};

/// Two flags, and a right to insist that changes hands at each exit.
#[derive(Debug)]
pub struct Dekker<M: Mode = Native> {
    up: Box<[AtomicBool<M>]>,
    /// The thread that keeps its flag up when both are.
    favoured: AtomicUsize<M>,
}

impl<M: Mode> Lock for Dekker<M> {
    fn most_threads() -> usize {
        2
    }

    fn for_threads(threads: usize) -> Self {
        only_two(threads);
        let (up, favoured) = (array("up", 2), variable("favoured"));
        Self { up, favoured }
    }

    fn lock(&self, me: usize) {
        let (other, mut backoff) = (1 - me, Backoff::<M>::new());
        self.up[me].set(true);
        while self.up[other].get() {
            if self.favoured.get() == other {
                self.up[me].set(false);
                spin_until::<M>(|| self.favoured.get() == me);
                self.up[me].set(true);
            } else {
                backoff.wait();
            }
        }
    }

    fn unlock(&self, me: usize) {
        self.favoured.set(1 - me);
        self.up[me].set(false);
    }
}
