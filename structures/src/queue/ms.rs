//! Michael and Scott's queue ("Simple, Fast, and Practical Non-Blocking and Blocking Concurrent
//! Queue Algorithms", 1996), on epochs.

use std::{iter, ptr};

use crossbeam_utils::CachePadded;

use crate::cell::ValueCell;
use crate::collection::{drop_all, grows, moves_values};
use crate::reclaim::free_after_epoch;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, Backoff, Mode, Native};

#[repr(C)]
struct Node<T, M: Mode> {
    /// Null in the last node, and set once.
    next: AtomicPtr<Self, M>,
    /// Full until the node becomes the dummy.
    value: ValueCell<T>,
}

impl<T, M: Mode> Node<T, M> {
    fn boxed(value: ValueCell<T>) -> *mut Self {
        let next = AtomicPtr::new(ptr::null_mut()).named("next");
        Box::into_raw(Box::new(Self { next, value }))
    }
}

/// The textbook lock-free queue: a linked list with a dummy node at its head.
///
/// Nodes are freed by epochs, so a thread that stalls inside an operation holds up all freeing.
/// [`SegmentQueue`](crate::SegmentQueue) is faster, and has no such weakness.
///
/// # Examples
///
/// ```
/// use linpoint_structures::MsQueue;
///
/// let queue = MsQueue::new();
/// queue.push('a');
/// queue.push('b');
/// assert_eq!(queue.pop(), Some('a'));
/// ```
pub struct MsQueue<T, M: Mode = Native> {
    /// The dummy. The values are in the nodes after it.
    head: CachePadded<AtomicPtr<Node<T, M>, M>>,
    /// The last node or the one before it, and never behind the head.
    tail: CachePadded<AtomicPtr<Node<T, M>, M>>,
}

impl<T> MsQueue<T> {
    /// An empty queue.
    ///
    /// ```
    /// let queue = linpoint_structures::MsQueue::<u8>::new();
    /// assert_eq!(queue.pop(), None);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T, M: Mode> MsQueue<T, M> {
    /// Adds `value` at the back.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that links its node.
    ///
    /// ```
    /// let queue = linpoint_structures::MsQueue::new();
    /// queue.push(7);
    /// assert!(!queue.is_empty());
    /// ```
    pub fn push(&self, value: T) {
        let _pinned = crossbeam_epoch::pin();
        let node = Node::boxed(ValueCell::holding(value));
        let mut backoff = Backoff::<M>::new();
        loop {
            let tail = self.tail.load(SeqCst);
            // SAFETY: we are pinned, and the tail leaves a node before that is retired.
            let link = unsafe { &(*tail).next };
            match link.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst) {
                Ok(_) => return self.advance_tail(tail, node),
                Err(next) => self.advance_tail(tail, next),
            }
            backoff.back_off();
        }
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head, or at the load
    /// that finds nothing after the dummy.
    ///
    /// ```
    /// let queue: linpoint_structures::MsQueue<_> = [1, 2].into_iter().collect();
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    pub fn pop(&self) -> Option<T> {
        let guard = crossbeam_epoch::pin();
        let mut backoff = Backoff::<M>::new();
        loop {
            let head = self.head.load(SeqCst);
            // SAFETY: we are pinned.
            let next = unsafe { (*head).next.load(SeqCst) };
            if next.is_null() {
                return None;
            }
            if self.tail.load(SeqCst) == head {
                self.advance_tail(head, next);
            }
            if self
                .head
                .compare_exchange(head, next, SeqCst, Relaxed)
                .is_ok()
            {
                // SAFETY: we moved the head, so the old dummy and the new one's value are ours.
                // We are pinned, so the new dummy is not freed while we empty it.
                unsafe {
                    let value = (*next).value.take();
                    free_after_epoch(&guard, head);
                    return Some(value);
                }
            }
            backoff.back_off();
        }
    }

    /// Whether the queue is empty.
    ///
    /// Lock-free. It takes effect at its load of the dummy's link, or, if the head has moved on by
    /// then, just before it did.
    ///
    /// ```
    /// assert!(linpoint_structures::MsQueue::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        let _pinned = crossbeam_epoch::pin();
        // SAFETY: we are pinned.
        unsafe { (*self.head.load(SeqCst)).next.load(SeqCst).is_null() }
    }

    #[track_caller]
    fn advance_tail(&self, from: *mut Node<T, M>, to: *mut Node<T, M>) {
        // If this fails, another thread has done it.
        let _ = self.tail.compare_exchange(from, to, SeqCst, SeqCst);
    }
}

impl<T, M: Mode> Default for MsQueue<T, M> {
    fn default() -> Self {
        let dummy = Node::boxed(ValueCell::empty());
        Self {
            head: AtomicPtr::new(dummy).named("head").into(),
            tail: AtomicPtr::new(dummy).named("tail").into(),
        }
    }
}

impl<T, M: Mode> Drop for MsQueue<T, M> {
    fn drop(&mut self) {
        let mut dummy = self.head.load_exclusive();
        drop_all(iter::from_fn(|| {
            // SAFETY: no operation is running, each node is boxed, and all but the dummy are full.
            // `drop_all` stops at the first `None`, so `dummy` is not null.
            unsafe {
                dummy = Box::from_raw(dummy).next.load_exclusive();
                Some(dummy.as_ref()?.value.take())
            }
        }));
    }
}

moves_values!(MsQueue);
grows!(MsQueue, push);
