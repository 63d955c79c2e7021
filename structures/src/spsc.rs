//! A wait-free bounded queue for one producer and one consumer: Lamport's ring ("Specifying
//! Concurrent Program Modules", 1983), in which each end remembers where it last saw the other.
//!
//! Neither end can be cloned, and both need `&mut self`, so a second producer does not compile.
//!
//! A successful operation ends with a release store and no fence, so the store may become visible
//! a moment after the return. The ring is linearizable when "earlier" means "happens before", and
//! it is sequentially consistent by itself, but not together with other structures.
//!
//! # Examples
//!
//! ```
//! let (mut producer, mut consumer) = linpoint_structures::spsc::ring(2);
//! std::thread::spawn(move || producer.push('a')).join().unwrap().unwrap();
//! assert_eq!(consumer.pop(), Some('a'));
//! ```

use std::{fmt, iter};

use crossbeam_utils::CachePadded;

use crate::cell::ValueCell;
use crate::collection::{check_capacity, drop_all};
use crate::sync::Ordering::{Acquire, Release, SeqCst};
use crate::sync::primitive::Arc;
use crate::sync::{AtomicUsize, Mode, Native, fence};

struct Ring<T, M: Mode> {
    /// The slot of the next pop. Only the consumer writes it. Its release store hands an emptied
    /// slot to the producer's acquire load.
    head: CachePadded<AtomicUsize<M>>,
    /// The slot of the next push. Only the producer writes it. Its release store hands a filled
    /// slot to the consumer's acquire load.
    tail: CachePadded<AtomicUsize<M>>,
    /// Full from the head up to the tail. One always stays empty, to tell a full ring from an
    /// empty one.
    slots: Box<[ValueCell<T>]>,
}

// SAFETY: the ring owns its values, and the last end to be dropped drops them.
unsafe impl<T: Send, M: Mode> Send for Ring<T, M> {}
// SAFETY: the ring moves each value from the producer to the consumer, and never lends it.
unsafe impl<T: Send, M: Mode> Sync for Ring<T, M> {}
// No operation runs the user's code, so a panic cannot interrupt one.
impl<T, M: Mode> std::panic::RefUnwindSafe for Ring<T, M> {}

impl<T, M: Mode> Ring<T, M> {
    #[inline]
    fn after(&self, index: usize) -> usize {
        if index + 1 == self.slots.len() {
            0
        } else {
            index + 1
        }
    }
}

impl<T, M: Mode> Drop for Ring<T, M> {
    fn drop(&mut self) {
        let (head, tail) = (self.head.load_exclusive(), self.tail.load_exclusive());
        let indices = iter::successors(Some(head), |&index| Some(self.after(index)));
        let full = indices.take_while(|&index| index != tail);
        // SAFETY: both ends are gone, and these slots are full.
        drop_all(full.map(|index| unsafe { self.slots[index].take() }));
    }
}

/// One end's view of the ring.
struct End<T, M: Mode> {
    ring: Arc<Ring<T, M>>,
    /// The index that this end writes.
    own: usize,
    /// The other end's index when this one last looked.
    other: usize,
}

/// Loads the other end's index. If that is still `known`, the caller will refuse.
#[inline]
fn look<M: Mode>(index: &AtomicUsize<M>, known: usize) -> usize {
    let found = index.load(Acquire);
    if found != known {
        return found;
    }
    // Pairs with this fence at the other end. Without it, each end could miss the other's last
    // store, and the ring would be both full and empty.
    fence::<M>(SeqCst);
    index.load(Acquire)
}

/// The end of a [`ring`] that pushes.
pub struct Producer<T, M: Mode = Native>(End<T, M>);

/// The end of a [`ring`] that pops.
pub struct Consumer<T, M: Mode = Native>(End<T, M>);

/// The two ends of an empty ring with room for exactly `capacity` values.
///
/// # Panics
///
/// If `capacity` is 0.
///
/// ```
/// let (_, mut consumer) = linpoint_structures::spsc::ring::<u8>(8);
/// assert_eq!(consumer.pop(), None);
/// ```
#[track_caller]
pub fn ring<T>(capacity: usize) -> (Producer<T>, Consumer<T>) {
    ring_in_mode(capacity)
}

/// Like [`ring`], in any mode.
#[track_caller]
pub fn ring_in_mode<T, M: Mode>(capacity: usize) -> (Producer<T, M>, Consumer<T, M>) {
    check_capacity(capacity);
    let slots = capacity.checked_add(1).expect("capacity overflow");
    let ring = Arc::new(Ring {
        head: AtomicUsize::new(0).named("head").into(),
        tail: AtomicUsize::new(0).named("tail").into(),
        slots: iter::repeat_with(ValueCell::empty).take(slots).collect(),
    });
    let end = |ring| End {
        ring,
        own: 0,
        other: 0,
    };
    (Producer(end(Arc::clone(&ring))), Consumer(end(ring)))
}

impl<T, M: Mode> Producer<T, M> {
    /// Adds `value` at the back, or hands it back if the ring is full.
    ///
    /// Wait-free. It takes effect at its store to the tail, or at the load of the head that finds
    /// no room.
    ///
    /// ```
    /// let (mut producer, _consumer) = linpoint_structures::spsc::ring(1);
    /// assert_eq!([producer.push(1), producer.push(2)], [Ok(()), Err(2)]);
    /// ```
    #[inline]
    pub fn push(&mut self, value: T) -> Result<(), T> {
        let End {
            ring,
            own: tail,
            other: head,
        } = &mut self.0;
        let next = ring.after(*tail);
        if next == *head {
            *head = look(&ring.head, *head);
            if next == *head {
                return Err(value);
            }
        }
        // SAFETY: the slot at the tail is the producer's, and we are the only one.
        unsafe { ring.slots[*tail].put(value) };
        ring.tail.store(next, Release);
        *tail = next;
        Ok(())
    }

    /// The most values that the ring can hold.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::spsc::ring::<u8>(5).0.capacity(), 5);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.ring.slots.len() - 1
    }
}

impl<T, M: Mode> Consumer<T, M> {
    /// Takes the value at the front, or returns `None` if the ring is empty.
    ///
    /// Wait-free. It takes effect at its store to the head, or at the load of the tail that finds
    /// no value.
    ///
    /// ```
    /// let (mut producer, mut consumer) = linpoint_structures::spsc::ring(1);
    /// producer.push(1).unwrap();
    /// assert_eq!([consumer.pop(), consumer.pop()], [Some(1), None]);
    /// ```
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let End {
            ring,
            own: head,
            other: tail,
        } = &mut self.0;
        if head == tail {
            *tail = look(&ring.tail, *tail);
            if head == tail {
                return None;
            }
        }
        // SAFETY: the slot at the head is full and the consumer's, and we are the only one.
        let value = unsafe { ring.slots[*head].take() };
        // If the mode unwinds before the store, the ring still counts the value as its own.
        let value = std::mem::ManuallyDrop::new(value);
        *head = ring.after(*head);
        ring.head.store(*head, Release);
        Some(std::mem::ManuallyDrop::into_inner(value))
    }
}

impl<T, M: Mode> fmt::Debug for Producer<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Producer").finish_non_exhaustive()
    }
}

impl<T, M: Mode> fmt::Debug for Consumer<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Consumer").finish_non_exhaustive()
    }
}
