//! A Michael-Scott list of arrays whose slots are drawn by fetch-and-add (after Ramalhete and
//! Correia's FAAArrayQueue, 2016), on hazard pointers.
//!
//! A pop that draws a slot before its value arrives closes the slot rather than wait, and the push
//! draws another. That cannot go on for ever. Once a segment's slots are used up, a push appends a
//! segment that already holds its value, and one such attempt always succeeds.

use std::{iter, ptr};

use crossbeam_utils::CachePadded;

use super::slot::{CLOSED, EMPTY, FULL, Slot};
use crate::collection::{drop_all, grows, moves_values};
use crate::reclaim::{Hazard, Hazards};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, AtomicUsize, Backoff, Mode, Native};

/// The size that a segment aims for.
const SEGMENT_BYTES: usize = 8192;
const FEWEST_SLOTS: usize = 8;

#[repr(C)]
struct Segment<T, M: Mode> {
    /// Null until all the slots have been drawn by pushes, and set once.
    next: AtomicPtr<Self, M>,
    /// `Self::SLOTS` of them. A popped slot stays `FULL`: only `popped` says that it is spent.
    slots: Box<[Slot<T, M>]>,
    /// How many slots pushes have drawn. It can pass `SLOTS`, by one for each thread.
    pushed: CachePadded<AtomicUsize<M>>,
    /// The same for pops. It can pass `pushed`.
    popped: CachePadded<AtomicUsize<M>>,
}

impl<T, M: Mode> Segment<T, M> {
    const SLOTS: usize = match SEGMENT_BYTES / size_of::<Slot<T, M>>() {
        _ if M::TESTING => 2,
        ..FEWEST_SLOTS => FEWEST_SLOTS,
        slots => slots,
    };

    fn boxed(first: Option<T>) -> *mut Self {
        let mut slots = Vec::with_capacity(Self::SLOTS);
        slots.extend(first.map(|value| Slot::full(0, value)));
        let pushed = slots.len();
        slots.extend((pushed..Self::SLOTS).map(Slot::empty));
        Box::into_raw(Box::new(Self {
            next: AtomicPtr::new(ptr::null_mut()).named("next"),
            slots: slots.into(),
            pushed: AtomicUsize::new(pushed).named("pushed").into(),
            popped: AtomicUsize::new(0).named("popped").into(),
        }))
    }
}

/// An unbounded lock-free queue, and the one to choose.
///
/// It allocates a segment of about 8 KiB at a time. Segments are freed by hazard pointers, so a
/// stalled thread holds up only a bounded amount of memory.
///
/// # Examples
///
/// ```
/// use linpoint_structures::SegmentQueue;
///
/// let queue = SegmentQueue::new();
/// queue.push('a');
/// queue.push('b');
/// assert_eq!(queue.pop(), Some('a'));
/// ```
pub struct SegmentQueue<T, M: Mode = Native> {
    /// The segment that pops draw from.
    head: CachePadded<AtomicPtr<Segment<T, M>, M>>,
    /// The last segment or the one before it, and never behind the head.
    tail: CachePadded<AtomicPtr<Segment<T, M>, M>>,
}

impl<T> SegmentQueue<T> {
    /// An empty queue.
    ///
    /// ```
    /// let queue = linpoint_structures::SegmentQueue::<u8>::new();
    /// assert_eq!(queue.pop(), None);
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T, M: Mode> SegmentQueue<T, M> {
    /// Adds `value` at the back.
    ///
    /// Lock-free. It takes effect at the fetch-and-add that draws the slot which it goes on to
    /// fill, or at the compare-and-swap that appends its segment.
    ///
    /// ```
    /// let queue = linpoint_structures::SegmentQueue::new();
    /// queue.push(7);
    /// assert!(!queue.is_empty());
    /// ```
    #[inline]
    pub fn push(&self, mut value: T) {
        let hazards = Hazards::enter::<M>();
        loop {
            let tail = hazards.protect(Hazard::Tail, &self.tail);
            // SAFETY: it is protected, and the tail leaves a segment before that is retired.
            let segment = unsafe { &*tail };
            // Only a hint, to notice other threads by.
            let expected = segment.pushed.load_untraced(Relaxed);
            let index = segment.pushed.fetch_add(1, SeqCst);
            let Some(slot) = segment.slots.get(index) else {
                // SAFETY: it is protected, and its slots are used up.
                match unsafe { self.append(tail, value) } {
                    Ok(()) => return,
                    Err(back) => value = back,
                }
                continue;
            };
            // SAFETY: we drew the slot, and no pop touches its value unless it is `FULL`.
            unsafe { slot.value.put(value) };
            if slot
                .state
                .compare_exchange(EMPTY, FULL, SeqCst, Relaxed)
                .is_ok()
            {
                return step_aside::<M>(expected, index);
            }
            // SAFETY: the slot was closed, so the value is still ours.
            value = unsafe { slot.value.take() };
        }
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    ///
    /// Lock-free. It takes effect at the fetch-and-add that draws its value's slot, or just after
    /// that value's push if this is later. `None` takes effect at the load which shows that pops
    /// have drawn every slot that pushes have.
    ///
    /// ```
    /// let queue: linpoint_structures::SegmentQueue<_> = [1, 2].into_iter().collect();
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let hazards = Hazards::enter::<M>();
        loop {
            let (segment, expected) = self.front(&hazards)?;
            let index = segment.popped.fetch_add(1, SeqCst);
            let Some(slot) = segment.slots.get(index) else {
                continue;
            };
            if slot.state.load(SeqCst) == FULL || !close(slot) {
                // SAFETY: the slot is full, and we are the one pop that drew it.
                let value = unsafe { slot.value.take() };
                step_aside::<M>(expected, index);
                return Some(value);
            }
        }
    }

    /// Whether the queue is empty.
    ///
    /// Lock-free. `true` takes effect as a pop's `None` does, and `false` at the load which shows
    /// that no pop has drawn a full slot.
    ///
    /// ```
    /// assert!(linpoint_structures::SegmentQueue::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        let hazards = Hazards::enter::<M>();
        while let Some((segment, index)) = self.front(&hazards) {
            let slot = &segment.slots[index];
            if slot.state.load(SeqCst) != FULL && close(slot) {
                // If this fails, a pop has drawn the slot.
                let _ = segment
                    .popped
                    .compare_exchange(index, index + 1, SeqCst, SeqCst);
            } else if segment.popped.load(SeqCst) == index {
                return false;
            }
        }
        true
    }

    /// The next slot for a pop to draw, unless the queue is empty. The segment is protected until
    /// the next call.
    #[inline]
    fn front<'a>(&'a self, hazards: &'a Hazards) -> Option<(&'a Segment<T, M>, usize)> {
        loop {
            let head = hazards.protect(Hazard::Head, &self.head);
            // SAFETY: it is protected.
            let segment = unsafe { &*head };
            let index = segment.popped.load(SeqCst);
            if let Some(slot) = segment.slots.get(index) {
                // Looking at the slot first keeps pops off the cache line that pushes draw from.
                let drawn = slot.state.load(SeqCst) == FULL || index < segment.pushed.load(SeqCst);
                return drawn.then_some((segment, index));
            }
            let next = segment.next.load(SeqCst);
            if next.is_null() {
                return None;
            }
            // SAFETY: it is protected, and pops have drawn all its slots.
            unsafe { self.advance_head(hazards, head, next) };
        }
    }

    /// Appends a segment that starts with `value`, or hands the value back if another push has
    /// appended one. Either way, the tail moves on.
    ///
    /// # Safety
    ///
    /// `tail` is protected, and pushes have drawn all its slots.
    #[cold]
    unsafe fn append(&self, tail: *mut Segment<T, M>, value: T) -> Result<(), T> {
        // SAFETY: the caller protects it.
        let link = unsafe { &(*tail).next };
        let (next, result) = match link.load(SeqCst) {
            next if !next.is_null() => (next, Err(value)),
            null => {
                let new = Segment::boxed(Some(value));
                match link.compare_exchange(null, new, SeqCst, SeqCst) {
                    Ok(_) => (new, Ok(())),
                    // SAFETY: nobody else has seen the new segment, whose first slot is full.
                    Err(next) => (
                        next,
                        Err(unsafe { Box::from_raw(new).slots[0].value.take() }),
                    ),
                }
            }
        };
        let _ = self.tail.compare_exchange(tail, next, SeqCst, SeqCst);
        result
    }

    /// Moves the head on to `next`, unless another thread has.
    ///
    /// # Safety
    ///
    /// `head` is protected, pops have drawn all its slots, and `next` follows it.
    #[cold]
    unsafe fn advance_head(
        &self,
        hazards: &Hazards,
        head: *mut Segment<T, M>,
        next: *mut Segment<T, M>,
    ) {
        let _ = self.tail.compare_exchange(head, next, SeqCst, SeqCst);
        if self
            .head
            .compare_exchange(head, next, SeqCst, Relaxed)
            .is_ok()
        {
            let bytes = Segment::<T, M>::SLOTS * size_of::<Slot<T, M>>();
            // SAFETY: neither end points to it now, and dropping a segment drops no values.
            unsafe { hazards.retire::<_, M>(head, bytes, None) };
        }
    }
}

/// Gives a slot's push a moment to arrive, and then closes the slot. Returns false if it is full.
#[cold]
fn close<T, M: Mode>(slot: &Slot<T, M>) -> bool {
    Backoff::<M>::new().back_off();
    slot.state.compare_exchange(EMPTY, CLOSED, SeqCst, SeqCst) != Err(FULL)
}

/// Backs off after an operation if another thread drew a slot just before it. A fetch-and-add never
/// fails, so without this two threads would pass its cache line back and forth on every operation.
#[inline]
fn step_aside<M: Mode>(expected: usize, drawn: usize) {
    // Most contention goes unnoticed, so what is noticed counts as several lost races.
    const ROUND: u32 = 1;
    if expected != drawn {
        M::back_off(ROUND);
    }
}

impl<T, M: Mode> Default for SegmentQueue<T, M> {
    fn default() -> Self {
        let segment = Segment::boxed(None);
        Self {
            head: AtomicPtr::new(segment).named("head").into(),
            tail: AtomicPtr::new(segment).named("tail").into(),
        }
    }
}

impl<T, M: Mode> Drop for SegmentQueue<T, M> {
    fn drop(&mut self) {
        let mut next = self.head.load_exclusive();
        let segments = iter::from_fn(|| {
            // SAFETY: no operation is running, and the segments from the head on are ours.
            let mut segment = (!next.is_null()).then(|| unsafe { Box::from_raw(next) })?;
            next = segment.next.load_exclusive();
            Some(segment)
        });
        let undrawn = segments.flat_map(|mut segment| {
            (segment.popped.load_exclusive()..segment.slots.len())
                // SAFETY: no pop has drawn these slots, and each is visited once.
                .filter_map(move |index| unsafe { segment.slots[index].take_exclusive() })
        });
        drop_all(undrawn);
    }
}

moves_values!(SegmentQueue);
grows!(SegmentQueue, push);
