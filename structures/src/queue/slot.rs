//! A slot that is used once, in the queues that hand out slots by fetch-and-add.

use crate::cell::ValueCell;
use crate::sync::{AtomicUsize, Mode};

/// No value has been published here yet.
pub(super) const EMPTY: usize = 0;
/// A value has been published.
pub(super) const FULL: usize = 1;
/// There is no value to take, and there never will be.
pub(super) const CLOSED: usize = 2;

pub(super) struct Slot<T, M: Mode> {
    /// `EMPTY`, `FULL` or `CLOSED`. It only ever rises.
    pub(super) state: AtomicUsize<M>,
    /// While the state is `EMPTY`, this belongs to the push that drew the slot.
    pub(super) value: ValueCell<T>,
}

impl<T, M: Mode> Slot<T, M> {
    #[inline]
    pub(super) fn empty(index: usize) -> Self {
        Self::new(index, EMPTY, ValueCell::empty())
    }

    pub(super) fn full(index: usize, value: T) -> Self {
        Self::new(index, FULL, ValueCell::holding(value))
    }

    #[inline]
    fn new(index: usize, state: usize, value: ValueCell<T>) -> Self {
        let show = |state| ["empty", "full", "closed"][state as usize].to_owned();
        Self {
            state: AtomicUsize::new(state)
                .indexed("slot", index)
                .shown_as(show),
            value,
        }
    }

    /// The value, if the slot is `FULL`.
    ///
    /// # Safety
    ///
    /// The value has not been taken, and the slot is not used again.
    pub(super) unsafe fn take_exclusive(&mut self) -> Option<T> {
        // SAFETY: the caller's promise.
        (self.state.load_exclusive() == FULL).then(|| unsafe { self.value.take() })
    }
}
