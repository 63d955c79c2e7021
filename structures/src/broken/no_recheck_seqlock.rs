//! A seqlock whose readers look at the version only once.

use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, Mode, Native, spin_until};

/// A register of `N` words, at first all 0, whose reads can be torn.
///
/// **The bug.** A reader waits until no write is under way, and then copies the words. A write that
/// starts during the copy goes unnoticed, and the reader returns some words of each value.
///
/// **The cure.** Load the version again after the copy, and start over if it has changed, as
/// `SeqLock` does.
///
/// ```
/// let register: linpoint_structures::broken::NoRecheckSeqLock<2> = Default::default();
/// register.write([7, 7]);
/// assert_eq!(register.read(), [7, 7]);
/// ```
#[derive(Debug)]
pub struct NoRecheckSeqLock<const N: usize, M: Mode = Native> {
    /// Odd while a write is under way.
    version: AtomicU64<M>,
    words: [AtomicU64<M>; N],
}

impl<const N: usize, M: Mode> Default for NoRecheckSeqLock<N, M> {
    fn default() -> Self {
        Self {
            version: AtomicU64::new(0).named("version"),
            words: std::array::from_fn(|index| AtomicU64::new(0).indexed("word", index)),
        }
    }
}

impl<const N: usize, M: Mode> NoRecheckSeqLock<N, M> {
    /// Replaces the value.
    pub fn write(&self, value: [u64; N]) {
        spin_until::<M>(|| {
            let even = self.version.load(SeqCst) & !1;
            self.version
                .compare_exchange(even, even + 1, SeqCst, SeqCst)
                .is_ok()
        });
        for (word, value) in self.words.iter().zip(value) {
            word.store(value, SeqCst);
        }
        self.version.fetch_add(1, SeqCst);
    }

    /// Copies the value.
    pub fn read(&self) -> [u64; N] {
        spin_until::<M>(|| self.version.load(SeqCst) % 2 == 0);
        // The bug: nothing checks that the version stays the same until the copy is done.
        self.words.each_ref().map(|word| word.load(SeqCst))
    }
}
