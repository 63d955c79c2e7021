//! Peterson's lock for two threads (1981).

use super::{Lock, only_two};
use crate::classic::variable::Variable;
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{Atomic, AtomicBool, AtomicUsize, Mode, Native, spin_until};

/// Two flags and a tie-breaker. Once a thread has made its two stores, the other enters at most
/// once before it.
#[derive(Debug)]
pub struct Peterson<M: Mode = Native> {
    /// Up from the start of a thread's `lock` until its `unlock`.
    up: [AtomicBool<M>; 2],
    /// The thread that arrived last, and so waits.
    yielder: AtomicUsize<M>,
}

impl<M: Mode> Peterson<M> {
    /// The lock at this node of a tree of them, named apart from the others in traces.
    pub(super) fn at_node(node: usize) -> Self {
        Self {
            up: [0, 1].map(|side| Atomic::default().indexed("up", 2 * node + side)),
            yielder: Atomic::default().indexed("yielder", node),
        }
    }
}

impl<M: Mode> Lock for Peterson<M> {
    fn most_threads() -> usize {
        2
    }

    fn for_threads(threads: usize) -> Self {
        only_two(threads);
        Self {
            yielder: Atomic::default().named("yielder"),
            ..Self::at_node(0)
        }
    }

    fn lock(&self, me: usize) {
        self.up[me].set(true);
        self.yielder.set(me);
        spin_until::<M>(|| !self.up[1 - me].get() || self.yielder.get() != me);
    }

    fn unlock(&self, me: usize) {
        self.up[me].set(false);
    }
}

/// Peterson's lock with its two stores swapped.
///
/// **The bug.** A thread yields before its flag is up. The other yields after it, sees no flag and
/// enters. The first then raises its flag, finds that it is no longer the yielder, and enters too.
///
/// **The cure.** Raise the flag first.
#[derive(Debug)]
pub struct PetersonSwapped<M: Mode = Native>(Peterson<M>);

impl<M: Mode> Lock for PetersonSwapped<M> {
    twin_of!(Peterson<M>);

    fn lock(&self, me: usize) {
        let Peterson { up, yielder } = &self.0;
        yielder.set(me);
        up[me].set(true);
        spin_until::<M>(|| !up[1 - me].get() || yielder.get() != me);
    }
}

/// Peterson's lock with `Release` stores and `Acquire` loads in `lock`.
///
/// **The bug.** Those orderings let a load overtake an earlier store to another location, and x86
/// does just that. Each thread's stores wait in its core's buffer while it reads the other's flag
/// as down, and both enter. No interleaving shows this: it takes real cores, or loom.
///
/// **The cure.** Use `SeqCst`, or put a `SeqCst` fence after each store.
#[derive(Debug)]
pub struct PetersonReleaseAcquire<M: Mode = Native>(Peterson<M>);

impl<M: Mode> Lock for PetersonReleaseAcquire<M> {
    twin_of!(Peterson<M>);

    fn lock(&self, me: usize) {
        let Peterson { up, yielder } = &self.0;
        // These pair with the other thread's loads below, which is not enough.
        up[me].store(true, Release);
        yielder.store(me, Release);
        spin_until::<M>(|| !up[1 - me].load(Acquire) || yielder.load(Acquire) != me);
    }
}

/// Peterson's flags with no tie-breaker.
///
/// **The bug.** If both threads raise their flags before either looks, each waits for ever for the
/// other's to drop.
///
/// **The cure.** Let one of them give way, as Peterson's and Dekker's locks do.
#[derive(Debug)]
pub struct FlagThenWait<M: Mode = Native>(Peterson<M>);

impl<M: Mode> Lock for FlagThenWait<M> {
    twin_of!(Peterson<M>);

    fn lock(&self, me: usize) {
        self.0.up[me].set(true);
        spin_until::<M>(|| !self.0.up[1 - me].get());
    }
}
