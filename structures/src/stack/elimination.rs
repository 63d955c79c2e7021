//! The elimination-backoff stack (Hendler, Shavit and Yerushalmi, "A Scalable Lock-free Stack
//! Algorithm", 2004), on hazard pointers.

use std::{array, ptr};

use crossbeam_utils::CachePadded;

use super::linked::{Linked, Node};
use crate::collection::{grows, moves_values};
use crate::reclaim::{Hazard, Hazards, Spares};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, Backoff, Mode, Native};

const OFFERS: usize = 4;

/// An unbounded lock-free stack, in which a push and a pop that both lose a race can cancel out.
///
/// A push that loses the race for the head offers its value on the side while it backs off, and a
/// pop that loses looks there first. Nodes are freed by hazard pointers and reused, so
/// a stalled thread holds up only a bounded amount of memory.
///
/// # Examples
///
/// ```
/// use linpoint_structures::EliminationStack;
///
/// let stack = EliminationStack::new();
/// stack.push('a');
/// stack.push('b');
/// assert_eq!(stack.pop(), Some('b'));
/// ```
pub struct EliminationStack<T, M: Mode = Native> {
    list: Linked<T, M>,
    /// Each is null, a node on offer, or `TAKEN`. Only the push that made an offer resets it to
    /// null, so it cannot mistake another's offer for its own.
    offers: [CachePadded<AtomicPtr<Node<T, M>, M>>; OFFERS],
    spares: Spares<Node<T, M>>,
}

impl<T> EliminationStack<T> {
    /// An empty stack.
    ///
    /// ```
    /// let stack = linpoint_structures::EliminationStack::<u8>::new();
    /// assert_eq!(stack.pop(), None);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T, M: Mode> EliminationStack<T, M> {
    const TAKEN: *mut Node<T, M> = ptr::without_provenance_mut(1);

    /// Puts `value` on top.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head, or just before
    /// the pop that takes its offer.
    ///
    /// ```
    /// let stack = linpoint_structures::EliminationStack::new();
    /// stack.push(7);
    /// assert!(!stack.is_empty());
    /// ```
    #[inline]
    pub fn push(&self, value: T) {
        let hazards = Hazards::enter::<M>();
        let node = hazards.allocate(Node::new(value), &self.spares);
        let mut backoff = Backoff::new();
        loop {
            // Only the exchange needs to order anything.
            let top = self.list.head.load(Relaxed);
            // SAFETY: the node is ours until it is linked or taken. A pop acquires the head.
            let linked = unsafe {
                hazards.protect_by(Hazard::Head, node, || {
                    self.list.try_push(top, node).then_some(())
                })
            };
            if linked.is_some() || self.offer(node, &mut backoff) {
                return;
            }
        }
    }

    /// Takes the top value, or returns `None` if the stack is empty.
    ///
    /// Lock-free. It takes effect at its successful compare-and-swap on the head or on an offer,
    /// or at the load that finds the head null.
    ///
    /// ```
    /// let stack: linpoint_structures::EliminationStack<_> = [1, 2].into_iter().collect();
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let hazards = Hazards::enter::<M>();
        let mut backoff = Backoff::<M>::new();
        let (node, value) = loop {
            if let Some((top, other)) = hazards.try_protect(&self.list.head) {
                if top.is_null() {
                    return None;
                }
                // SAFETY: `top` is protected. While it is on top, the node below is linked too.
                let popped = unsafe {
                    let below = Linked::below(top);
                    hazards.protect_by(other, below, || self.list.try_pop(top, below))
                };
                if let Some(value) = popped {
                    break (top, value);
                }
            }
            if let Some(node) = self.accept(&hazards) {
                // SAFETY: an offered node is full, and only one pop can accept it.
                break (node, unsafe { (*node).value.take() });
            }
            backoff.back_off();
        };
        // SAFETY: we unlinked the node, and emptied it.
        unsafe { hazards.retire::<_, M>(node, size_of::<Node<T, M>>(), Some(&self.spares)) };
        Some(value)
    }

    /// Whether the stack is empty.
    ///
    /// Wait-free. It takes effect at its load of the head.
    ///
    /// ```
    /// assert!(linpoint_structures::EliminationStack::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Offers `node` for the length of one back-off, and returns whether a pop took it.
    #[cold]
    fn offer(&self, node: *mut Node<T, M>, backoff: &mut Backoff<M>) -> bool {
        let offer = self.any_offer();
        let offered = offer.compare_exchange(ptr::null_mut(), node, SeqCst, Relaxed);
        backoff.back_off();
        offered.is_ok() && offer.swap(ptr::null_mut(), SeqCst) == Self::TAKEN
    }

    /// Takes a node that is on offer, if it finds one.
    #[cold]
    fn accept(&self, hazards: &Hazards) -> Option<*mut Node<T, M>> {
        let offer = self.any_offer();
        let node = hazards.protect(Hazard::Head, offer);
        if node.is_null() || node == Self::TAKEN {
            return None;
        }
        offer
            .compare_exchange(node, Self::TAKEN, SeqCst, Relaxed)
            .ok()
    }

    fn any_offer(&self) -> &AtomicPtr<Node<T, M>, M> {
        &self.offers[if M::TESTING { 0 } else { M::random(OFFERS) }]
    }
}

impl<T, M: Mode> Default for EliminationStack<T, M> {
    fn default() -> Self {
        Self {
            list: Linked::new(),
            offers: array::from_fn(|i| AtomicPtr::new(ptr::null_mut()).indexed("offer", i).into()),
            spares: Spares::new(),
        }
    }
}

moves_values!(EliminationStack);
grows!(EliminationStack, push);
