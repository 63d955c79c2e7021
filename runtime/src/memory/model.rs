//! The C++20 memory model, as vector clocks and a list of stores for each atomic.
//!
//! A load may read any store from the latest that its thread knows of. A thread knows of a store
//! that it made or read, and learns what another knows by acquiring from it:
//!
//! ```text
//! thread 0: data.store(1, Relaxed)   flag.store(1, Release)
//! thread 1: flag.load(Acquire) = 1   data.load(Relaxed)       knows of data = 1, so must read it
//! thread 2: flag.load(Relaxed) = 1   data.load(Relaxed)       may still read 0
//! ```
//!
//! Modification order, and the total order of `SeqCst` accesses, are the order of execution, and a
//! load never reads a store that is yet to run. So every outcome is one that C++20 allows, but some
//! that it allows never occur.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

use super::clock::{Clock, Time};
use crate::event::EventId;
use crate::thread::ThreadId;

/// The stores that are kept of one atomic. To forget one only means that no load reads it.
const STORES: usize = 6;

/// What a thread knows, or what a store passes on.
#[derive(Clone, Debug, Default)]
struct View {
    /// What happens before, which decides whether accesses race.
    ordered: Clock,
    /// What a load can no longer overlook. `SeqCst` and real time add to this alone.
    visible: Clock,
}

impl View {
    fn join(&mut self, other: &Self) {
        self.ordered.join(&other.ordered);
        self.visible.join(&other.visible);
    }
}

#[derive(Debug, Default)]
struct ThreadViews {
    now: View,
    /// What its relaxed loads have read, which an acquire fence would make known.
    acquirable: View,
    /// What it knew at its last release fence, which its relaxed stores pass on.
    fenced: View,
}

#[derive(Debug, Default)]
struct Store {
    value: u128,
    event: Option<EventId>,
    writer: Option<ThreadId>,
    released: View,
    /// When each thread first wrote or read it. Whoever knows of that cannot read an older store.
    observed: Clock,
    /// Whether a `SeqCst` access wrote or read it, so that no later one can read an older store.
    is_seq_cst: bool,
}

/// An index into the model's atomics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AtomicId(u32);

#[derive(Debug, Default)]
struct History {
    /// In modification order, and never empty.
    stores: Vec<Store>,
    /// Whether code that we cannot see reads and writes it too. Loads then read the latest store,
    /// since that code does, and a stale load before it would skip its synchronization.
    is_native: bool,
    /// Whether such code has made the latest store, so that its value is yet to be read.
    awaits_value: bool,
}

impl History {
    fn latest(&mut self) -> &mut Store {
        self.stores.last_mut().expect("an atomic has a store")
    }

    fn push(&mut self, store: Store) {
        if self.stores.len() == STORES {
            self.stores.remove(0);
        }
        self.stores.push(store);
    }
}

/// What a load read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loaded {
    pub(crate) value: u128,
    pub(crate) missed: Option<EventId>,
}

#[derive(Debug, Default)]
pub(crate) struct Model {
    threads: Vec<ThreadViews>,
    /// Those from `atomics_in_use` on are kept only for their allocations.
    atomics: Vec<History>,
    atomics_in_use: usize,
    /// What was visible at any `SeqCst` fence so far.
    seq_cst_fences: Clock,
    /// What was visible at any `SeqCst` store so far, and the stores that `SeqCst` loads have read.
    seq_cst_accesses: Clock,
    /// What was visible to any operation that has returned.
    returned: Clock,
}

fn acquires(ordering: Ordering) -> bool {
    matches!(ordering, Acquire | AcqRel | SeqCst)
}

fn releases(ordering: Ordering) -> bool {
    matches!(ordering, Release | AcqRel | SeqCst)
}

impl Model {
    pub(crate) fn clear(&mut self) {
        self.threads.clear();
        self.atomics_in_use = 0;
        (self.seq_cst_fences, self.seq_cst_accesses, self.returned) = Default::default();
    }

    pub(crate) fn add_thread(&mut self) {
        self.threads.push(ThreadViews::default());
        self.tick(ThreadId::new(self.threads.len() - 1));
    }

    /// What happens before the thread's next access.
    pub(crate) fn ordered(&self, thread: ThreadId) -> &Clock {
        &self.threads[thread.index()].now.ordered
    }

    fn time(&self, thread: ThreadId) -> Time {
        self.ordered(thread).get(thread)
    }

    /// Follows every step that lets others learn the thread's time, so that what it does next is
    /// not known with it.
    fn tick(&mut self, thread: ThreadId) {
        let now = &mut self.threads[thread.index()].now;
        now.ordered.tick(thread);
        now.visible.tick(thread);
    }

    /// Makes all that `from` has done happen before all that `to` will do.
    pub(crate) fn order(&mut self, from: ThreadId, to: ThreadId) {
        if let Ok([earlier, later]) = self.threads.get_disjoint_mut([from.index(), to.index()]) {
            later.now.join(&earlier.now);
            self.tick(from);
        }
    }

    pub(crate) fn note_return(&mut self, thread: ThreadId) {
        (self.returned).join(&self.threads[thread.index()].now.visible);
        self.tick(thread);
    }

    pub(crate) fn see_returned(&mut self, thread: ThreadId) {
        (self.threads[thread.index()].now.visible).join(&self.returned);
    }

    /// An atomic whose first value was written by plain code.
    pub(crate) fn add_atomic(&mut self, value: u128) -> AtomicId {
        if self.atomics_in_use == self.atomics.len() {
            self.atomics.push(History::default());
        }
        let history = &mut self.atomics[self.atomics_in_use];
        (history.is_native, history.awaits_value) = (false, false);
        history.stores.clear();
        history.stores.push(Store {
            value,
            ..Store::default()
        });
        self.atomics_in_use += 1;
        AtomicId(self.atomics_in_use as u32 - 1)
    }

    /// Compares the model with the `value` in memory, before an access.
    pub(crate) fn refresh(&mut self, atomic: AtomicId, value: u128) {
        let history = &mut self.atomics[atomic.0 as usize];
        if std::mem::take(&mut history.awaits_value) {
            history.latest().value = value;
        } else if history.latest().value != value {
            self.note_unseen_store(atomic, value);
        }
    }

    /// We know neither who stored `value` nor how, so it counts as released by every thread.
    pub(crate) fn note_unseen_store(&mut self, atomic: AtomicId, value: u128) {
        let mut store = Store {
            value,
            ..Store::default()
        };
        for thread in 0..self.threads.len() {
            store.released.join(&self.threads[thread].now);
            self.tick(ThreadId::new(thread));
        }
        let stores = &mut self.atomics[atomic.0 as usize].stores;
        stores.clear();
        stores.push(store);
    }

    /// How many stores before the latest a load may read.
    pub(crate) fn older(&self, thread: ThreadId, atomic: AtomicId, ordering: Ordering) -> usize {
        let history = &self.atomics[atomic.0 as usize];
        if history.is_native {
            return 0;
        }
        let visible = &self.threads[thread.index()].now.visible;
        let hides_older = |store: &Store| {
            visible.knows_any(&store.observed)
                || (ordering == SeqCst
                    && (store.is_seq_cst || self.seq_cst_fences.knows_any(&store.observed)))
        };
        let later = history.stores[1..].iter().rev();
        later.take_while(|store| !hides_older(store)).count()
    }

    /// Reads the store that is `age` before the latest, or the oldest that may be read.
    pub(crate) fn load(
        &mut self,
        thread: ThreadId,
        atomic: AtomicId,
        ordering: Ordering,
        age: usize,
    ) -> Loaded {
        let age = match age {
            0 => 0,
            _ => age.min(self.older(thread, atomic, ordering)),
        };
        let time = self.time(thread);
        let stores = &mut self.atomics[atomic.0 as usize].stores;
        let index = stores.len() - 1 - age;
        let missed = stores.get(index + 1).and_then(|store| store.event);
        let (store, views) = (&mut stores[index], &mut self.threads[thread.index()]);
        store.observed.note_first(thread, time);
        match acquires(ordering) {
            true => views.now.join(&store.released),
            false => views.acquirable.join(&store.released),
        }
        let loaded = Loaded {
            value: store.value,
            missed,
        };
        if ordering == SeqCst {
            store.is_seq_cst = true;
            // A later fence must see this store, but not the reader's own earlier ones, which may
            // still be in its store buffer. A hazard pointer that lacks its fence fails just so.
            if let Some(writer) = store.writer {
                let known = self.seq_cst_accesses.get(writer);
                (self.seq_cst_accesses).set(writer, known.max(store.observed.get(writer)));
            }
        }
        loaded
    }

    /// Adds a store. That of a read-modify-write, which has just loaded the latest store,
    /// `continues` its release sequence.
    pub(crate) fn store(
        &mut self,
        thread: ThreadId,
        atomic: AtomicId,
        ordering: Ordering,
        (value, event): (u128, EventId),
        continues: bool,
    ) {
        let (views, history) = (
            &self.threads[thread.index()],
            &mut self.atomics[atomic.0 as usize],
        );
        let mut store = Store {
            value,
            event: Some(event),
            writer: Some(thread),
            released: match releases(ordering) {
                true => views.now.clone(),
                false => views.fenced.clone(),
            },
            observed: Clock::default(),
            is_seq_cst: ordering == SeqCst,
        };
        store.observed.set(thread, views.now.ordered.get(thread));
        if continues {
            store.released.join(&history.latest().released);
        }
        if ordering == SeqCst {
            self.seq_cst_accesses.join(&views.now.visible);
        }
        history.push(store);
        self.tick(thread);
    }

    /// A read-modify-write that is about to run out of our sight. It counts as `SeqCst`.
    pub(crate) fn native_update(&mut self, thread: ThreadId, atomic: AtomicId, event: EventId) {
        self.seq_cst_barrier(thread);
        let old = self.load(thread, atomic, SeqCst, 0).value;
        self.store(thread, atomic, SeqCst, (old, event), true);
        self.seq_cst_barrier(thread);
        let history = &mut self.atomics[atomic.0 as usize];
        (history.is_native, history.awaits_value) = (true, true);
    }

    /// A volatile read sees the latest write, so an acquire fence after it must see all that came
    /// before that writer's release fence, as it would after a relaxed load. Seqlocks rest on that.
    pub(crate) fn volatile_read(&mut self, thread: ThreadId) {
        let mut fenced = Clock::default();
        self.threads
            .iter()
            .for_each(|views| fenced.join(&views.fenced.visible));
        self.threads[thread.index()]
            .acquirable
            .visible
            .join(&fenced);
    }

    pub(crate) fn fence(&mut self, thread: ThreadId, ordering: Ordering) {
        let views = &mut self.threads[thread.index()];
        if acquires(ordering) {
            views.now.join(&views.acquirable);
        }
        if ordering == SeqCst {
            self.seq_cst_barrier(thread);
        }
        let views = &mut self.threads[thread.index()];
        if releases(ordering) {
            views.fenced.clone_from(&views.now);
            self.tick(thread);
        }
    }

    /// What a `SeqCst` fence has beyond an `AcqRel` one: its place in the total order.
    pub(crate) fn seq_cst_barrier(&mut self, thread: ThreadId) {
        let visible = &mut self.threads[thread.index()].now.visible;
        visible.join(&self.seq_cst_fences);
        visible.join(&self.seq_cst_accesses);
        self.seq_cst_fences.join(visible);
        self.tick(thread);
    }

    /// A `SeqCst` fence on `caller`, then on every thread, and then on `caller` again, with each
    /// round ordered after the last. That is what Linux's `membarrier` promises.
    pub(crate) fn fence_all(&mut self, caller: ThreadId) {
        self.fence(caller, SeqCst);
        let threads = (0..self.threads.len()).map(ThreadId::new);
        for thread in threads.clone() {
            self.order(caller, thread);
            self.fence(thread, SeqCst);
        }
        threads.for_each(|thread| self.order(thread, caller));
        self.fence(caller, SeqCst);
    }
}
