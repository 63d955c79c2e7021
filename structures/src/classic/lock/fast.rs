//! Lamport's fast lock ("A fast mutual exclusion algorithm", 1987).

use super::{Lock, rivals};
use crate::classic::variable::{NONE, Variable, array, optional, variable};
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Mode, Native, spin_until};

/// With no contention it takes seven accesses to lock and unlock, however many threads there are.
/// It never deadlocks, but a thread can starve.
#[derive(Debug)]
pub struct Fast<M: Mode = Native> {
    /// The thread that started an attempt last.
    latest: AtomicUsize<M>,
    /// The last thread to claim the lock since it was free.
    claim: AtomicU64<M>,
    /// Whether a thread may yet write `claim`, or holds the lock.
    trying: Box<[AtomicBool<M>]>,
}

impl<M: Mode> Lock for Fast<M> {
    fn for_threads(threads: usize) -> Self {
        Self {
            latest: variable("latest"),
            claim: optional().named("claim"),
            trying: array("trying", threads),
        }
    }

    fn lock(&self, me: usize) {
        loop {
            self.latest.set(me);
            self.trying[me].set(true);
            if self.claim.get() != NONE {
                self.trying[me].set(false);
                // Trying again any sooner would only fail again.
                spin_until::<M>(|| self.claim.get() == NONE);
                continue;
            }
            self.claim.set(me as u64);
            if self.latest.get() == me {
                return;
            }
            self.trying[me].set(false);
            for rival in rivals(me, self.trying.len()) {
                spin_until::<M>(|| !self.trying[rival].get());
            }
            if self.claim.get() == me as u64 {
                return self.trying[me].set(true);
            }
        }
    }

    fn unlock(&self, me: usize) {
        self.claim.set(NONE);
        self.trying[me].set(false);
    }
}

/// The fast lock without its `trying` flags.
///
/// **The bug.** Two threads find the lock unclaimed. The later one claims it and enters by the fast
/// path. The earlier one then overwrites the claim, reads back its own, and enters by the slow path.
///
/// **The cure.** On the slow path, wait until nobody else is trying before reading the claim.
#[derive(Debug)]
pub struct FastWithoutTrying<M: Mode = Native>(Fast<M>);

impl<M: Mode> Lock for FastWithoutTrying<M> {
    twin_of!(Fast<M>);

    fn lock(&self, me: usize) {
        let Fast { latest, claim, .. } = &self.0;
        loop {
            latest.set(me);
            if claim.get() != NONE {
                spin_until::<M>(|| claim.get() == NONE);
                continue;
            }
            claim.set(me as u64);
            if latest.get() == me || claim.get() == me as u64 {
                return;
            }
        }
    }
}
