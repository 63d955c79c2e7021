//! Herlihy and Wing's queue ("Linearizability: A Correctness Condition for Concurrent Objects",
//! 1990), with a linearizable "empty".
//!
//! The original scans until it finds a value. One fruitless scan does not show that the queue was
//! ever empty, since values can arrive behind the scan and leave ahead of it. Two scans that find
//! the same slots closed and none full do: nothing changed between them.

use crossbeam_utils::CachePadded;

use super::slot::{CLOSED, EMPTY, FULL, Slot};
use crate::collection::{check_capacity, collects_to_fit, drop_all, moves_values};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, AtomicUsize, Mode, Native};

/// The queue that is famous for having no fixed linearization point: the order of two overlapping
/// pushes is settled only by later pops.
///
/// Each slot is used once, so its capacity bounds the pushes over its whole life, and a pop makes
/// no room. It is for study, or for a known amount of work. It is linearizable as long as no push
/// is refused: a refusal counts pushes still in progress, whose values a later pop may not find.
///
/// # Examples
///
/// ```
/// use linpoint_structures::HerlihyWingQueue;
///
/// let queue = HerlihyWingQueue::new(1);
/// assert_eq!(queue.push('a'), Ok(()));
/// assert_eq!(queue.pop(), Some('a'));
/// assert_eq!(queue.push('b'), Err('b'));
/// ```
pub struct HerlihyWingQueue<T, M: Mode = Native> {
    /// How many slots pushes have drawn. Refused pushes count too.
    back: CachePadded<AtomicU64<M>>,
    /// Every slot before this one is closed, so scans start here. It may lag.
    front: CachePadded<AtomicUsize<M>>,
    slots: Box<[Slot<T, M>]>,
}

impl<T> HerlihyWingQueue<T> {
    /// An empty queue that accepts `capacity` pushes in all.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0.
    ///
    /// ```
    /// let queue = linpoint_structures::HerlihyWingQueue::<u8>::new(8);
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self::in_mode(capacity)
    }
}

impl<T, M: Mode> HerlihyWingQueue<T, M> {
    /// Like [`new`](HerlihyWingQueue::new), in any mode.
    #[track_caller]
    pub fn in_mode(capacity: usize) -> Self {
        check_capacity(capacity);
        Self {
            back: AtomicU64::new(0).named("back").into(),
            front: AtomicUsize::new(0).named("front").into(),
            slots: (0..capacity).map(Slot::empty).collect(),
        }
    }

    /// Adds `value` at the back, or hands it back if every slot has been used.
    ///
    /// Wait-free. It takes effect between its fetch-and-add and its store, at a point that depends
    /// on later pops. A refusal is not linearizable: it says only that every slot is drawn.
    ///
    /// ```
    /// let queue = linpoint_structures::HerlihyWingQueue::new(1);
    /// assert_eq!([queue.push(1), queue.push(2)], [Ok(()), Err(2)]);
    /// ```
    pub fn push(&self, value: T) -> Result<(), T> {
        let index = self.back.fetch_add(1, SeqCst);
        if index >= self.capacity() as u64 {
            return Err(value);
        }
        let slot = &self.slots[index as usize];
        // SAFETY: we drew the slot, and no pop touches its value unless it is `FULL`.
        unsafe { slot.value.put(value) };
        slot.state.store(FULL, SeqCst);
        Ok(())
    }

    /// Takes the value at the front, or returns `None` if the queue is empty.
    ///
    /// Lock-free: it scans again only if another pop has succeeded. It takes effect by the
    /// compare-and-swap that closes its slot, and `None` at the start of its last scan.
    ///
    /// ```
    /// let queue: linpoint_structures::HerlihyWingQueue<_> = [1, 2].into_iter().collect();
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    pub fn pop(&self) -> Option<T> {
        let front = self.front.load(SeqCst);
        let mut closed_before = 0;
        loop {
            let back = self.back.load(SeqCst).min(self.capacity() as u64) as usize;
            let mut closed = 0;
            for (index, slot) in (front..).zip(&self.slots[front..back]) {
                let state = slot.state.load(SeqCst);
                if state == FULL
                    && slot
                        .state
                        .compare_exchange(FULL, CLOSED, SeqCst, SeqCst)
                        .is_ok()
                {
                    // SAFETY: the slot was full, and we are the one pop that closed it.
                    let value = unsafe { slot.value.take() };
                    if front + closed == index {
                        self.front.store(index + 1, SeqCst);
                    }
                    return Some(value);
                }
                closed += usize::from(state != EMPTY);
            }
            if closed == closed_before {
                return None;
            }
            closed_before = closed;
        }
    }

    /// How many pushes the queue accepts over its whole life.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::HerlihyWingQueue::<u8>::new(8).capacity(), 8);
    /// ```
    pub fn capacity(&self) -> usize {
        self.slots.len()
    }
}

impl<T, M: Mode> Drop for HerlihyWingQueue<T, M> {
    fn drop(&mut self) {
        // SAFETY: a pop closes the slot that it empties, and each slot is visited once.
        drop_all(
            self.slots
                .iter_mut()
                .filter_map(|slot| unsafe { slot.take_exclusive() }),
        );
    }
}

moves_values!(HerlihyWingQueue);
collects_to_fit!(HerlihyWingQueue);
