//! Values that tell when they are leaked or dropped twice.
//!
//! A value that is dropped twice can own nothing, so it holds only its place in a *table* that is
//! never freed. Each run borrows a table, and each round starts it afresh.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError};

/// The most values of one round that are tracked. It has far fewer operations.
const ENTRIES: usize = 1 << 15;

const DROPPED: u8 = 0;
const LIVE: u8 = 1;
const MAY_LINGER: u8 = 2;

/// A number that must be dropped exactly once, for a structure to hold in place of a `u64`.
///
/// A second drop panics, and so does the end of a round that leaves one undropped.
///
/// ```
/// # use linpoint_harness::{Subject, Tracked};
/// Subject::new("stack", |_| std::sync::Mutex::new(Vec::new()))
///     .push(|stack, value| stack.lock().unwrap().push(Tracked::new(value)))
///     .pop(|stack| stack.lock().unwrap().pop().map(|it| it.value()));
/// ```
pub struct Tracked {
    value: u64,
    state: u8,
    table: &'static DropTable,
    round: u64,
    index: usize,
}

impl Tracked {
    /// Tracks a value.
    ///
    /// # Panics
    ///
    /// Outside a subject's `build`, handles and operations.
    #[must_use]
    pub fn new(value: u64) -> Self {
        Self::current().add(value, LIVE)
    }

    /// Tracks a value that may outlive its structure, as under an epoch collector. Only a second
    /// drop is then reported. It panics as [`new`](Self::new) does.
    #[must_use]
    pub fn lingering(value: u64) -> Self {
        Self::current().add(value, MAY_LINGER)
    }

    /// The number.
    #[must_use]
    pub fn value(&self) -> u64 {
        self.value
    }

    fn current() -> &'static DropTable {
        let table = unseen(|| CURRENT.get());
        table.expect("a `Tracked` can be made only by a subject's `build`, handles and operations")
    }

    /// Its entry, unless its round is over or had too many.
    fn entry(&self) -> Option<&'static Entry> {
        let is_current = self.table.round.load(Relaxed) == self.round;
        self.table.entries.get(self.index).filter(|_| is_current)
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        let (table, round) = (self.table, self.round);
        let state = unseen(|| self.entry().map(|entry| entry.state.load(Relaxed)));
        assert!(
            state != Some(DROPPED),
            "the value {} was cloned after it was dropped",
            self.value
        );
        match state {
            Some(_) => table.add(self.value, self.state),
            None => Self {
                index: ENTRIES,
                round,
                ..*self
            },
        }
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let state = unseen(|| self.entry().map(|entry| entry.state.swap(DROPPED, Relaxed)));
        assert!(
            state != Some(DROPPED) || std::thread::panicking(),
            "the value {} was dropped twice",
            self.value
        );
    }
}

impl PartialEq for Tracked {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Eq for Tracked {}

impl std::fmt::Debug for Tracked {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.value.fmt(f)
    }
}

/// All accesses are relaxed, so that tracking orders nothing. The harness's barriers order rounds.
#[derive(Default)]
struct Entry {
    value: AtomicU64,
    state: AtomicU8,
}

struct DropTable {
    round: AtomicU64,
    used: AtomicUsize,
    entries: Box<[Entry]>,
}

thread_local! {
    static CURRENT: Cell<Option<&'static DropTable>> = const { Cell::new(None) };
}

/// The tables that no run has.
static SPARE: Mutex<Vec<&'static DropTable>> = Mutex::new(Vec::new());

/// Runs `work` so that an exploration makes no step of it.
fn unseen<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(linpoint)]
    return linpoint_runtime::outside(work);
    #[cfg(not(linpoint))]
    work()
}

impl DropTable {
    fn add(&'static self, value: u64, state: u8) -> Tracked {
        let (round, index) = unseen(|| {
            let index = self.used.fetch_add(1, Relaxed);
            if let Some(entry) = self.entries.get(index) {
                entry.value.store(value, Relaxed);
                entry.state.store(state, Relaxed);
            }
            (self.round.load(Relaxed), index)
        });
        Tracked {
            value,
            state,
            table: self,
            round,
            index,
        }
    }
}

/// One run's use of a table.
pub(crate) struct Tracker(&'static DropTable);

impl Tracker {
    pub(crate) fn new() -> Self {
        let spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        Self(spare.unwrap_or_else(|| {
            Box::leak(Box::new(DropTable {
                round: AtomicU64::new(0),
                used: AtomicUsize::new(0),
                entries: (0..ENTRIES).map(|_| Entry::default()).collect(),
            }))
        }))
    }

    /// Forgets the values of the last round.
    pub(crate) fn begin_round(&self) {
        if self.is_used() {
            unseen(|| {
                self.0.round.fetch_add(1, Relaxed);
                self.0.used.store(0, Relaxed);
            });
        }
    }

    /// Lets the current thread make values.
    pub(crate) fn enter(&self) {
        unseen(|| CURRENT.set(Some(self.0)));
    }

    pub(crate) fn is_used(&self) -> bool {
        unseen(|| self.0.used.load(Relaxed)) > 0
    }

    /// Panics if a value of this round has not been dropped.
    pub(crate) fn assert_no_leak(&self) {
        let (first, count) = unseen(|| {
            let used = self.0.entries.iter().take(self.0.used.load(Relaxed));
            let mut live = used.filter(|entry| entry.state.load(Relaxed) == LIVE);
            let first = live.next().map(|entry| entry.value.load(Relaxed));
            (first, live.count())
        });
        match (first, count) {
            (None, _) => {}
            (Some(value), 0) => panic!("the value {value} was leaked: it outlived the structure"),
            (Some(value), others) => {
                panic!(
                    "the value {value} and {others} more were leaked: they outlived the structure"
                )
            }
        }
    }
}

impl Drop for Tracker {
    fn drop(&mut self) {
        self.begin_round();
        (SPARE.lock().unwrap_or_else(PoisonError::into_inner)).push(self.0);
    }
}
