//! The list's ownership: who may hold a node, and for how long.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::{array, iter};

use crossbeam_epoch::Guard;

use super::node::{Link, MARKED, Node, NodeRef, Owned, has_tag, untagged};
use super::search::{Levels, Pinned};
use crate::collection::drop_all;
use crate::reclaim::Limbo;
use crate::sync::Mode;
use crate::sync::Ordering::Relaxed;
use crate::sync::primitive::atomic::AtomicUsize;

/// Under test, towers are up to this tall from the start, and never taller.
const TESTING_HEIGHT: usize = 3;

pub(crate) struct SkipList<K, V, M: Mode> {
    levels: Levels<K, V, M>,
    entries: PhantomData<(K, V)>,
}

// SAFETY: the list owns its entries, and sending it sends them.
unsafe impl<K: Send, V: Send, M: Mode> Send for SkipList<K, V, M> {}
// SAFETY: many threads read an entry at once, and any of them may drop it.
unsafe impl<K: Send + Sync, V: Send + Sync, M: Mode> Sync for SkipList<K, V, M> {}

/// A node, with the pin that keeps it from being freed.
pub(crate) struct Held<'a, K, V, M: Mode> {
    node: NodeRef<'a, K, V, M>,
    _pinned: Guard,
}

impl<K, V, M: Mode> Held<'_, K, V, M> {
    #[inline]
    pub(crate) fn node(&self) -> NodeRef<'_, K, V, M> {
        self.node
    }
}

impl<K, V, M: Mode> SkipList<K, V, M> {
    pub(crate) fn new() -> Self {
        Self {
            levels: Levels {
                head: array::from_fn(|level| Link::new(ptr::null_mut()).indexed("head", level)),
                height: AtomicUsize::new(if M::TESTING { TESTING_HEIGHT } else { 1 }),
                limbo: Limbo::new().into(),
                slabs: Default::default(),
            },
            entries: PhantomData,
        }
    }

    /// Runs one operation, and holds on to the node that it gives.
    #[inline]
    pub(crate) fn run(
        &self,
        operation: impl for<'g> FnOnce(Pinned<'g, K, V, M>) -> Option<NodeRef<'g, K, V, M>>,
    ) -> Option<Held<'_, K, V, M>> {
        let (levels, guard) = (&self.levels, crossbeam_epoch::pin());
        let node = operation(Pinned(levels));
        if levels.limbo.is_due::<M>() {
            levels.limbo.collect(&guard);
            levels.slabs.trim();
        }
        node.map(|node| Held {
            node,
            _pinned: guard,
        })
    }

    pub(crate) fn cursor(&self) -> Cursor<'_, K, V, M> {
        Cursor {
            list: self,
            last: None,
            _pinned: crossbeam_epoch::pin(),
        }
    }

    /// Takes the smallest entry out, and gives up the index.
    pub(crate) fn take_first(&mut self) -> Option<(K, V)> {
        let present =
            |node: &Owned<K, V, M>| !has_tag(node.get().bottom().load_untraced(Relaxed), MARKED);
        iter::from_fn(|| self.take_node())
            .find(present)
            .map(Owned::into_entry)
    }

    /// Empties the levels from the top, until a node has left its last. A removed node may be
    /// linked at any of them, and the others leave the bottom one in order.
    fn take_node(&mut self) -> Option<Owned<K, V, M>> {
        let Levels { head, height, .. } = &self.levels;
        loop {
            let level = height.load(Relaxed) - 1;
            let Some(first) = NonNull::new(untagged(head[level].load_untraced(Relaxed))) else {
                height.store(Some(level).filter(|&level| level > 0)?, Relaxed);
                continue;
            };
            // SAFETY: no operation is running, and a node that is linked is not in limbo.
            let node = unsafe { NodeRef::new(first) };
            head[level].store_untraced(node.links()[level].load_untraced(Relaxed), Relaxed);
            if node.leave(1) {
                // SAFETY: nothing leads to the node any more.
                return Some(unsafe { Owned::take(node) });
            }
        }
    }
}

impl<K, V, M: Mode> Drop for SkipList<K, V, M> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.take_node()));
    }
}

/// A walk in ascending order.
pub(crate) struct Cursor<'a, K, V, M: Mode> {
    list: &'a SkipList<K, V, M>,
    /// The node of the last step, which was found while `_pinned` held.
    last: Option<NonNull<Node<K, V, M>>>,
    _pinned: Guard,
}

impl<'a, K: Ord, V, M: Mode> Cursor<'a, K, V, M> {
    /// Steps to the smallest key above the last. The first step is for `start` to take.
    #[inline]
    pub(crate) fn step(
        &mut self,
        start: impl for<'g> FnOnce(Pinned<'g, K, V, M>) -> Option<NodeRef<'g, K, V, M>>,
    ) -> Option<Held<'a, K, V, M>> {
        // The node that this gives is found under a pin of its own, and so outlives the cursor's.
        let held = self.list.run(|list| {
            let Some(last) = self.last else {
                return start(list);
            };
            // SAFETY: the cursor's pin keeps it.
            let last = unsafe { NodeRef::new(last) };
            list.follow(last.bottom(), |key| key <= last.key())
        })?;
        self.last = Some(held.node.raw());
        Some(held)
    }
}
