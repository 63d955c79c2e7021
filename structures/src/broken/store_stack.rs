//! Treiber's stack with its CAS replaced by a store.

use super::nodes::{NULL, Nodes, link};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, Mode, Native};

/// A stack that loses updates. It never reuses a node.
///
/// **The bug.** Each access to the head is atomic, but reading it and then writing it is not. Two
/// pushes that read the same head lose one value, and two pops that do return the same one.
///
/// **The cure.** Write the head with a CAS, and start again if it has changed.
///
/// ```
/// let stack: linpoint_structures::broken::StoreStack = Default::default();
/// stack.push(1);
/// assert_eq!((stack.pop(), stack.pop()), (Some(1), None));
/// ```
#[derive(Debug)]
pub struct StoreStack<M: Mode = Native> {
    head: AtomicUsize<M>,
    nodes: Nodes<M>,
}

impl<M: Mode> Default for StoreStack<M> {
    fn default() -> Self {
        let (head, nodes) = (link(NULL).named("head"), Nodes::new());
        Self { head, nodes }
    }
}

impl<M: Mode> StoreStack<M> {
    /// Puts `value` on top.
    pub fn push(&self, value: u64) {
        let node = self.nodes.allocate(value);
        self.nodes[node].next.store(self.head.load(SeqCst), SeqCst);
        // The bug: this overwrites whatever happened to the head since the line above.
        self.head.store(node, SeqCst);
    }

    /// Takes the top value.
    pub fn pop(&self) -> Option<u64> {
        let top = Some(self.head.load(SeqCst)).filter(|&top| top != NULL)?;
        // The same bug.
        self.head.store(self.nodes[top].next.load(SeqCst), SeqCst);
        Some(self.nodes[top].value.load(SeqCst))
    }
}
