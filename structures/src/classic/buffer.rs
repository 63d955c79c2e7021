//! Dijkstra's bounded buffer, on semaphores.

use super::semaphore::binary::Binary;
use super::variable::{Count, Variable, array, variable};
use super::{Semaphore, Weak};
use crate::sync::{AtomicU64, AtomicUsize, Mode, Native};

/// A first-in first-out queue that waits when it is full or empty. An operation takes effect when
/// it touches its slot.
pub trait Buffer: Send + Sync {
    /// An empty buffer.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0.
    fn with_capacity(capacity: usize) -> Self
    where
        Self: Sized;

    /// Waits for room, and adds `value`.
    fn put(&self, value: u64);

    /// Waits for a value, and takes it.
    fn take(&self) -> u64;
}

/// The storage of a buffer, with no synchronization.
#[derive(Debug)]
pub(super) struct Ring<M: Mode> {
    slots: Box<[AtomicU64<M>]>,
    /// How many values have been put.
    back: AtomicUsize<M>,
    /// How many have been taken.
    front: AtomicUsize<M>,
}

impl<M: Mode> Ring<M> {
    pub(super) fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a buffer needs at least one slot");
        Self {
            slots: array("slot", capacity),
            back: variable("back"),
            front: variable("front"),
        }
    }

    pub(super) fn put(&self, value: u64) {
        self.slot(self.back.increment()).set(value);
    }

    pub(super) fn take(&self) -> u64 {
        self.slot(self.front.increment()).get()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.back.get() <= self.front.get()
    }

    pub(super) fn is_full(&self) -> bool {
        self.back.get() >= self.front.get() + self.slots.len()
    }

    /// The slot of the `nth` value, counted from 1.
    fn slot(&self, nth: usize) -> &AtomicU64<M> {
        &self.slots[(nth - 1) % self.slots.len()]
    }
}

/// A ring, semaphores that count its values and its free slots, and a lock at each end.
#[derive(Debug)]
pub struct SemaphoreBuffer<M: Mode = Native> {
    ring: Ring<M>,
    items: Weak<M>,
    free: Weak<M>,
    producers: Binary<M>,
    consumers: Binary<M>,
}

impl<M: Mode> Buffer for SemaphoreBuffer<M> {
    fn with_capacity(capacity: usize) -> Self {
        Self {
            ring: Ring::new(capacity),
            items: Weak::with_permits("items", 0),
            free: Weak::with_permits("free", capacity),
            producers: Binary::open("producers"),
            consumers: Binary::open("consumers"),
        }
    }

    fn put(&self, value: u64) {
        self.free.acquire();
        self.producers.acquire();
        self.ring.put(value);
        self.producers.release();
        self.items.release();
    }

    fn take(&self) -> u64 {
        self.items.acquire();
        self.consumers.acquire();
        let value = self.ring.take();
        self.consumers.release();
        self.free.release();
        value
    }
}

/// The bounded buffer without the locks at its ends, which is right for one producer and one
/// consumer.
///
/// **The bug.** With two free slots, two producers get past the semaphore together and fill the
/// same slot. Two consumers likewise take the same value.
///
/// **The cure.** A lock for the producers, and one for the consumers.
#[derive(Debug)]
pub struct UnlockedBuffer<M: Mode = Native>(SemaphoreBuffer<M>);

impl<M: Mode> Buffer for UnlockedBuffer<M> {
    fn with_capacity(capacity: usize) -> Self {
        Self(SemaphoreBuffer::with_capacity(capacity))
    }

    fn put(&self, value: u64) {
        self.0.free.acquire();
        self.0.ring.put(value);
        self.0.items.release();
    }

    fn take(&self) -> u64 {
        self.0.items.acquire();
        let value = self.0.ring.take();
        self.0.free.release();
        value
    }
}
