//! Values whose drops are counted, and whose `Drop` and `Ord` can be made to panic.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Counts the drops of each value that it has made.
#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) drops: RefCell<Vec<u32>>,
    /// The value whose `Drop` panics.
    pub(crate) panicking_drop: Cell<Option<usize>>,
    /// How many comparisons succeed before one panics.
    pub(crate) comparisons_left: Cell<Option<u32>>,
}

impl Ledger {
    pub(crate) fn value(&self, key: usize) -> Counted<'_> {
        let mut drops = self.drops.borrow_mut();
        drops.push(0);
        Counted {
            key,
            number: drops.len() - 1,
            ledger: self,
        }
    }

    #[track_caller]
    pub(crate) fn assert_all_dropped_once(&self) {
        let drops = self.drops.borrow();
        assert!(
            !drops.is_empty() && drops.iter().all(|&count| count == 1),
            "{drops:?}"
        );
    }
}

/// It borrows its ledger, so these tests also show that no structure needs `T: 'static`.
pub(crate) struct Counted<'a> {
    pub(crate) key: usize,
    number: usize,
    ledger: &'a Ledger,
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.ledger.drops.borrow_mut()[self.number] += 1;
        if self.ledger.panicking_drop.get() == Some(self.number) {
            panic_quietly();
        }
    }
}

impl Ord for Counted<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let left = &self.ledger.comparisons_left;
        match left.take() {
            Some(0) => panic_quietly(),
            more => left.set(more.map(|count| count - 1)),
        }
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Counted<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Counted<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Counted<'_> {}

pub(crate) fn panic_quietly() -> ! {
    resume_unwind(Box::new(()))
}

pub(crate) fn panics<R>(action: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(|| drop(action()))).is_err()
}
