//! A node and its tower of links, in one allocation.

use std::alloc::{Layout, alloc, handle_alloc_error};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, offset_of};
use std::ptr::NonNull;

use super::slabs::{Slabs, Slot};
use crate::reclaim::Retire;
use crate::sync::Ordering::{AcqRel, Relaxed, Release, SeqCst};
use crate::sync::primitive::{atomic, dealloc, prefetch};
use crate::sync::{AtomicPtr, Mode};

/// On a node's link: the node is on its way out, and the link is fixed. On the head's bottom link:
/// a pop has claimed the first node.
pub(super) const MARKED: usize = 1;
/// On a node's bottom link, beside `MARKED`: the node went to the pop that claimed it.
pub(super) const POPPED: usize = 2;
const TAGS: usize = MARKED | POPPED;

pub(super) fn has_tag<N>(link: *mut N, tag: usize) -> bool {
    link.addr() & tag != 0
}

pub(super) fn tagged<N>(link: *mut N, tags: usize) -> *mut N {
    link.map_addr(|address| address | tags)
}

pub(super) fn untagged<N>(link: *mut N) -> *mut N {
    link.map_addr(|address| address & !TAGS)
}

/// Leads to the next node of one level, or is null.
pub(super) type Link<K, V, M> = AtomicPtr<Node<K, V, M>, M>;

/// Asks the cache for the node that `link` leads to.
#[inline(always)]
pub(super) fn prefetch_target<K, V, M: Mode>(link: &Link<K, V, M>) {
    let node = link.load_untraced(Relaxed);
    prefetch(node.wrapping_byte_add(offset_of!(Node<K, V, M>, key)));
}

/// The key is beside the tower, since a search reads those two.
#[repr(C)]
pub(crate) struct Node<K, V, M: Mode> {
    value: V,
    /// The number of links in the tower, at least 1.
    height: u8,
    /// At how many levels the node is linked, or may yet be. Whoever takes it to 0 retires the node.
    levels: atomic::AtomicU8,
    /// Its place in a slab, unless it came from the allocator.
    slot: Option<Slot>,
    key: K,
    tower: [Link<K, V, M>; 0],
}

impl<K, V, M: Mode> Node<K, V, M> {
    /// The height from which nodes go into slabs. One node in eight is as tall.
    const TALL: usize = if M::TESTING { 3 } else { 4 };

    #[inline]
    fn layout(height: usize) -> Layout {
        let size = offset_of!(Self, tower) + height * size_of::<Link<K, V, M>>();
        let layout = Layout::from_size_align(size, align_of::<Self>());
        layout.expect("a node fits in memory").pad_to_align()
    }
}

/// Nobody follows a marked link once its node is unlinked, so the limbo may have the bottom one.
/// Its tags stay.
impl<K, V, M: Mode> Retire for Node<K, V, M> {
    unsafe fn set_older(node: NonNull<Self>, older: *mut Self) {
        // SAFETY: it is not yet freed.
        let link = unsafe { NodeRef::new(node) }.bottom();
        let tags = link.load_untraced(Relaxed).addr() & TAGS;
        // Whoever reads this also sees the unlinking, and so fails to unlink the node again.
        link.store_untraced(tagged(older, tags), Release);
    }

    unsafe fn older(node: NonNull<Self>) -> *mut Self {
        // SAFETY: it is not yet freed.
        untagged(
            unsafe { NodeRef::new(node) }
                .bottom()
                .load_untraced(Relaxed),
        )
    }

    unsafe fn free(node: NonNull<Self>) {
        drop(Owned(node));
    }
}

/// A node that no other thread can reach.
pub(super) struct Owned<K, V, M: Mode>(NonNull<Node<K, V, M>>);

impl<K, V, M: Mode> Owned<K, V, M> {
    /// A node with one link to each of `successors`, from the bottom up.
    ///
    /// # Safety
    ///
    /// The node is freed before `slabs` is dropped, if at all.
    #[inline]
    pub(super) unsafe fn new(
        key: K,
        value: V,
        successors: &[*mut Node<K, V, M>],
        slabs: &Slabs,
    ) -> Self {
        let height = successors.len();
        assert!((1..=usize::from(u8::MAX)).contains(&height));
        let layout = Node::<K, V, M>::layout(height);
        let is_tall = height >= Node::<K, V, M>::TALL;
        let (node, slot) = is_tall.then(|| slabs.allocate(layout)).flatten().unzip();
        // SAFETY: the layout has room for a link, so its size is not 0.
        let Some(node) = node.or_else(|| NonNull::new(unsafe { alloc(layout) })) else {
            handle_alloc_error(layout)
        };
        let node = node.cast::<Node<K, V, M>>();
        // SAFETY: the memory is ours, and has room for a node and `height` links after its key.
        unsafe {
            node.write(Node {
                value,
                height: height as u8,
                levels: atomic::AtomicU8::new(height as u8),
                slot,
                key,
                tower: [],
            });
            let tower = (&raw mut (*node.as_ptr()).tower).cast::<Link<K, V, M>>();
            for (level, &next) in successors.iter().enumerate() {
                tower
                    .add(level)
                    .write(Link::new(next).indexed("next", level));
            }
        }
        Self(node)
    }

    /// # Safety
    ///
    /// Nobody else uses `node` again.
    pub(super) unsafe fn take(node: NodeRef<'_, K, V, M>) -> Self {
        Self(node.node)
    }

    pub(super) fn get(&self) -> NodeRef<'_, K, V, M> {
        // SAFETY: the node lives as long as `self`.
        unsafe { NodeRef::new(self.0) }
    }

    /// Gives the node up, once it has been linked.
    pub(super) fn release(self) -> NonNull<Node<K, V, M>> {
        ManuallyDrop::new(self).0
    }

    pub(super) fn into_entry(self) -> (K, V) {
        let layout = Node::<K, V, M>::layout(self.get().links().len());
        let node = self.release();
        // SAFETY: the node is ours, has this layout, and is not used again. Links need no drop,
        // and `new` was promised that the slabs are still there.
        unsafe {
            let Node {
                key, value, slot, ..
            } = node.read();
            match slot {
                Some(slot) => slot.vacate(node.cast(), layout),
                None => dealloc(node.as_ptr().cast(), layout),
            }
            (key, value)
        }
    }
}

impl<K, V, M: Mode> Drop for Owned<K, V, M> {
    fn drop(&mut self) {
        drop(Self(self.0).into_entry());
    }
}

/// A node that is not freed during `'g`. A plain reference would not reach the tower.
pub(crate) struct NodeRef<'g, K, V, M: Mode> {
    node: NonNull<Node<K, V, M>>,
    lifetime: PhantomData<&'g Node<K, V, M>>,
}

impl<'g, K, V, M: Mode> NodeRef<'g, K, V, M> {
    /// # Safety
    ///
    /// `node` came from [`Owned`], and is not freed during `'g`.
    #[inline(always)]
    pub(super) unsafe fn new(node: NonNull<Node<K, V, M>>) -> Self {
        Self {
            node,
            lifetime: PhantomData,
        }
    }

    #[inline(always)]
    pub(super) fn raw(self) -> NonNull<Node<K, V, M>> {
        self.node
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *mut Node<K, V, M> {
        self.node.as_ptr()
    }

    #[inline(always)]
    pub(crate) fn key(self) -> &'g K {
        // SAFETY: the node is not freed during `'g`, and this field never changes.
        unsafe { &(*self.as_ptr()).key }
    }

    #[inline(always)]
    pub(crate) fn value(self) -> &'g V {
        // SAFETY: as for the key.
        unsafe { &(*self.as_ptr()).value }
    }

    /// Its links, from the bottom up.
    #[inline(always)]
    pub(super) fn links(self) -> &'g [Link<K, V, M>] {
        // SAFETY: `Owned::new` wrote this many, and the pointer covers the whole allocation.
        unsafe {
            let tower = &raw const (*self.as_ptr()).tower;
            std::slice::from_raw_parts(tower.cast(), (*self.as_ptr()).height.into())
        }
    }

    #[inline(always)]
    pub(super) fn bottom(self) -> &'g Link<K, V, M> {
        // SAFETY: every node has a link.
        unsafe { self.links().get_unchecked(0) }
    }

    #[inline(always)]
    pub(super) fn tower(self) -> Tower<'g, K, V, M> {
        self.links().into()
    }

    #[inline]
    #[track_caller]
    pub(super) fn is_marked(self, level: usize) -> bool {
        has_tag(self.links()[level].load(SeqCst), MARKED)
    }

    /// Gives the link at `level` these tags, unless it is marked already. Either way, this returns
    /// the marked link.
    #[inline]
    pub(super) fn mark(
        self,
        level: usize,
        tags: usize,
    ) -> Result<*mut Node<K, V, M>, *mut Node<K, V, M>> {
        let link = &self.links()[level];
        let mut next = link.load(SeqCst);
        while !has_tag(next, MARKED) {
            match link.compare_exchange(next, tagged(next, tags), SeqCst, SeqCst) {
                Ok(_) => return Ok(tagged(next, tags)),
                Err(found) => next = found,
            }
        }
        Err(next)
    }

    /// Marks every link but the bottom one, from the top down. This removes no entry.
    #[inline]
    pub(super) fn mark_index(self) {
        for level in (1..self.links().len()).rev() {
            let _ = self.mark(level, MARKED);
        }
    }

    /// Counts `levels` at which the node is no longer linked, or never will be. Returns whether
    /// they were the last.
    #[inline]
    pub(super) fn leave(self, levels: usize) -> bool {
        // SAFETY: the node is not freed during `'g`.
        let count = unsafe { &(*self.as_ptr()).levels };
        // The last to leave retires the node, which must come after each unlinking.
        levels == self.links().len() || usize::from(count.fetch_sub(levels as u8, AcqRel)) == levels
    }
}

impl<K, V, M: Mode> Clone for NodeRef<'_, K, V, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, M: Mode> Copy for NodeRef<'_, K, V, M> {}

/// The links of a node or of the head, without their number, which a search has no time to check.
pub(super) struct Tower<'g, K, V, M: Mode> {
    bottom: *const Link<K, V, M>,
    lifetime: PhantomData<&'g [Link<K, V, M>]>,
}

impl<'g, K, V, M: Mode> Tower<'g, K, V, M> {
    /// # Safety
    ///
    /// The tower has a link at `level`.
    #[inline(always)]
    pub(super) unsafe fn link(self, level: usize) -> &'g Link<K, V, M> {
        // SAFETY: the caller's promise.
        unsafe { &*self.bottom.add(level) }
    }
}

impl<'g, K, V, M: Mode> From<&'g [Link<K, V, M>]> for Tower<'g, K, V, M> {
    #[inline(always)]
    fn from(links: &'g [Link<K, V, M>]) -> Self {
        Self {
            bottom: links.as_ptr(),
            lifetime: PhantomData,
        }
    }
}

impl<K, V, M: Mode> Clone for Tower<'_, K, V, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, M: Mode> Copy for Tower<'_, K, V, M> {}
