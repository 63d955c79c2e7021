//! The one-bit lock of Burns and of Lamport ("The mutual exclusion problem", 1986).

use super::Lock;
use crate::classic::variable::{Variable, array};
use crate::sync::{AtomicBool, Mode, Native, spin_until};

/// One bit for each thread, which is the least possible. It never deadlocks, but a thread gives way
/// to all with lower numbers, and can starve.
#[derive(Debug)]
pub struct OneBit<M: Mode = Native> {
    up: Box<[AtomicBool<M>]>,
}

impl<M: Mode> Lock for OneBit<M> {
    fn for_threads(threads: usize) -> Self {
        let up = array("up", threads);
        Self { up }
    }

    fn lock(&self, me: usize) {
        self.up[me].set(true);
        while let Some(senior) = self.up[..me].iter().find(|up| up.get()) {
            self.up[me].set(false);
            spin_until::<M>(|| !senior.get());
            self.up[me].set(true);
        }
        for junior in &self.up[me + 1..] {
            spin_until::<M>(|| !junior.get());
        }
    }

    fn unlock(&self, me: usize) {
        self.up[me].set(false);
    }
}
