//! Insertion, replacement and removal.

use std::cmp::Ordering;

use super::node::{MARKED, NodeRef, Owned, has_tag, tagged};
use super::search::{MOST_LEVELS, Path, Pinned};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{Backoff, Mode};

/// What an insertion does if it finds its key.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum IfPresent {
    Keep,
    Replace,
}

/// The levels of a new node that are not linked yet. Dropping it gives them up, also when a
/// comparison panics.
struct Unlinked<'p, 'g, K, V, M: Mode> {
    list: &'p Pinned<'g, K, V, M>,
    node: NodeRef<'g, K, V, M>,
    lowest: usize,
}

impl<K, V, M: Mode> Drop for Unlinked<'_, '_, K, V, M> {
    #[inline]
    fn drop(&mut self) {
        let left = self.node.links().len() - self.lowest;
        if left > 0 {
            self.list.leave(self.node, left);
        }
    }
}

impl<'g, K: Ord, V, M: Mode> Pinned<'g, K, V, M> {
    /// Gives the new node if the key was absent, and otherwise the node that it had.
    #[inline]
    pub(crate) fn insert(
        &self,
        key: K,
        value: V,
        if_present: IfPresent,
    ) -> Result<NodeRef<'g, K, V, M>, NodeRef<'g, K, V, M>> {
        let path = &mut self.empty_path();
        let mut found = self.locate(|other| other.cmp(&key), path);
        if let (Some(old), IfPresent::Keep) = (found, if_present) {
            return Err(old);
        }
        let successors = &path.next[..self.draw_height()];
        // SAFETY: the node is freed by this call, or by the list before it drops its slabs.
        let new = unsafe { Owned::new(key, value, successors, &self.0.slabs) };
        let mut backoff = Backoff::<M>::new();
        loop {
            match (found, if_present) {
                (None, _) if self.try_add(new.get(), path) => break,
                (Some(old), IfPresent::Replace) if self.try_replace(old, new.get()) => break,
                (Some(old), IfPresent::Keep) => return Err(old),
                _ => backoff.back_off(),
            }
            found = self.locate(|other| other.cmp(new.get().key()), path);
        }
        // SAFETY: it has just been linked, and we are pinned.
        let node = unsafe { NodeRef::new(new.release()) };
        let mut unlinked = Unlinked {
            list: self,
            node,
            lowest: 1,
        };
        if let Some(old) = found {
            self.unlink_tower(old, path);
        }
        self.link_index(&mut unlinked, path);
        found.map_or(Ok(node), Err)
    }

    /// Removes the node that `order` finds.
    #[inline]
    pub(crate) fn remove(&self, order: impl Fn(&K) -> Ordering) -> Option<NodeRef<'g, K, V, M>> {
        let path = &mut self.empty_path();
        let mut backoff = Backoff::<M>::new();
        loop {
            let node = self.locate(&order, path)?;
            node.mark_index();
            if node.mark(0, MARKED).is_ok() {
                self.unlink_tower(node, path);
                return Some(node);
            }
            // The winner may have been a replacement, after which the key is still there.
            backoff.back_off();
        }
    }

    /// Removes the node with the smallest key.
    pub(crate) fn pop_first(&self) -> Option<NodeRef<'g, K, V, M>> {
        let head = &self.0.head;
        let mut backoff = Backoff::<M>::new();
        loop {
            let node = self.first()?;
            let first = node.as_ptr();
            let claim = head[0].compare_exchange(first, tagged(first, MARKED), SeqCst, Relaxed);
            if claim.is_ok() && self.finish_pop(node) {
                // The first node of all is the first of each of its levels.
                let mut index = head.iter().zip(node.links()).skip(1);
                if !index
                    .all(|(link, own)| self.unlink(link, first, node, own.load(SeqCst)).is_some())
                {
                    self.locate_again(node, &mut self.empty_path());
                }
                return Some(node);
            }
            backoff.back_off();
        }
    }

    /// One more level for each toss of a coin. The list grows by one level at a time, and only from
    /// a top level that is in use, so that a small list stays low however long it is updated.
    #[inline]
    fn draw_height(&self) -> usize {
        let height = self.0.height.load(Relaxed);
        let drawn = M::random(1 << (MOST_LEVELS - 1)).trailing_zeros() as usize + 1;
        if drawn <= height {
            drawn
        } else if M::TESTING
            || height == MOST_LEVELS
            || self.0.head[height - 1].load_untraced(Relaxed).is_null()
        {
            height
        } else {
            self.0.height.fetch_max(height + 1, Relaxed);
            height + 1
        }
    }

    #[inline]
    fn try_add(&self, new: NodeRef<'_, K, V, M>, path: &Path<'g, K, V, M>) -> bool {
        // The compare-and-swap publishes it.
        new.bottom().store(path.next[0], Relaxed);
        // SAFETY: every tower has a bottom link.
        let link = unsafe { path.before[0].link(0) };
        link.compare_exchange(path.next[0], new.as_ptr(), SeqCst, Relaxed)
            .is_ok()
    }

    /// Removes `old` and links `new` after it, in one step.
    #[inline]
    fn try_replace(&self, old: NodeRef<'g, K, V, M>, new: NodeRef<'_, K, V, M>) -> bool {
        old.mark_index();
        let next = old.bottom().load(SeqCst);
        if has_tag(next, MARKED) {
            return false;
        }
        // The compare-and-swap publishes it.
        new.bottom().store(next, Relaxed);
        let through_new = tagged(new.as_ptr(), MARKED);
        old.bottom()
            .compare_exchange(next, through_new, SeqCst, Relaxed)
            .is_ok()
    }

    /// Unlinks the marked `node` at each level, and leaves `path` leading to where it was.
    #[inline]
    fn unlink_tower(&self, node: NodeRef<'g, K, V, M>, path: &mut Path<'g, K, V, M>) {
        for (level, own) in node.links().iter().enumerate().rev() {
            // SAFETY: a path's tower has a link at its level.
            let link = unsafe { path.before[level].link(level) };
            match self.unlink(link, node.as_ptr(), node, own.load(SeqCst)) {
                Some(next) => path.next[level] = next,
                None => return self.locate_again(node, path),
            }
        }
    }

    /// Links a new node at its upper levels, unless it is removed first.
    #[inline]
    fn link_index(&self, unlinked: &mut Unlinked<'_, 'g, K, V, M>, path: &mut Path<'g, K, V, M>) {
        let node = unlinked.node;
        while let Some(own) = node.links().get(unlinked.lowest) {
            let level = unlinked.lowest;
            let (current, next) = (own.load(SeqCst), path.next[level]);
            // Only a mark can get in the way: nobody else writes a link that is not linked yet.
            if has_tag(current, MARKED)
                || (current != next
                    && own
                        .compare_exchange(current, next, SeqCst, Relaxed)
                        .is_err())
            {
                break;
            }
            // SAFETY: a path's tower has a link at its level, and its node was linked there.
            let (link, successor) = unsafe { (path.before[level].link(level), self.linked(next)) };
            let after =
                successor.map(|successor| (successor, successor.links()[level].load(SeqCst)));
            let advanced = match after {
                // It may have our key, and then no search for that would get past us to unlink it.
                Some((successor, after)) if has_tag(after, MARKED) => self
                    .unlink(link, next, successor, after)
                    .map(|next| path.next[level] = next),
                _ => link
                    .compare_exchange(next, node.as_ptr(), SeqCst, Relaxed)
                    .ok()
                    .map(|_| unlinked.lowest += 1),
            };
            if advanced.is_none() {
                self.locate_again(node, path);
            }
        }
        // Its removal may have finished before we linked the last level. The top is marked first.
        if unlinked.lowest > 1 && node.is_marked(node.links().len() - 1) {
            self.locate_again(node, path);
        }
    }

    /// Searches for `node`'s key, which unlinks the node wherever it is marked.
    #[cold]
    fn locate_again(&self, node: NodeRef<'g, K, V, M>, path: &mut Path<'g, K, V, M>) {
        self.locate(|other| other.cmp(node.key()), path);
    }
}
