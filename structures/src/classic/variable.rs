//! The textbook's shared variables: each read and each write is one `SeqCst` access.

use crate::sync::Ordering::SeqCst;
use crate::sync::{Atomic, AtomicU64, AtomicUsize, Mode, Word};

/// What a variable holds in place of a value or a thread.
pub(super) const NONE: u64 = u64::MAX;

/// Reads and writes with no ordering to choose.
pub(super) trait Variable<W> {
    fn get(&self) -> W;
    fn set(&self, value: W);
}

impl<W: Word, M: Mode> Variable<W> for Atomic<W, M> {
    #[track_caller]
    fn get(&self) -> W {
        self.load(SeqCst)
    }

    #[track_caller]
    fn set(&self, value: W) {
        self.store(value, SeqCst);
    }
}

/// `+= 1` and `-= 1` as a read and then a write, so not atomic. Both return the new value.
pub(super) trait Count {
    fn increment(&self) -> usize;
    fn decrement(&self) -> usize;
}

impl<M: Mode> Count for AtomicUsize<M> {
    #[track_caller]
    fn increment(&self) -> usize {
        let new = self.get().wrapping_add(1);
        self.set(new);
        new
    }

    #[track_caller]
    fn decrement(&self) -> usize {
        let new = self.get().wrapping_sub(1);
        self.set(new);
        new
    }
}

/// A variable that starts at 0 or `false`.
pub(super) fn variable<W: Word + Default, M: Mode>(name: &'static str) -> Atomic<W, M> {
    Atomic::default().named(name)
}

/// `length` of them.
pub(super) fn array<W: Word + Default, M: Mode>(
    name: &'static str,
    length: usize,
) -> Box<[Atomic<W, M>]> {
    let element = |index| Atomic::default().indexed(name, index);
    (0..length).map(element).collect()
}

/// A variable that starts at [`NONE`].
pub(super) fn optional<M: Mode>() -> AtomicU64<M> {
    AtomicU64::new(NONE).shown_as(|value| match value {
        NONE => "none".to_owned(),
        value => value.to_string(),
    })
}

/// A variable whose bits are an `i64`.
pub(super) fn signed<M: Mode>(value: u64) -> AtomicU64<M> {
    AtomicU64::new(value).shown_as(|bits| (bits as i64).to_string())
}
