//! One thread's retired nodes, and the memory that it keeps for its next ones.

use std::alloc::Layout;
use std::mem::{MaybeUninit, needs_drop};

use super::spares::{Batch, Spares};
use crate::sync::primitive::dealloc;

/// How many bytes are retired between two collections, and the most that are kept as spares.
const BATCH_BYTES: usize = 8192;
/// What the smallest node counts for, so that at most 128 are retired between two collections.
const LEAST_BYTES: usize = 64;

/// A boxed node of any type.
pub(super) struct Retired {
    node: *mut u8,
    layout: Layout,
    drop: Option<unsafe fn(*mut u8)>,
}

pub(super) struct Garbage {
    retired: Vec<Retired>,
    /// Bytes retired since the last collection.
    bytes: usize,
    /// Unused allocations, all of `spare_layout`, which is the last that was asked for.
    spares: Batch,
    spare_layout: Layout,
    /// The hazards of the last collection, kept for the allocation.
    hazards: Vec<usize>,
}

impl Garbage {
    pub(super) fn new() -> Self {
        Self {
            retired: Vec::new(),
            bytes: 0,
            spares: Vec::new(),
            spare_layout: Layout::new::<()>(),
            hazards: Vec::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.retired.is_empty()
    }

    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.bytes >= BATCH_BYTES
    }

    /// # Safety
    ///
    /// As for [`free_after_epoch`](super::free_after_epoch).
    #[inline]
    pub(super) unsafe fn add<N>(&mut self, node: *mut N, bytes: usize) {
        const { assert!(size_of::<N>() > 0) };
        // SAFETY: `collect` calls this once, on `node`.
        let drop: unsafe fn(*mut u8) = |node| unsafe { node.cast::<N>().drop_in_place() };
        self.retired.push(Retired {
            node: node.cast(),
            layout: Layout::new::<N>(),
            drop: needs_drop::<N>().then_some(drop),
        });
        self.bytes += bytes.max(LEAST_BYTES);
    }

    /// Takes over nodes that another thread retired.
    pub(super) fn adopt(&mut self, nodes: Vec<Retired>) {
        self.retired.extend(nodes);
    }

    /// Gives up the retired nodes.
    pub(super) fn drain(&mut self) -> Vec<Retired> {
        self.retired.drain(..).collect()
    }

    /// Makes the spares those for an `N`.
    #[inline]
    fn keep_spares_for<N>(&mut self) {
        if self.spare_layout != Layout::new::<N>() {
            self.free_spares();
            self.spare_layout = Layout::new::<N>();
        }
    }

    fn most_spares(&self) -> usize {
        BATCH_BYTES / self.spare_layout.size().max(1)
    }

    /// Hands the spares over if this thread has as many as it may keep, or any if `is_eager`.
    #[cold]
    pub(super) fn share_surplus<N>(&mut self, shared: &Spares<N>, is_eager: bool) {
        self.keep_spares_for::<N>();
        if !self.spares.is_empty() && (is_eager || self.spares.len() >= self.most_spares()) {
            // SAFETY: they are for an `N`.
            unsafe { shared.give(&mut self.spares) };
        }
    }

    /// Memory for an `N`, if this thread or the structure has some to spare.
    #[inline]
    pub(super) fn spare<N>(&mut self, shared: &Spares<N>) -> Option<Box<MaybeUninit<N>>> {
        self.keep_spares_for::<N>();
        if self.spares.is_empty() {
            self.spares = shared.take()?;
        }
        // SAFETY: a spare came from a `Box` of this layout, and nobody else refers to it.
        (self.spares.pop()).map(|spare| unsafe { Box::from_raw(spare.cast()) })
    }

    /// Drops each retired node that is not among `hazards`, and frees or keeps its memory.
    ///
    /// # Safety
    ///
    /// No thread uses a retired node whose address is not among `hazards`.
    pub(super) unsafe fn collect(&mut self, hazards: impl Iterator<Item = usize>) {
        self.bytes = 0;
        self.hazards.clear();
        self.hazards.extend(hazards.filter(|&address| address != 0));
        self.hazards.sort_unstable();
        let most_spares = self.most_spares();
        self.retired.retain(|&Retired { node, layout, drop }| {
            if self.hazards.binary_search(&node.addr()).is_ok() {
                return true;
            }
            if let Some(drop) = drop {
                // SAFETY: nobody uses the node, and it leaves the list here.
                unsafe { drop(node) };
            }
            if layout == self.spare_layout && self.spares.len() < most_spares {
                self.spares.push(node);
            } else {
                // SAFETY: it came from a `Box` of this layout, which is not zero-sized.
                unsafe { dealloc(node, layout) };
            }
            false
        });
    }

    #[cold]
    pub(super) fn free_spares(&mut self) {
        for spare in self.spares.drain(..) {
            // SAFETY: it came from a `Box` of this layout, which is not zero-sized.
            unsafe { dealloc(spare, self.spare_layout) };
        }
    }
}
