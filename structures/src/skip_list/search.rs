//! Finding a key's place, and unlinking the marked nodes on the way.

use std::cmp::Ordering::{self, Equal, Greater};
use std::ptr::{self, NonNull};

use crossbeam_utils::CachePadded;

use super::node::{
    Link, MARKED, Node, NodeRef, POPPED, Tower, has_tag, prefetch_target, tagged, untagged,
};
use super::slabs::Slabs;
use crate::reclaim::Limbo;
use crate::sync::Mode;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::primitive::atomic::AtomicUsize;

/// Each level has half the nodes of the one below, so this is enough for 2^32 entries.
pub(super) const MOST_LEVELS: usize = 32;
/// A list with a node at this level has probably outgrown a core's own cache. In a smaller one,
/// prefetching costs more than it saves.
const UNCACHED_LEVEL: usize = 14;
/// How many levels down a search prefetches.
const PREFETCHED_LEVELS: usize = 5;

/// What the threads share.
pub(super) struct Levels<K, V, M: Mode> {
    /// The link to the first node of each level.
    pub(super) head: [Link<K, V, M>; MOST_LEVELS],
    /// How many levels a search goes through, from 1 to `MOST_LEVELS`. It is raised before a taller
    /// node is linked. A stale value costs only time.
    pub(super) height: AtomicUsize,
    /// The nodes that are linked at no level. Every other one is reachable from the head.
    pub(super) limbo: CachePadded<Limbo<Node<K, V, M>>>,
    /// It is the last field, so that it is dropped after the nodes in limbo.
    pub(super) slabs: CachePadded<Slabs>,
}

/// The list as a pinned thread sees it: no node that it finds linked is freed during `'g`.
pub(crate) struct Pinned<'g, K, V, M: Mode>(pub(super) &'g Levels<K, V, M>);

/// Where a search left each level: a link that was unmarked, and the node that it led to, which is
/// the first that was not too small.
pub(super) struct Path<'g, K, V, M: Mode> {
    pub(super) before: [Tower<'g, K, V, M>; MOST_LEVELS],
    pub(super) next: [*mut Node<K, V, M>; MOST_LEVELS],
}

/// Where a search left one level.
struct Gap<'g, K, V, M: Mode> {
    before: Tower<'g, K, V, M>,
    next: *mut Node<K, V, M>,
    /// `next`, if it is what the search is for. It was unmarked.
    found: Option<NodeRef<'g, K, V, M>>,
}

// Each search takes an `order`, which compares a node's key with what is wanted.
impl<'g, K, V, M: Mode> Pinned<'g, K, V, M> {
    /// The node of one key. The search ends at the first level that has it.
    #[inline]
    pub(crate) fn find(&self, order: impl Fn(&K) -> Ordering) -> Option<NodeRef<'g, K, V, M>> {
        self.descend(order, |_, gap| gap.found.is_some())
    }

    /// The first node whose key is not `too_small`.
    pub(crate) fn seek(&self, too_small: impl Fn(&K) -> bool) -> Option<NodeRef<'g, K, V, M>> {
        self.descend(|key| false.cmp(&too_small(key)), |_, _| false)
    }

    /// Like [`find`](Self::find), but it goes through every level, and fills in `path`.
    #[inline]
    pub(super) fn locate(
        &self,
        order: impl Fn(&K) -> Ordering,
        path: &mut Path<'g, K, V, M>,
    ) -> Option<NodeRef<'g, K, V, M>> {
        self.descend(order, |level, gap| {
            (path.before[level], path.next[level]) = (gap.before, gap.next);
            false
        })
    }

    /// The path through an empty list, which also serves for the levels above a search.
    #[inline]
    pub(super) fn empty_path(&self) -> Path<'g, K, V, M> {
        Path {
            before: [Tower::from(&self.0.head[..]); MOST_LEVELS],
            next: [ptr::null_mut(); MOST_LEVELS],
        }
    }

    /// The node with the smallest key.
    #[inline]
    pub(crate) fn first(&self) -> Option<NodeRef<'g, K, V, M>> {
        self.follow(&self.0.head[0], |_| false)
    }

    /// The node that the bottom link `link` leads to. If either is on its way out, it is the first
    /// node whose key is not `too_small`.
    #[inline]
    pub(super) fn follow(
        &self,
        link: &Link<K, V, M>,
        too_small: impl Fn(&K) -> bool,
    ) -> Option<NodeRef<'g, K, V, M>> {
        let next = link.load(SeqCst);
        if !has_tag(next, MARKED) {
            // SAFETY: the link was unmarked.
            let node = unsafe { self.linked(next) }?;
            // Marks stay, so this shows that the node was in the map at the load above.
            if !has_tag(node.bottom().load(SeqCst), MARKED) {
                return Some(node);
            }
        }
        self.seek(too_small)
    }

    /// Crosses each level from the top, until `suffices` says so, and gives what the last one found.
    #[inline(always)]
    fn descend(
        &self,
        order: impl Fn(&K) -> Ordering,
        mut suffices: impl FnMut(usize, &Gap<'g, K, V, M>) -> bool,
    ) -> Option<NodeRef<'g, K, V, M>> {
        let prefetches = !self.0.head[UNCACHED_LEVEL].load_untraced(Relaxed).is_null();
        'restart: loop {
            let mut before = Tower::from(&self.0.head[..]);
            let mut level = self.0.height.load(Relaxed).min(MOST_LEVELS);
            loop {
                level -= 1;
                // SAFETY: `before` is the head, or was linked at the level above.
                let Some(gap) = (unsafe { self.cross(before, level, prefetches, &order) }) else {
                    continue 'restart;
                };
                if suffices(level, &gap) || level == 0 {
                    return gap.found;
                }
                before = gap.before;
            }
        }
    }

    /// Walks along `level` past the nodes that are too small. It gives `None` if another thread's
    /// update means that the search must start again.
    ///
    /// # Safety
    ///
    /// `before` is the head, or a node that has been linked at `level`.
    #[inline(always)]
    unsafe fn cross(
        &self,
        mut before: Tower<'g, K, V, M>,
        level: usize,
        prefetches: bool,
        order: &impl Fn(&K) -> Ordering,
    ) -> Option<Gap<'g, K, V, M>> {
        // SAFETY: the caller's promise.
        let mut next = unsafe { before.link(level) }.load(SeqCst);
        if has_tag(next, MARKED) {
            // A marked node is marked at the levels above too, where the next search unlinks it.
            self.finish_any_pop();
            return None;
        }
        let found = loop {
            // SAFETY: an unmarked link led to `next`, when we loaded it or when we wrote it.
            let Some(node) = (unsafe { self.linked(next) }) else {
                break None;
            };
            if prefetches {
                // If the node is too large, the search goes down. It waits for all these at once.
                for down in 1..=PREFETCHED_LEVELS {
                    // SAFETY: the caller's promise, which also holds for each node that we passed.
                    prefetch_target(unsafe { before.link(level.saturating_sub(down)) });
                }
            }
            let order = order(node.key());
            if order == Greater {
                break None;
            }
            // SAFETY: the node is linked at `level`, and so has a link there.
            let after = unsafe { node.tower().link(level) }.load(SeqCst);
            if has_tag(after, MARKED) {
                // SAFETY: the caller's promise, which also holds for each node that we went past.
                next = self.unlink(unsafe { before.link(level) }, next, node, after)?;
            } else if order == Equal {
                break Some(node);
            } else {
                (before, next) = (node.tower(), after);
            }
        };
        Some(Gap {
            before,
            next,
            found,
        })
    }

    /// # Safety
    ///
    /// `node` is null, or has been linked at some time since this thread pinned.
    #[inline(always)]
    pub(super) unsafe fn linked(&self, node: *mut Node<K, V, M>) -> Option<NodeRef<'g, K, V, M>> {
        // SAFETY: it was not yet retired when we pinned.
        NonNull::new(node).map(|node| unsafe { NodeRef::new(node) })
    }

    /// Points `link` past `node`, if it still holds `expected`, and gives its new value. `after` is
    /// the node's marked link at the same level.
    #[inline]
    #[track_caller]
    pub(super) fn unlink(
        &self,
        link: &Link<K, V, M>,
        expected: *mut Node<K, V, M>,
        node: NodeRef<'g, K, V, M>,
        after: *mut Node<K, V, M>,
    ) -> Option<*mut Node<K, V, M>> {
        debug_assert!(untagged(expected) == node.as_ptr() && has_tag(after, MARKED));
        let after = untagged(after);
        link.compare_exchange(expected, after, SeqCst, Relaxed)
            .ok()?;
        self.leave(node, 1);
        Some(after)
    }

    /// Counts `levels` at which `node` is no longer linked or never will be, and retires it if they
    /// were the last.
    #[inline]
    pub(super) fn leave(&self, node: NodeRef<'g, K, V, M>, levels: usize) {
        if node.leave(levels) {
            // SAFETY: each level is counted once, so nothing leads to the node, and only we know.
            unsafe { self.0.limbo.retire(node.raw()) };
        }
    }

    /// Finishes the pop that has marked the head's link, if there is one.
    #[cold]
    fn finish_any_pop(&self) {
        let first = self.0.head[0].load(SeqCst);
        if has_tag(first, MARKED) {
            // SAFETY: a node stays linked for as long as it is claimed.
            if let Some(node) = unsafe { self.linked(untagged(first)) } {
                self.finish_pop(node);
            }
        }
    }

    /// Removes `node`, which a pop has claimed, and frees the head's link. Returns whether the node
    /// went to that pop, and not to a removal or a replacement.
    pub(super) fn finish_pop(&self, node: NodeRef<'g, K, V, M>) -> bool {
        node.mark_index();
        // The claim ends only after this, so the node is still the first if we mark it.
        let (Ok(after) | Err(after)) = node.mark(0, MARKED | POPPED);
        self.unlink(&self.0.head[0], tagged(node.as_ptr(), MARKED), node, after);
        has_tag(after, POPPED)
    }
}
