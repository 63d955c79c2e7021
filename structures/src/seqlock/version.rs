//! The sequence lock itself, with the fences of Boehm's "Can Seqlocks Get Along with Programming
//! Language Memory Models?" (2012).
//!
//! The data that it guards must be atomics, which may all be accessed with `Relaxed`.

use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU64, Backoff, Mode, fence, spin_until};

/// Odd while a writer holds the lock, and raised by 2 for each write. 64 bits do not wrap.
pub(super) struct Version<M: Mode>(AtomicU64<M>);

impl<M: Mode> Version<M> {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0).named("version"))
    }

    /// Runs `read` until no write overlaps it. `read` must cope with inconsistent data.
    #[inline(always)]
    pub(super) fn read<R>(&self, read: impl Fn() -> R) -> R {
        // The first attempt stands apart from the loop, so that it compiles to a straight line.
        if let Some(result) = self.try_read(&read) {
            return result;
        }
        loop {
            self.let_writer_finish();
            if let Some(result) = self.try_read(&read) {
                return result;
            }
        }
    }

    #[inline(always)]
    fn try_read<R>(&self, read: &impl Fn() -> R) -> Option<R> {
        // A read takes effect here: the second load only confirms that the data is this version's.
        let version = self.0.load(SeqCst);
        let result = read();
        // Pairs with the fence in `lock`: if we saw any of a writer's data, we now see its odd
        // version or a later one.
        fence::<M>(Acquire);
        // Versions only rise, so this also fails if the first one was odd.
        (self.0.load(Relaxed) == version & !1).then_some(result)
    }

    /// Waits until no other writer holds the lock, and takes it.
    #[inline]
    pub(super) fn lock(&self) -> Writing<'_, M> {
        loop {
            // Only the compare-and-swap needs to order anything.
            let version = self.0.load(Relaxed);
            if version % 2 == 0
                && self
                    .0
                    .compare_exchange(version, version + 1, SeqCst, Relaxed)
                    .is_ok()
            {
                let writing = Writing {
                    lock: self,
                    version,
                };
                // Pairs with the fence in `try_read`.
                fence::<M>(Release);
                return writing;
            }
            self.let_writer_finish();
        }
    }

    /// Leaves the cache line to the writer that got in the way, and waits for an even version.
    #[cold]
    #[inline(never)]
    fn let_writer_finish(&self) {
        Backoff::<M>::new().back_off();
        // Only a hint: the caller loads the version again.
        spin_until::<M>(|| self.0.load(Relaxed) % 2 == 0);
    }
}

/// The right to write. Dropping it unlocks.
pub(super) struct Writing<'a, M: Mode> {
    lock: &'a Version<M>,
    /// The even version that was replaced.
    version: u64,
}

impl<M: Mode> Drop for Writing<'_, M> {
    #[inline]
    fn drop(&mut self) {
        // Pairs with the first load in `try_read`, and with the compare-and-swap in `lock`.
        self.lock.0.store(self.version + 2, Release);
    }
}
