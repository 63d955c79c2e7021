//! A place through which one thread hands a value to another.

use std::mem::MaybeUninit;

use crate::sync::primitive::UnsafeCell;

/// Room for one value. The algorithm around it knows whether it is full, and orders the accesses.
/// Dropping the cell never drops a value.
pub(crate) struct ValueCell<T>(UnsafeCell<MaybeUninit<T>>);

impl<T> ValueCell<T> {
    #[inline]
    pub(crate) fn empty() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    #[inline]
    pub(crate) fn holding(value: T) -> Self {
        Self(UnsafeCell::new(MaybeUninit::new(value)))
    }

    /// Moves `value` in.
    ///
    /// # Safety
    ///
    /// Every other access to the cell happens before or after this one.
    #[inline]
    pub(crate) unsafe fn put(&self, value: T) {
        // SAFETY: the caller has the cell to itself.
        self.0
            .with_mut(|cell| unsafe { cell.cast::<T>().write(value) });
    }

    /// Moves the value out.
    ///
    /// # Safety
    ///
    /// As for [`put`](Self::put), and the cell holds a value that has not been taken.
    #[inline]
    pub(crate) unsafe fn take(&self) -> T {
        // SAFETY: the caller has the cell to itself, and knows that it is full.
        self.0.with_mut(|cell| unsafe { cell.cast::<T>().read() })
    }
}
