//! Memory for nodes, on its way from the threads that retire them to those that allocate them.
//!
//! Without this a producer would allocate every node and a consumer free it, and allocators are
//! slowest at just that.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::{array, ptr};

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::primitive::atomic::AtomicPtr;
use crate::sync::primitive::{LOOM, dealloc};

/// The most batches that wait to be taken.
const BATCHES: usize = if LOOM { 1 } else { 8 };

/// Unused allocations, each from a `Box` of one layout, which is not zero-sized.
pub(super) type Batch = Vec<*mut u8>;

/// A structure's spare memory for nodes of type `N`. It is freed with the structure.
pub(crate) struct Spares<N> {
    /// Each is null, or a boxed batch that belongs to whoever swaps it out.
    batches: [AtomicPtr<Batch>; BATCHES],
    layout: PhantomData<fn() -> N>,
}

impl<N> Spares<N> {
    pub(crate) fn new() -> Self {
        Self {
            batches: array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            layout: PhantomData,
        }
    }

    /// Takes over the batch, unless there is no room for it.
    ///
    /// # Safety
    ///
    /// Its allocations have the layout of `N`.
    #[cold]
    pub(super) unsafe fn give(&self, batch: &mut Batch) {
        let Some(place) = self.batches.iter().find(|it| it.load(Relaxed).is_null()) else {
            return;
        };
        let boxed = Box::into_raw(Box::new(std::mem::take(batch)));
        // Release pairs with the swap in `take`.
        if (place.compare_exchange(ptr::null_mut(), boxed, Release, Relaxed)).is_err() {
            // SAFETY: nobody else has seen it.
            *batch = *unsafe { Box::from_raw(boxed) };
        }
    }

    /// A batch, ready for the calling thread to fill.
    #[inline]
    pub(super) fn take(&self) -> Option<Batch> {
        self.swap_out().map(warm)
    }

    #[inline]
    fn swap_out(&self) -> Option<Batch> {
        let place = self.batches.iter().find(|it| !it.load(Relaxed).is_null())?;
        let boxed = place.swap(ptr::null_mut(), Acquire);
        // SAFETY: the swap made it ours.
        (!boxed.is_null()).then(|| *unsafe { Box::from_raw(boxed) })
    }
}

/// The batch is in another core's cache. Without these two steps, each node would cost a cache miss
/// to the thread that fills it, and another to the one that reads it.
#[cold]
fn warm(mut batch: Batch) -> Batch {
    // Nodes that are linked in the order of their addresses are prefetched as they are followed.
    batch.sort_unstable();
    for &spare in &batch {
        // These misses overlap, which those of operations cannot, since each ends in an exchange.
        // SAFETY: the allocation is ours and unused, and has at least one byte.
        unsafe { spare.write_volatile(0) };
    }
    batch
}

impl<N> Drop for Spares<N> {
    fn drop(&mut self) {
        for spare in std::iter::from_fn(|| self.swap_out()).flatten() {
            // SAFETY: `give` was promised its layout.
            unsafe { dealloc(spare, Layout::new::<N>()) };
        }
    }
}
