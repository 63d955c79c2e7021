//! Treiber's stack ("Systems Programming: Coping with Parallelism", 1986), on epochs.

use super::linked::{Linked, Node};
use crate::collection::{grows, moves_values};
use crate::reclaim::free_after_epoch;
use crate::sync::Ordering::SeqCst;
use crate::sync::{Backoff, Mode, Native};

/// The textbook lock-free stack: a linked list whose head is replaced by compare-and-swap.
///
/// Nodes are freed by epochs, so a thread that stalls inside an operation holds up all freeing.
/// [`EliminationStack`](crate::EliminationStack) is faster, and has no such weakness.
///
/// # Examples
///
/// ```
/// use linpoint_structures::TreiberStack;
///
/// let stack = TreiberStack::new();
/// stack.push('a');
/// stack.push('b');
/// assert_eq!(stack.pop(), Some('b'));
/// ```
pub struct TreiberStack<T, M: Mode = Native> {
    list: Linked<T, M>,
}

impl<T> TreiberStack<T> {
    /// An empty stack.
    ///
    /// ```
    /// let stack = linpoint_structures::TreiberStack::<u8>::new();
    /// assert_eq!(stack.pop(), None);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T, M: Mode> TreiberStack<T, M> {
    /// Puts `value` on top.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head.
    ///
    /// ```
    /// let stack = linpoint_structures::TreiberStack::new();
    /// stack.push(7);
    /// assert!(!stack.is_empty());
    /// ```
    pub fn push(&self, value: T) {
        // As in the textbook. A push follows no link, so its safety does not rest on the pin.
        let _pinned = crossbeam_epoch::pin();
        let node = Box::into_raw(Box::new(Node::new(value)));
        let mut backoff = Backoff::<M>::new();
        // SAFETY: the node is ours until it is linked.
        while !unsafe { self.list.try_push(self.list.head.load(SeqCst), node) } {
            backoff.back_off();
        }
    }

    /// Takes the top value, or returns `None` if the stack is empty.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head, or at the load
    /// that finds the head null.
    ///
    /// ```
    /// let stack: linpoint_structures::TreiberStack<_> = [1, 2].into_iter().collect();
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    pub fn pop(&self) -> Option<T> {
        let guard = crossbeam_epoch::pin();
        let mut backoff = Backoff::<M>::new();
        loop {
            let top = self.list.head.load(SeqCst);
            if top.is_null() {
                return None;
            }
            // SAFETY: we are pinned.
            if let Some(value) = unsafe { self.list.try_pop(top, Linked::below(top)) } {
                // SAFETY: we unlinked the node, and emptied it.
                unsafe { free_after_epoch(&guard, top) };
                return Some(value);
            }
            backoff.back_off();
        }
    }

    /// Whether the stack is empty.
    ///
    /// Wait-free. It takes effect at its load of the head.
    ///
    /// ```
    /// assert!(linpoint_structures::TreiberStack::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

impl<T, M: Mode> Default for TreiberStack<T, M> {
    fn default() -> Self {
        Self {
            list: Linked::new(),
        }
    }
}

moves_values!(TreiberStack);
grows!(TreiberStack, push);
