//! The queue of Herlihy and Wing (TOPLAS 1990), made to answer "empty" where theirs scans again.

use std::sync::atomic;

use super::arena::Arena;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, AtomicUsize, Mode, Native};

/// What a slot holds before it is filled and after it is emptied.
const NONE: u64 = u64::MAX;

/// A queue that can look empty although it never was. Each slot is used once.
///
/// **The bug.** A scan is no snapshot. While `pop` scans up to the back that it read, other threads
/// can add a value beyond that point and take the one before it. The scan finds nothing, yet the
/// queue held a value at every instant.
///
/// **The cure.** Keep scanning until there is a value, as the paper does, or answer "empty" only
/// after two scans that prove that nothing changed between them.
///
/// ```
/// let queue: linpoint_structures::broken::OneScanQueue = Default::default();
/// queue.push(1);
/// assert_eq!((queue.pop(), queue.pop()), (Some(1), None));
/// ```
#[derive(Debug)]
pub struct OneScanQueue<M: Mode = Native> {
    /// The first slot that no `push` has claimed.
    back: AtomicUsize<M>,
    slots: Arena<Slot<M>>,
    /// Every slot before this one is spent. Skipping them changes no answer and keeps long runs
    /// from taking quadratic time, so it is no step of the algorithm.
    front: atomic::AtomicUsize,
}

#[derive(Debug)]
struct Slot<M: Mode> {
    value: AtomicU64<M>,
    /// Whether its value has come and gone.
    spent: atomic::AtomicBool,
}

fn show(value: u64) -> String {
    match value {
        NONE => "none".to_owned(),
        value => value.to_string(),
    }
}

impl<M: Mode> Default for OneScanQueue<M> {
    fn default() -> Self {
        let slot = |index| Slot {
            value: AtomicU64::new(NONE).indexed("slot", index).shown_as(show),
            spent: false.into(),
        };
        Self {
            back: AtomicUsize::new(0).named("back"),
            slots: Arena::new(slot),
            front: 0.into(),
        }
    }
}

impl<M: Mode> OneScanQueue<M> {
    /// Adds `value` at the back.
    ///
    /// # Panics
    ///
    /// If it is `u64::MAX`, which marks an empty slot.
    pub fn push(&self, value: u64) {
        assert_ne!(value, NONE, "u64::MAX marks an empty slot");
        let index = self.back.fetch_add(1, SeqCst);
        self.slots[index].value.store(value, SeqCst);
    }

    /// Takes the value at the front.
    pub fn pop(&self) -> Option<u64> {
        for index in self.first_unspent()..self.back.load(SeqCst) {
            let value = self.slots[index].value.swap(NONE, SeqCst);
            if value != NONE {
                self.slots[index].spent.store(true, SeqCst);
                return Some(value);
            }
        }
        // The bug: each slot was empty when it was visited, but not all at the same instant.
        None
    }

    fn first_unspent(&self) -> usize {
        let mut front = self.front.load(SeqCst);
        while self.slots[front].spent.load(SeqCst) {
            front += 1;
        }
        self.front.fetch_max(front, SeqCst).max(front)
    }
}
