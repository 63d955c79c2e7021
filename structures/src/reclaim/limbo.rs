//! Retired nodes that still hold a value of the user's.
//!
//! A list's readers compare with a removed key until they unpin, so the key must outlive its
//! removal. Left to the global collector, it would be dropped on any thread, perhaps after the list
//! and all that the key borrows, and its panic would land in unrelated code. So the collector only
//! raises a flag, and the list drops its own keys.

use std::collections::VecDeque;
use std::sync::Arc;
use std::{iter, ptr};

use crossbeam_epoch::Guard;

use crate::collection::drop_all;
use crate::sync::Mode;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::primitive::Mutex;
use crate::sync::primitive::atomic::{AtomicBool, AtomicPtr, AtomicUsize};

/// How many nodes are retired between two collections.
const BATCH: usize = 64;

/// A node that can wait in a [`Limbo`].
pub(crate) trait Retire: Sized {
    /// A link for the limbo's use alone.
    fn retired_link(&self) -> &AtomicPtr<Self>;
}

/// A chain of retired nodes, which it owns.
struct Batch<N: Retire>(*mut N);

impl<N: Retire> Drop for Batch<N> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| {
            // SAFETY: a batch is dropped only when nobody can reach its nodes, which were boxed.
            let node = (!self.0.is_null()).then(|| unsafe { Box::from_raw(self.0) })?;
            self.0 = node.retired_link().load(Relaxed);
            Some(node)
        }));
    }
}

pub(crate) struct Limbo<N: Retire> {
    /// The chain of nodes that are in no batch yet.
    fresh: AtomicPtr<N>,
    /// How many nodes have been retired, wrapping.
    retired: AtomicUsize,
    /// Oldest first, each with a flag that is raised once nobody can reach it. Nobody waits for
    /// the lock: a thread that finds it taken leaves the work to a later one.
    batches: Mutex<VecDeque<(Arc<AtomicBool>, Batch<N>)>>,
}

impl<N: Retire> Limbo<N> {
    pub(crate) fn new() -> Self {
        Self {
            fresh: AtomicPtr::new(ptr::null_mut()),
            retired: AtomicUsize::new(0),
            batches: Mutex::default(),
        }
    }

    /// Takes `node` over. This drops nothing.
    ///
    /// # Safety
    ///
    /// `node` came from a `Box`, has been unlinked, and is retired once. Only pinned threads use it.
    pub(crate) unsafe fn retire(&self, node: *mut N) {
        // SAFETY: the node cannot be freed before it is in the chain.
        let link = unsafe { (*node).retired_link() };
        let mut newest = self.fresh.load(Relaxed);
        loop {
            link.store(newest, Relaxed);
            // Release pairs with the swap in `collect`.
            match self.fresh.compare_exchange(newest, node, Release, Relaxed) {
                Ok(_) => return,
                Err(found) => newest = found,
            }
        }
    }

    /// Counts one removal, and now and then drops the nodes that nobody can reach any more.
    pub(crate) fn collect<M: Mode>(&self, guard: &Guard) {
        if !M::TESTING && self.retired.fetch_add(1, Relaxed) % BATCH != BATCH - 1 {
            return;
        }
        let Ok(mut batches) = self.batches.try_lock() else {
            return;
        };
        let unreachable = Arc::new(AtomicBool::new(false));
        let batch = Batch(self.fresh.swap(ptr::null_mut(), Acquire));
        batches.push_back((Arc::clone(&unreachable), batch));
        // Release pairs with the load below, and passes on the collector's knowledge that every
        // thread that could reach the batch has unpinned.
        guard.defer(move || unreachable.store(true, Release));
        let ripe = batches
            .iter()
            .take_while(|(flag, _)| flag.load(Acquire))
            .count();
        let ripe = Vec::from_iter(batches.drain(..ripe));
        // Neither other people's deferred functions nor the user's `Drop` run under the lock.
        drop(batches);
        guard.flush();
        drop(ripe);
    }
}

impl<N: Retire> Drop for Limbo<N> {
    fn drop(&mut self) {
        drop(Batch(self.fresh.load(Relaxed)));
    }
}
