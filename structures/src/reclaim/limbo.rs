//! Retired nodes that still hold a value of the user's.
//!
//! A sorted collection's readers compare with a removed key until they unpin, so the key must
//! outlive its removal. Left to the global collector, it would be dropped on any thread, perhaps
//! after the collection and all that the key borrows, and its panic would land in unrelated code.
//! So the collector only raises a flag, and the collection's own operations drop its keys.

use std::collections::VecDeque;
use std::iter;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crossbeam_epoch::Guard;

use crate::collection::drop_all;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::primitive::Mutex;
use crate::sync::primitive::atomic::{AtomicBool, AtomicPtr};
use crate::sync::{Mode, Native};

/// One operation in this many collects. It is drawn at random: a shared count would make readers
/// write, and a thread's own could fall in step with its use of several collections.
const PERIOD: usize = 128;

/// A node that can wait in a [`Limbo`].
pub(crate) trait Retire: Sized {
    /// Chains `node` to the one that was retired before it, or to null.
    ///
    /// # Safety
    ///
    /// `node` is retired, and not yet freed.
    unsafe fn set_older(node: NonNull<Self>, older: *mut Self);

    /// What `set_older` was last given.
    ///
    /// # Safety
    ///
    /// As for `set_older`.
    unsafe fn older(node: NonNull<Self>) -> *mut Self;

    /// Drops `node`, and frees its memory even if that panics.
    ///
    /// # Safety
    ///
    /// Nobody uses `node` again.
    unsafe fn free(node: NonNull<Self>);
}

/// A node that nobody else can reach.
struct Unreachable<N: Retire>(NonNull<N>);

impl<N: Retire> Drop for Unreachable<N> {
    fn drop(&mut self) {
        // SAFETY: nobody else can reach it.
        unsafe { N::free(self.0) }
    }
}

/// A chain of retired nodes, which it owns. It is dropped only when nobody can reach them.
struct Batch<N: Retire>(*mut N);

impl<N: Retire> Drop for Batch<N> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| {
            let node = NonNull::new(self.0)?;
            // SAFETY: it is retired, and ours to free.
            self.0 = unsafe { N::older(node) };
            Some(Unreachable(node))
        }));
    }
}

pub(crate) struct Limbo<N: Retire> {
    /// The chain of nodes that are in no batch yet.
    fresh: AtomicPtr<N>,
    /// Oldest first, each with a flag that is raised once nobody can reach it. Nobody waits for
    /// the lock: a thread that finds it taken leaves the work to a later one.
    batches: Mutex<VecDeque<(Arc<AtomicBool>, Batch<N>)>>,
}

impl<N: Retire> Limbo<N> {
    pub(crate) fn new() -> Self {
        Self {
            fresh: AtomicPtr::new(ptr::null_mut()),
            batches: Mutex::default(),
        }
    }

    /// Takes `node` over. This drops nothing.
    ///
    /// # Safety
    ///
    /// `node` has been unlinked, and is retired once. Only pinned threads use it.
    pub(crate) unsafe fn retire(&self, node: NonNull<N>) {
        let mut newest = self.fresh.load(Relaxed);
        loop {
            // SAFETY: the node cannot be freed before it is in the chain.
            unsafe { N::set_older(node, newest) };
            // Release pairs with the swap in `collect`.
            match (self.fresh).compare_exchange(newest, node.as_ptr(), Release, Relaxed) {
                Ok(_) => return,
                Err(found) => newest = found,
            }
        }
    }

    /// Whether the caller is to [`collect`](Self::collect). Every operation asks as it ends, reads
    /// included, so that memory comes back after the last removal.
    #[inline]
    pub(crate) fn is_due<M: Mode>(&self) -> bool {
        // Under loom the draw is always 0.
        (M::TESTING && !self.fresh.load(Relaxed).is_null()) || Native::random(PERIOD) == 1
    }

    /// Drops the nodes that nobody can reach any more.
    #[cold]
    pub(crate) fn collect(&self, guard: &Guard) {
        let Ok(mut batches) = self.batches.try_lock() else {
            return;
        };
        if !self.fresh.load(Relaxed).is_null() {
            let unreachable = Arc::new(AtomicBool::new(false));
            let batch = Batch(self.fresh.swap(ptr::null_mut(), Acquire));
            batches.push_back((Arc::clone(&unreachable), batch));
            // Release pairs with the load below, and passes on the collector's knowledge that
            // every thread that could reach the batch has unpinned.
            guard.defer(move || unreachable.store(true, Release));
        }
        if batches.is_empty() {
            return batches.shrink_to_fit();
        }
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
