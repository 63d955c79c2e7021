//! The filter lock: Peterson's for any number of threads (1981).

use super::{Lock, rivals};
use crate::classic::variable::{Variable, array};
use crate::sync::{AtomicUsize, Mode, Native, spin_until};

/// N - 1 waiting rooms, each of which holds one thread back. Nobody starves, but there is no bound
/// on how often a slow thread is overtaken.
#[derive(Debug)]
pub struct Filter<M: Mode = Native> {
    /// The level that each thread is trying to pass, or 0.
    level: Box<[AtomicUsize<M>]>,
    /// The thread that reached each level last.
    yielder: Box<[AtomicUsize<M>]>,
}

impl<M: Mode> Lock for Filter<M> {
    fn for_threads(threads: usize) -> Self {
        let (level, yielder) = (array("level", threads), array("yielder", threads));
        Self { level, yielder }
    }

    fn lock(&self, me: usize) {
        let threads = self.level.len();
        for level in 1..threads {
            self.level[me].set(level);
            self.yielder[level].set(me);
            spin_until::<M>(|| {
                self.yielder[level].get() != me
                    || rivals(me, threads).all(|rival| self.level[rival].get() < level)
            });
        }
    }

    fn unlock(&self, me: usize) {
        self.level[me].set(0);
    }
}
