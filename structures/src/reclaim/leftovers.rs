//! Retired nodes that a hazard protected at the last look.
//!
//! They belong to no thread, since the one that retired them may go idle or end. Every collection
//! takes them all, and puts back those that are still protected.

use std::ptr;

use super::garbage::{Garbage, Retired};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::primitive::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::primitive::global;

struct Batch {
    nodes: Vec<Retired>,
    older: *mut Batch,
}

pub(super) struct Leftovers {
    /// A chain of boxed batches. It is only ever taken whole, so there is no ABA.
    newest: AtomicPtr<Batch>,
    /// How many times a thread has given up its hazards, wrapping. Every write is an exchange, so
    /// of two threads that write it, the later sees what the earlier did before.
    departures: AtomicUsize,
}

impl Leftovers {
    /// Those of the whole process.
    pub(super) fn shared() -> &'static Self {
        global!(
            Leftovers = Leftovers {
                newest: AtomicPtr::new(ptr::null_mut()),
                departures: AtomicUsize::new(0),
            }
        )
    }

    /// Says that the caller has cleared its hazards for good. It must [`sweep`](Self::sweep) next.
    pub(super) fn depart(&self) {
        self.departures.fetch_add(1, AcqRel);
    }

    /// Moves the leftovers into `garbage`, has `collect` free what it can, and takes the rest.
    pub(super) fn sweep(&self, garbage: &mut Garbage, collect: impl Fn(&mut Garbage)) {
        loop {
            let departures = self.departures.load(Acquire);
            self.take(garbage);
            if !garbage.is_empty() {
                collect(garbage);
            }
            if garbage.is_empty() {
                return;
            }
            self.put(garbage.drain());
            // A thread that departed meanwhile may have swept while we held the nodes that it had
            // protected, and may have been the last. One that departs later finds them here.
            if self.departures.fetch_add(0, AcqRel) == departures {
                return;
            }
        }
    }

    fn take(&self, garbage: &mut Garbage) {
        if self.newest.load(Relaxed).is_null() {
            return;
        }
        // Acquire pairs with the exchange in `put`.
        let mut next = self.newest.swap(ptr::null_mut(), Acquire);
        while !next.is_null() {
            // SAFETY: the swap made the chain ours, and each batch was boxed.
            let batch = unsafe { Box::from_raw(next) };
            next = batch.older;
            garbage.adopt(batch.nodes);
        }
    }

    fn put(&self, nodes: Vec<Retired>) {
        let mut older = ptr::null_mut();
        let batch = Box::into_raw(Box::new(Batch { nodes, older }));
        while let Err(found) = self.newest.compare_exchange(older, batch, Release, Relaxed) {
            older = found;
            // SAFETY: the batch is ours until the exchange succeeds.
            unsafe { (*batch).older = older };
        }
    }
}
