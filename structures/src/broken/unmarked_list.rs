//! The sorted list of Harris (DISC 2001) without its mark bit.

use super::nodes::{NULL, Nodes, link};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, Mode, Native};

/// A set that loses insertions and removals. It never reuses a node.
///
/// **The bug.** `remove` reads its node's successor and then swings the predecessor past the node.
/// Nothing stops another thread from changing the node's own link in between, or afterwards. A key
/// inserted there is lost, and a key removed there comes back.
///
/// **The cure.** First mark the node's link, so that every CAS on it fails, and only then unlink
/// the node, as `HarrisList` does.
///
/// ```
/// let set: linpoint_structures::broken::UnmarkedList = Default::default();
/// assert!(set.insert(1) && set.contains(1));
/// assert!(set.remove(1) && !set.contains(1));
/// ```
#[derive(Debug)]
pub struct UnmarkedList<M: Mode = Native> {
    head: AtomicUsize<M>,
    nodes: Nodes<M>,
}

impl<M: Mode> Default for UnmarkedList<M> {
    fn default() -> Self {
        let (head, nodes) = (link(NULL).named("head"), Nodes::new());
        Self { head, nodes }
    }
}

impl<M: Mode> UnmarkedList<M> {
    /// Adds `key`, and tells whether it was absent.
    pub fn insert(&self, key: u64) -> bool {
        let mut node = NULL;
        while let (link, next, false) = self.nodes.find(&self.head, key) {
            if node == NULL {
                node = self.nodes.allocate(key);
            }
            self.nodes[node].next.store(next, SeqCst);
            if link.compare_exchange(next, node, SeqCst, SeqCst).is_ok() {
                return true;
            }
        }
        false
    }

    /// Removes `key`, and tells whether it was present.
    pub fn remove(&self, key: u64) -> bool {
        while let (link, node, true) = self.nodes.find(&self.head, key) {
            // The bug: the node's link stays open to other threads' CASes after this load.
            let next = self.nodes[node].next.load(SeqCst);
            if link.compare_exchange(node, next, SeqCst, SeqCst).is_ok() {
                return true;
            }
        }
        false
    }

    /// Tells whether `key` is present.
    pub fn contains(&self, key: u64) -> bool {
        self.nodes.find(&self.head, key).2
    }
}
