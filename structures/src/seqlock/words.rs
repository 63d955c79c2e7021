//! The bytes of a value, as atomic words that can be copied while they are being written.

use std::cell::UnsafeCell;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::slice;

use bytemuck::NoUninit;

use crate::sync::Ordering::Relaxed;
use crate::sync::primitive::LOOM;
use crate::sync::{AtomicU64, Mode};

const WORD: usize = size_of::<u64>();

/// A `T`, and enough bytes to complete its last word. They are a field because a move need not
/// preserve padding.
#[repr(C, align(8))]
struct Rounded<T>(T, [u8; WORD - 1]);

/// Enough atomic words for a `T`. `Self::INLINE` says which field is in use.
pub(super) union Words<T, M: Mode> {
    /// The words themselves. It is never accessed as a `T`.
    inline: ManuallyDrop<UnsafeCell<MaybeUninit<Rounded<T>>>>,
    /// For atomics that are more than a word: those with labels, and loom's.
    boxed: ManuallyDrop<Box<[AtomicU64<M>]>>,
}

impl<T, M: Mode> Words<T, M> {
    const COUNT: usize = size_of::<T>().div_ceil(WORD);
    const INLINE: bool = !LOOM && size_of::<M::Label>() == 0 && align_of::<AtomicU64<M>>() == WORD;

    #[inline(always)]
    fn atomics(&self) -> &[AtomicU64<M>] {
        // SAFETY: `new` initialized the field that `INLINE` names. Inline, an atomic is laid out as
        // a `u64`, and the cell is aligned and has room for `COUNT` of them.
        unsafe {
            if Self::INLINE {
                slice::from_raw_parts(self.inline.get().cast(), Self::COUNT)
            } else {
                &self.boxed
            }
        }
    }
}

impl<T: NoUninit, M: Mode> Words<T, M> {
    pub(super) fn new(value: &T) -> Self {
        let atomic = |(index, word)| AtomicU64::new(word).indexed("word", index);
        let atomics = split(value).enumerate().map(atomic);
        if !Self::INLINE {
            return Self {
                boxed: ManuallyDrop::new(atomics.collect()),
            };
        }
        let mut cell = MaybeUninit::<Rounded<T>>::uninit();
        for (index, atomic) in atomics.enumerate() {
            // SAFETY: as in `atomics`, and `split` yields `COUNT` words.
            unsafe {
                cell.as_mut_ptr()
                    .cast::<AtomicU64<M>>()
                    .add(index)
                    .write(atomic)
            };
        }
        Self {
            inline: ManuallyDrop::new(cell.into()),
        }
    }

    /// Copies the words. They may be torn: the caller's lock orders them.
    #[inline(always)]
    pub(super) fn load(&self) -> MaybeUninit<T> {
        let mut copy = MaybeUninit::<Rounded<T>>::uninit();
        for (index, atomic) in self.atomics().iter().enumerate() {
            // SAFETY: the copy is aligned, and has room for `COUNT` words.
            unsafe {
                copy.as_mut_ptr()
                    .cast::<u64>()
                    .add(index)
                    .write(atomic.load(Relaxed))
            };
        }
        // SAFETY: a `Rounded<T>` starts with its `T`, and any bytes make a `MaybeUninit`.
        unsafe { copy.as_ptr().cast::<MaybeUninit<T>>().read() }
    }

    /// Overwrites the words. The caller's lock orders them.
    #[inline(always)]
    pub(super) fn store(&self, value: &T) {
        /// Completes the copy if the mode unwinds it, since torn words may be no valid `T`.
        struct Finish<'a, T: NoUninit, M: Mode>(&'a Words<T, M>, &'a T);

        impl<T: NoUninit, M: Mode> Drop for Finish<'_, T, M> {
            fn drop(&mut self) {
                for (atomic, word) in self.0.atomics().iter().zip(split(self.1)) {
                    atomic.store_untraced(word, Relaxed);
                }
            }
        }

        let finish = Finish(self, value);
        for (atomic, word) in self.atomics().iter().zip(split(value)) {
            atomic.store(word, Relaxed);
        }
        std::mem::forget(finish);
    }
}

/// The bytes of `value` as words, with zeros to fill the last.
#[inline(always)]
fn split<T: NoUninit>(value: &T) -> impl Iterator<Item = u64> {
    bytemuck::bytes_of(value).chunks(WORD).map(|chunk| {
        let mut bytes = [0; WORD];
        bytes[..chunk.len()].copy_from_slice(chunk);
        u64::from_ne_bytes(bytes)
    })
}

impl<T, M: Mode> Drop for Words<T, M> {
    fn drop(&mut self) {
        if !Self::INLINE {
            // SAFETY: this is the field in use, and it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.boxed) }
        }
    }
}
