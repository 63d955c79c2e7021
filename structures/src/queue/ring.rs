//! Vyukov's bounded queue (1024cores.net, "Bounded MPMC queue"), with linearizable refusals.
//!
//! The original answers "empty" or "full" from one slot alone, which is wrong when that slot's
//! operation is slow and later ones have finished. Here a refusal needs the head and the tail to
//! agree, and otherwise the operation waits for the slow one.

use std::iter;

use crossbeam_utils::CachePadded;

use crate::cell::ValueCell;
use crate::collection::{check_capacity, collects_to_fit, drop_all, moves_values};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU64, Backoff, Mode, Native};

struct Slot<T, M: Mode> {
    /// `p` when the slot is ready for the push at position `p`, and `p + 1` when it is ready for
    /// the pop. Each release store hands `value` over to the acquire load that sees it.
    turn: AtomicU64<M>,
    value: ValueCell<T>,
}

/// A bounded queue that never allocates after it is built, and whose "full" and "empty" are both
/// linearizable.
///
/// It takes no lock, but it is blocking: a thread that stalls after claiming a slot holds up the
/// operation that needs this slot next.
///
/// # Examples
///
/// ```
/// use linpoint_structures::RingQueue;
///
/// let queue = RingQueue::new(1);
/// assert_eq!(queue.push('a'), Ok(()));
/// assert_eq!(queue.push('b'), Err('b'));
/// assert_eq!(queue.pop(), Some('a'));
/// ```
pub struct RingQueue<T, M: Mode = Native> {
    /// The position of the next pop: a multiple of `lap`, plus a slot's index. 63 bits of
    /// positions outlast any program.
    head: CachePadded<AtomicU64<M>>,
    /// The position of the next push, from `head` to `head + lap`.
    tail: CachePadded<AtomicU64<M>>,
    slots: Box<[Slot<T, M>]>,
    /// The distance between two uses of a slot: a power of two, so that no division is needed.
    lap: u64,
}

impl<T> RingQueue<T> {
    /// An empty queue with room for exactly `capacity` values.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0.
    ///
    /// ```
    /// let queue = linpoint_structures::RingQueue::<u8>::new(8);
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self::in_mode(capacity)
    }
}

impl<T, M: Mode> RingQueue<T, M> {
    /// Like [`new`](RingQueue::new), in any mode.
    #[track_caller]
    pub fn in_mode(capacity: usize) -> Self {
        check_capacity(capacity);
        let slot = |index| Slot {
            turn: AtomicU64::new(index as u64).indexed("turn", index),
            value: ValueCell::empty(),
        };
        Self {
            head: AtomicU64::new(0).named("head").into(),
            tail: AtomicU64::new(0).named("tail").into(),
            slots: (0..capacity).map(slot).collect(),
            lap: (capacity as u64).next_power_of_two().max(2),
        }
    }

    /// Adds `value` at the back, or hands it back if the queue is full.
    ///
    /// Blocking. It takes effect at its successful compare-and-swap on the tail, or at the load
    /// that finds the head a whole lap behind.
    ///
    /// ```
    /// let queue = linpoint_structures::RingQueue::new(1);
    /// assert_eq!([queue.push(1), queue.push(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push(&self, value: T) -> Result<(), T> {
        let full = |tail| self.head.load(SeqCst) + self.lap == tail;
        let Some((position, slot)) = self.claim(&self.tail, 0, full) else {
            return Err(value);
        };
        // SAFETY: we claimed the slot on its turn.
        unsafe { slot.value.put(value) };
        slot.turn.store(position + 1, Release);
        Ok(())
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    ///
    /// Blocking. It takes effect at its successful compare-and-swap on the head, or at the load
    /// that finds the tail at the head.
    ///
    /// ```
    /// let queue: linpoint_structures::RingQueue<_> = [1, 2].into_iter().collect();
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let empty = |head| self.tail.load(SeqCst) == head;
        let (position, slot) = self.claim(&self.head, 1, empty)?;
        // SAFETY: we claimed the slot on its turn, which its push gave us after filling it.
        let value = unsafe { slot.value.take() };
        slot.turn.store(position + self.lap, Release);
        Some(value)
    }

    /// How many values the queue holds.
    ///
    /// Lock-free. It takes effect at a load of the head during which the tail stood still.
    ///
    /// ```
    /// let queue: linpoint_structures::RingQueue<_> = "abc".chars().collect();
    /// assert_eq!(queue.len(), 3);
    /// ```
    pub fn len(&self) -> usize {
        let count = |position| position / self.lap * self.capacity() as u64 + position % self.lap;
        loop {
            let tail = self.tail.load(SeqCst);
            let head = self.head.load(SeqCst);
            if self.tail.load(SeqCst) == tail {
                return (count(tail) - count(head)) as usize;
            }
        }
    }

    /// Whether the queue is empty. It takes effect as [`len`](Self::len) does.
    ///
    /// ```
    /// assert!(linpoint_structures::RingQueue::<u8>::new(8).is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The most values that the queue can hold.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::RingQueue::<u8>::new(5).capacity(), 5);
    /// ```
    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    /// Moves `end` on by one slot once that slot's turn is `phase` past the position, unless
    /// `refuse` finds that there is nothing to wait for.
    #[inline]
    fn claim(
        &self,
        end: &AtomicU64<M>,
        phase: u64,
        refuse: impl Fn(u64) -> bool,
    ) -> Option<(u64, &Slot<T, M>)> {
        let mut lost = Backoff::<M>::new();
        let mut blocked = Backoff::<M>::new();
        loop {
            let position = end.load(SeqCst);
            let (slot, next) = self.locate(position);
            let turn = slot.turn.load(Acquire);
            if turn < position + phase {
                if refuse(position) {
                    return None;
                }
                // We have caught up with the other end. Unless it gets well ahead, the two would
                // pass the slots' cache line back and forth on every operation.
                lost.back_off();
                blocked.wait();
            } else if turn == position + phase
                && end
                    .compare_exchange(position, next, SeqCst, Relaxed)
                    .is_ok()
            {
                return Some((position, slot));
            } else {
                lost.back_off();
            }
        }
    }

    /// The slot at `position`, and the position after it.
    #[inline]
    fn locate(&self, position: u64) -> (&Slot<T, M>, u64) {
        let index = (position & (self.lap - 1)) as usize;
        let last = index + 1 == self.slots.len();
        let next = if last {
            position | (self.lap - 1)
        } else {
            position
        } + 1;
        // SAFETY: positions start at 0, and `next` skips every index past the last slot.
        (unsafe { self.slots.get_unchecked(index) }, next)
    }
}

impl<T, M: Mode> Drop for RingQueue<T, M> {
    fn drop(&mut self) {
        let (head, tail) = (self.head.load_exclusive(), self.tail.load_exclusive());
        let positions = iter::successors(Some(head), |&position| Some(self.locate(position).1));
        drop_all(
            positions
                .take_while(|&position| position != tail)
                .filter_map(|position| {
                    let slot = self.locate(position).0;
                    // A push that its mode abandoned has claimed a slot without filling it.
                    let filled = slot.turn.load_untraced(Relaxed) == position + 1;
                    // SAFETY: no operation is running, and no pop has claimed this position.
                    filled.then(|| unsafe { slot.value.take() })
                }),
        );
    }
}

moves_values!(RingQueue);
collects_to_fit!(RingQueue);
