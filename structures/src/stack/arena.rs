//! Treiber's stack on an array of nodes, with a free list and version tags (IBM System/370
//! Principles of Operation, 1983).

use std::iter;

use crossbeam_utils::CachePadded;

use crate::cell::ValueCell;
use crate::collection::{check_capacity, collects_to_fit, drop_all, moves_values};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::primitive::LOOM;
use crate::sync::{AtomicU64, Backoff, Mark, Mode, Native};

/// Nodes beyond the capacity, for operations that hold one which is in neither list.
const SPARE_NODES: usize = if LOOM { 1 } else { 64 };
/// The index that ends a list. Node 0 is never used, and its height is always 0.
const NIL: usize = 0;
/// Under test, every index has this many bits, so that a trace can decode a word by itself.
const MOST_INDEX_BITS: u32 = 32;

struct Node<T, M: Mode> {
    /// The index of the next node in its list. In the stack, the count above the index is this
    /// node's height.
    link: AtomicU64<M>,
    /// Full while the node is in the stack.
    value: ValueCell<T>,
}

/// A bounded lock-free stack that never allocates after it is built.
///
/// Nodes are reused at once. What keeps a stale compare-and-swap from succeeding (ABA) is a tag
/// beside the head's index, which every change increments.
///
/// # When a tag wraps
///
/// A tag has the bits of a 64-bit word that the index leaves over: 53 for a capacity of 1,000, 44
/// for a million, and never fewer than 32. The stack would be corrupted only if a thread stalled
/// between its load and its compare-and-swap for an exact multiple of 2<sup>bits</sup> changes,
/// and then found the same node on top. At 100 million changes a second, 44 bits last two days.
///
/// # Progress
///
/// An operation in progress can hold a node that is neither free nor in the stack. The arena has
/// 64 nodes to spare for them, so that "full" always means full. It is lock-free for up to 64
/// threads. With more, a push onto a nearly full stack may wait for one of them.
///
/// # Examples
///
/// ```
/// use linpoint_structures::ArenaStack;
///
/// let stack = ArenaStack::new(1);
/// assert_eq!(stack.push('a'), Ok(()));
/// assert_eq!(stack.push('b'), Err('b'));
/// assert_eq!(stack.pop(), Some('a'));
/// ```
pub struct ArenaStack<T, M: Mode = Native> {
    heads: CachePadded<Heads<M>>,
    nodes: Box<[Node<T, M>]>,
    /// The low bits of a word, which hold an index. The rest hold a count: a tag or a height.
    index_mask: u64,
    capacity: usize,
}

/// The first node of each list, with its tag. Every operation changes both, so they share a line.
struct Heads<M: Mode> {
    stack: AtomicU64<M>,
    free: AtomicU64<M>,
}

impl<T> ArenaStack<T> {
    /// An empty stack with room for `capacity` values.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0, or too large for a 32-bit index.
    ///
    /// ```
    /// let stack = linpoint_structures::ArenaStack::<u8>::new(8);
    /// assert_eq!(stack.pop(), None);
    /// ```
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self::in_mode(capacity)
    }
}

impl<T, M: Mode> ArenaStack<T, M> {
    /// Like [`new`](ArenaStack::new), in any mode.
    #[track_caller]
    pub fn in_mode(capacity: usize) -> Self {
        check_capacity(capacity);
        let last = capacity.saturating_add(SPARE_NODES);
        assert!(
            last < u32::MAX as usize,
            "the capacity must fit a 32-bit index"
        );
        let index_bits = if M::TESTING {
            MOST_INDEX_BITS
        } else {
            last.ilog2() + 1
        };
        let node = |index| {
            let next = if index == NIL || index == last {
                NIL
            } else {
                index + 1
            };
            let link = AtomicU64::new(next as u64).indexed("next", index);
            Node {
                link: link.shown_as(|word| show(word, "height")),
                value: ValueCell::empty(),
            }
        };
        let head = |index: usize| AtomicU64::new(index as u64).shown_as(|word| show(word, "tag"));
        Self {
            heads: CachePadded::new(Heads {
                stack: head(NIL).named("head"),
                free: head(1).named("free"),
            }),
            nodes: (0..=last).map(node).collect(),
            index_mask: (1 << index_bits) - 1,
            capacity,
        }
    }

    /// Puts `value` on top, or hands it back if the stack is full.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head, or at the load
    /// that finds a full stack's head unchanged.
    ///
    /// ```
    /// let stack = linpoint_structures::ArenaStack::new(1);
    /// assert_eq!([stack.push(1), stack.push(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push(&self, value: T) -> Result<(), T> {
        let mut backoff = Backoff::<M>::new();
        let Some(mut room) = self.room() else {
            return Err(value);
        };
        let index = loop {
            if let Some(index) = self.unlink(&self.heads.free) {
                break index;
            }
            backoff.wait();
        };
        M::mark(Mark::Allocate(index));
        let node = &self.nodes[index];
        // SAFETY: a node that we unlinked is ours alone.
        unsafe { node.value.put(value) };
        loop {
            let (head, top_link) = room;
            let link = self.successor(top_link, self.index(head));
            if self.try_link(&self.heads.stack, head, index, link) {
                return Ok(());
            }
            backoff.back_off();
            match self.room() {
                Some(found) => room = found,
                // SAFETY: the node is still ours, and full.
                None => return Err(unsafe { self.vacate(index) }),
            }
        }
    }

    /// Takes the top value, or returns `None` if the stack is empty.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head, or at the load
    /// that finds no node there.
    ///
    /// ```
    /// let stack: linpoint_structures::ArenaStack<_> = [1, 2].into_iter().collect();
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let index = self.unlink(&self.heads.stack)?;
        // SAFETY: a node that we unlinked is ours alone, and one from the stack is full.
        Some(unsafe { self.vacate(index) })
    }

    /// Whether the stack is empty.
    ///
    /// Wait-free. It takes effect at its load of the head.
    ///
    /// ```
    /// assert!(linpoint_structures::ArenaStack::<u8>::new(8).is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.index(self.heads.stack.load(SeqCst)) == NIL
    }

    /// The most values that the stack can hold.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::ArenaStack::<u8>::new(8).capacity(), 8);
    /// ```
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    fn index(&self, word: u64) -> usize {
        (word & self.index_mask) as usize
    }

    /// `word` with its count incremented and its index replaced.
    #[inline]
    fn successor(&self, word: u64, index: usize) -> u64 {
        (word | self.index_mask).wrapping_add(1) | index as u64
    }

    /// The head and the top node's link, unless the stack is full. The link is stale if the head
    /// has changed since, and then a compare-and-swap on the head fails.
    #[inline]
    fn room(&self) -> Option<(u64, u64)> {
        let mut head = self.heads.stack.load(SeqCst);
        loop {
            // Pairs with the store in `try_link`: whoever sees a reused node's link also sees that
            // the head has changed.
            let link = self.nodes[self.index(head)].link.load(Acquire);
            if link >> self.index_mask.trailing_ones() < self.capacity as u64 {
                return Some((head, link));
            }
            let earlier = std::mem::replace(&mut head, self.heads.stack.load(SeqCst));
            if head == earlier {
                return None;
            }
        }
    }

    /// Takes the first node off `list`.
    #[inline]
    fn unlink(&self, list: &AtomicU64<M>) -> Option<usize> {
        let mut backoff = Backoff::<M>::new();
        loop {
            let head = list.load(SeqCst);
            let index = self.index(head);
            if index == NIL {
                return None;
            }
            // The load of the head orders this one, and the tag rejects a link that is too new.
            let next = self.index(self.nodes[index].link.load(Relaxed));
            let new = self.successor(head, next);
            if list.compare_exchange(head, new, SeqCst, Relaxed).is_ok() {
                return Some(index);
            }
            backoff.back_off();
        }
    }

    /// Gives our node `index` this `link`, and puts it first in `list` if that is still at `head`.
    #[inline]
    fn try_link(&self, list: &AtomicU64<M>, head: u64, index: usize, link: u64) -> bool {
        // Pairs with the load in `room`.
        self.nodes[index].link.store(link, Release);
        let new = self.successor(head, index);
        list.compare_exchange(head, new, SeqCst, Relaxed).is_ok()
    }

    /// Takes the value out of node `index`, and frees the node.
    ///
    /// # Safety
    ///
    /// The node is full, and is the caller's alone.
    #[inline]
    unsafe fn vacate(&self, index: usize) -> T {
        // SAFETY: the caller's promise.
        let value = unsafe { self.nodes[index].value.take() };
        let mut backoff = Backoff::<M>::new();
        loop {
            // Only the compare-and-swap needs to order anything.
            let head = self.heads.free.load(Relaxed);
            if self.try_link(&self.heads.free, head, index, head & self.index_mask) {
                M::mark(Mark::Free(index));
                return value;
            }
            backoff.back_off();
        }
    }
}

fn show(word: u64, count_name: &str) -> String {
    let count = word >> MOST_INDEX_BITS;
    match word as u32 as usize {
        NIL => format!("null ({count_name} {count})"),
        index => format!("node {index} ({count_name} {count})"),
    }
}

impl<T, M: Mode> Drop for ArenaStack<T, M> {
    fn drop(&mut self) {
        let mut word = self.heads.stack.load_exclusive();
        drop_all(iter::from_fn(|| {
            let index = Some(self.index(word)).filter(|&index| index != NIL)?;
            let node = &mut self.nodes[index];
            word = node.link.load_exclusive();
            // SAFETY: no operation is running, and each node in the stack is full.
            Some(unsafe { node.value.take() })
        }));
    }
}

moves_values!(ArenaStack);
collects_to_fit!(ArenaStack);
