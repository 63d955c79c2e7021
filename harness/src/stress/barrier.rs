//! How the workers wait for each other.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

/// Added to a barrier's count to let everyone through for good.
const BROKEN: u64 = 1 << 62;

/// A count that only rises, and that threads can wait for.
///
/// A waiter spins and then sleeps. It never yields, because on a busy machine that gives a whole
/// time slice to another process.
#[derive(Default)]
pub(super) struct Barrier {
    count: CachePadded<AtomicU64>,
    sleepers: AtomicUsize,
    /// The count that the sleepers wait for.
    wanted: Mutex<u64>,
    wake: Condvar,
}

impl Barrier {
    /// Adds one, and gives the new count.
    pub(super) fn advance(&self) -> u64 {
        self.add(1)
    }

    /// Ends every wait, now and later.
    pub(super) fn destroy(&self) {
        self.count.fetch_or(BROKEN, SeqCst);
        self.add(0);
    }

    fn add(&self, amount: u64) -> u64 {
        let count = self.count.fetch_add(amount, SeqCst) + amount;
        // A sleeper announces itself and then reads the count, and this does the reverse. Both are
        // `SeqCst`, so at least one of the two sees the other, and no wake-up is lost.
        if self.sleepers.load(SeqCst) > 0 {
            let wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
            if count >= *wanted {
                drop(wanted);
                self.wake.notify_all();
            }
        }
        count
    }

    pub(super) fn count(&self) -> u64 {
        self.count.load(SeqCst)
    }

    /// Spins until the count reaches `target`, for at most `limit`. Gives whether it did.
    pub(super) fn spin_for(&self, target: u64, limit: Duration) -> bool {
        let mut start = None;
        loop {
            for _ in 0..32 {
                if self.count() >= target {
                    return true;
                }
                spin_loop();
            }
            if start.get_or_insert_with(Instant::now).elapsed() >= limit {
                return false;
            }
        }
    }

    /// Waits until the count reaches `target`, which is the same for all who wait at one time.
    /// Gives `None` if the barrier was destroyed.
    pub(super) fn wait_for(&self, target: u64, spin: Duration) -> Option<()> {
        if !self.spin_for(target, spin) {
            let mut wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
            self.sleepers.fetch_add(1, SeqCst);
            while self.count() < target {
                *wanted = target;
                wanted = (self.wake.wait(wanted)).unwrap_or_else(PoisonError::into_inner);
            }
            self.sleepers.fetch_sub(1, SeqCst);
        }
        (self.count() < BROKEN).then_some(())
    }
}
