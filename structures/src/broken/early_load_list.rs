//! A sorted list with hand-over-hand locks, with two lines swapped as one textbook prints them.

use super::arena::Arena;
use super::nodes::{NULL, Nodes};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicBool, Mode, Native, spin_until};

/// A locked set that loses keys at its front. It never reuses a node.
///
/// **The bug.** An update loads the head's successor and only then locks the head. By that time
/// the successor may be another node. Two insertions at the front both link to the old one, and
/// the first key is lost.
///
/// **The cure.** Read a node's link only while holding that node's lock.
///
/// ```
/// let set: linpoint_structures::broken::EarlyLoadList = Default::default();
/// assert!(set.insert(1) && set.contains(1));
/// assert!(set.remove(1) && !set.contains(1));
/// ```
#[derive(Debug)]
pub struct EarlyLoadList<M: Mode = Native> {
    /// A node with no key, before all others.
    head: usize,
    nodes: Nodes<M>,
    /// A lock for each node.
    locked: Arena<AtomicBool<M>>,
}

impl<M: Mode> Default for EarlyLoadList<M> {
    fn default() -> Self {
        let nodes = Nodes::new();
        Self {
            head: nodes.sentinel(),
            nodes,
            locked: Arena::new(|node| AtomicBool::new(false).indexed("locked", node)),
        }
    }
}

impl<M: Mode> EarlyLoadList<M> {
    /// Adds `key`, and tells whether it was absent.
    pub fn insert(&self, key: u64) -> bool {
        let (before, after, present) = self.lock_around(key);
        if !present {
            let node = self.nodes.allocate(key);
            self.nodes[node].next.store(after, SeqCst);
            self.nodes[before].next.store(node, SeqCst);
        }
        self.unlock(after);
        self.unlock(before);
        !present
    }

    /// Removes `key`, and tells whether it was present.
    pub fn remove(&self, key: u64) -> bool {
        let (before, node, present) = self.lock_around(key);
        if present {
            let after = self.nodes[node].next.load(SeqCst);
            self.nodes[before].next.store(after, SeqCst);
        }
        self.unlock(node);
        self.unlock(before);
        present
    }

    /// Tells whether `key` is present, and takes no lock.
    pub fn contains(&self, key: u64) -> bool {
        self.nodes.find(&self.nodes[self.head].next, key).2
    }

    /// Locks the last node before `key` and its successor, and tells whether that has `key`.
    fn lock_around(&self, key: u64) -> (usize, usize, bool) {
        let mut before = self.head;
        // The bug: these two lines belong the other way round.
        let mut node = self.nodes[before].next.load(SeqCst);
        self.lock(before);
        while node != NULL {
            self.lock(node);
            let found = self.nodes[node].value.load(SeqCst);
            if found >= key {
                return (before, node, found == key);
            }
            self.unlock(before);
            (before, node) = (node, self.nodes[node].next.load(SeqCst));
        }
        (before, NULL, false)
    }

    fn lock(&self, node: usize) {
        spin_until::<M>(|| !self.locked[node].swap(true, SeqCst));
    }

    #[track_caller]
    fn unlock(&self, node: usize) {
        if node != NULL {
            self.locked[node].store(false, SeqCst);
        }
    }
}
