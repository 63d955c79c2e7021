//! Treiber's stack on a free list, with no tag on its head.

use super::nodes::{NULL, Nodes, link};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, Mode, Native};

/// A stack with the ABA bug.
///
/// **The bug.** `pop` reads the top node A and its successor B, and then swings the head from A to
/// B. In between, other threads can pop A, pop B, and push a new value in the reused node A. The
/// head is A again, so the CAS succeeds and installs B, which is free. A value comes out twice, or
/// never.
///
/// **The cure.** Pair the head with a version that every change increments, as `ArenaStack` does,
/// or reuse no node while a thread may still hold it, as `TreiberStack` does with epochs.
///
/// ```
/// let stack: linpoint_structures::broken::AbaStack = Default::default();
/// stack.push(1);
/// assert_eq!((stack.pop(), stack.pop()), (Some(1), None));
/// ```
#[derive(Debug)]
pub struct AbaStack<M: Mode = Native> {
    head: AtomicUsize<M>,
    nodes: Nodes<M>,
}

impl<M: Mode> Default for AbaStack<M> {
    fn default() -> Self {
        let (head, nodes) = (link(NULL).named("head"), Nodes::new());
        Self { head, nodes }
    }
}

impl<M: Mode> AbaStack<M> {
    /// Puts `value` on top.
    pub fn push(&self, value: u64) {
        let node = self.nodes.allocate(value);
        loop {
            let top = self.head.load(SeqCst);
            self.nodes[node].next.store(top, SeqCst);
            if self
                .head
                .compare_exchange(top, node, SeqCst, SeqCst)
                .is_ok()
            {
                return;
            }
        }
    }

    /// Takes the top value. A corrupted stack can be a cycle, and then is never empty.
    pub fn pop(&self) -> Option<u64> {
        loop {
            let top = self.head.load(SeqCst);
            if top == NULL {
                return None;
            }
            let next = self.nodes[top].next.load(SeqCst);
            // The bug: that the head is `top` again does not mean that `next` still follows it.
            if self
                .head
                .compare_exchange(top, next, SeqCst, SeqCst)
                .is_ok()
            {
                let value = self.nodes[top].value.load(SeqCst);
                self.nodes.free(top);
                return Some(value);
            }
        }
    }
}
