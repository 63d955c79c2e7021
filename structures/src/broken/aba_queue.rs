//! The queue of Michael and Scott (PODC 1996) without the counters that they attach to pointers.

use super::nodes::{NULL, Nodes, link};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, Mark, Mode, Native};

/// A queue with the ABA bug.
///
/// **The bug.** `pop` reads the dummy node A and its successor B, and then swings the head from A
/// to B. In between, other threads can pop B's value, which frees A, push a value in the reused
/// node A, and pop that, which makes A the dummy again. The CAS succeeds, and B's value comes out
/// twice. Likewise `push` can link its node to a last node that has been freed, and lose it.
///
/// **The cure.** Pair each pointer with a version, as the paper does, or reuse no node while a
/// thread may still hold it, as `MsQueue` does with epochs.
///
/// ```
/// let queue: linpoint_structures::broken::AbaQueue = Default::default();
/// queue.push(1);
/// queue.push(2);
/// assert_eq!(queue.pop(), Some(1));
/// ```
#[derive(Debug)]
pub struct AbaQueue<M: Mode = Native> {
    /// The dummy node, which comes before the oldest value.
    head: AtomicUsize<M>,
    /// The last node, or the one before it.
    tail: AtomicUsize<M>,
    nodes: Nodes<M>,
}

impl<M: Mode> Default for AbaQueue<M> {
    fn default() -> Self {
        let nodes = Nodes::new();
        let dummy = nodes.sentinel();
        let (head, tail) = (link(dummy).named("head"), link(dummy).named("tail"));
        Self { head, tail, nodes }
    }
}

impl<M: Mode> AbaQueue<M> {
    /// Adds `value` at the back.
    pub fn push(&self, value: u64) {
        let node = self.nodes.allocate(value);
        self.nodes[node].next.store(NULL, SeqCst);
        let mut helped = 0;
        while !self.is_going_round(helped) {
            let tail = self.tail.load(SeqCst);
            let last = &self.nodes[tail].next;
            let next = last.load(SeqCst);
            if tail != self.tail.load(SeqCst) {
                continue;
            }
            if next != NULL {
                helped += usize::from(self.advance_tail(tail, next));
            } else if last.compare_exchange(NULL, node, SeqCst, SeqCst).is_ok() {
                self.advance_tail(tail, node);
                return;
            }
        }
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<u64> {
        let mut helped = 0;
        while !self.is_going_round(helped) {
            let head = self.head.load(SeqCst);
            let tail = self.tail.load(SeqCst);
            let next = self.nodes[head].next.load(SeqCst);
            if head != self.head.load(SeqCst) {
                continue;
            }
            if next == NULL {
                break;
            }
            if head == tail {
                helped += usize::from(self.advance_tail(tail, next));
                continue;
            }
            let value = self.nodes[next].value.load(SeqCst);
            // The bug: the head may be `head` again, in another life and with another successor.
            if self
                .head
                .compare_exchange(head, next, SeqCst, SeqCst)
                .is_ok()
            {
                self.nodes.free(head);
                return Some(value);
            }
        }
        None
    }

    #[track_caller]
    fn advance_tail(&self, from: usize, to: usize) -> bool {
        self.tail.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
    }

    /// ABA can tie the list into a cycle, round which an operation would chase the tail for ever.
    /// It gives up instead, so that the damage shows as a wrong history.
    #[track_caller]
    fn is_going_round(&self, helped: usize) -> bool {
        let lost = helped > 8 && helped > 2 * self.nodes.made();
        if lost {
            M::mark(Mark::Note("the list is a cycle: give up"));
        }
        lost
    }
}
