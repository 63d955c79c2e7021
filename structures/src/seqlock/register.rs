//! A sequence lock around one value, which is copied through atomic words.

use std::fmt;

use bytemuck::NoUninit;

use super::version::Version;
use super::words::Words;
use crate::sync::{Mode, Native};

/// A value that is read often and written seldom. A read writes nothing, so readers on different
/// cores do not slow one another.
///
/// The value is copied a word at a time through atomics, so a read that overlaps a write is no data
/// race: it is thrown away and tried again. An atomic cannot hold uninitialized bytes, so `T` must
/// have no padding. That is what [`bytemuck::NoUninit`] says, and it can be derived.
///
/// # Examples
///
/// ```
/// use linpoint_structures::SeqLock;
///
/// let position = SeqLock::new([0.0, 0.0]);
/// position.write([3.0, 4.0]);
/// assert_eq!(position.read(), [3.0, 4.0]);
/// ```
///
/// A type with padding is refused:
///
/// ```compile_fail,E0277
/// linpoint_structures::SeqLock::new((1u8, 2u32));
/// ```
#[repr(C)]
pub struct SeqLock<T, M: Mode = Native> {
    version: Version<M>,
    /// While the version is even, these are the bytes of one `T`.
    words: Words<T, M>,
}

// SAFETY: the lock holds a `T`, and sending it sends that.
unsafe impl<T: Send, M: Mode> Send for SeqLock<T, M> {}
// SAFETY: a shared lock hands copies from thread to thread, and never lends its own.
unsafe impl<T: Send, M: Mode> Sync for SeqLock<T, M> {}
// A panic in `update` leaves the value as it was.
impl<T, M: Mode> std::panic::RefUnwindSafe for SeqLock<T, M> {}

impl<T: NoUninit> SeqLock<T> {
    /// A lock that holds `value`.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLock::new('a').read(), 'a');
    /// ```
    pub fn new(value: T) -> Self {
        Self::in_mode(value)
    }
}

impl<T: NoUninit, M: Mode> SeqLock<T, M> {
    /// Like [`new`](SeqLock::new), in any mode.
    pub fn in_mode(value: T) -> Self {
        Self {
            version: Version::new(),
            words: Words::new(&value),
        }
    }

    /// A copy of the value.
    ///
    /// Blocking: it waits while a write is in progress, and steady writing can starve it. It takes
    /// effect at the load of the version that begins its last attempt.
    ///
    /// ```
    /// assert_eq!(linpoint_structures::SeqLock::new([1, 2, 3]).read(), [1, 2, 3]);
    /// ```
    #[inline]
    pub fn read(&self) -> T {
        // SAFETY: no write overlapped the copy, so these are the bytes of one `T`.
        unsafe { self.version.read(|| self.words.load()).assume_init() }
    }

    /// Replaces the value.
    ///
    /// Blocking: it waits for other writers, but never for readers. It takes effect at the
    /// compare-and-swap that makes the version odd.
    ///
    /// ```
    /// let lock = linpoint_structures::SeqLock::new(1);
    /// lock.write(2);
    /// assert_eq!(lock.read(), 2);
    /// ```
    #[inline]
    pub fn write(&self, value: T) {
        let _writing = self.version.lock();
        self.words.store(&value);
    }

    /// Changes the value in one atomic step, and returns what `change` does.
    ///
    /// It blocks and takes effect as [`write`](Self::write) does. Readers wait while `change` runs,
    /// so it should be short, and must not use this lock. If it panics, the value stays as it was.
    ///
    /// ```
    /// let lock = linpoint_structures::SeqLock::new([1, 2]);
    /// lock.update(|pair| pair.reverse());
    /// assert_eq!(lock.read(), [2, 1]);
    /// ```
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let _writing = self.version.lock();
        // SAFETY: we hold the lock, so these are the bytes of one `T`.
        let mut value = unsafe { self.words.load().assume_init() };
        let result = change(&mut value);
        self.words.store(&value);
        result
    }
}

impl<T: NoUninit + Default, M: Mode> Default for SeqLock<T, M> {
    fn default() -> Self {
        Self::in_mode(T::default())
    }
}

impl<T: NoUninit, M: Mode> From<T> for SeqLock<T, M> {
    fn from(value: T) -> Self {
        Self::in_mode(value)
    }
}

impl<T: NoUninit + fmt::Debug, M: Mode> fmt::Debug for SeqLock<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SeqLock").field(&self.read()).finish()
    }
}
