//! Time stamps that bracket an operation's effect.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering, fence};
use std::time::Instant;

use crossbeam_utils::CachePadded;

/// Where the times of calls and returns come from.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Clock {
    /// One shared counter. It is sound on every machine and has no ties, but many cores contend
    /// for it.
    #[default]
    Counter,
    /// Nanoseconds of the monotonic clock, fenced off from the operation. Threads share nothing,
    /// but the system must keep the clock in step between cores, and order a read of it as Linux
    /// does: on ARM a fence alone does not. [`Clock::Counter`] is the one that is sound everywhere.
    Fenced,
    /// No clock and no fences: every time is 0, so only each thread's own order is recorded. Use
    /// it for sequential consistency, since fences would hide store-buffer bugs.
    ProgramOrder,
}

impl Clock {
    /// Its name in a history's header: `counter`, `fenced` or `program-order`.
    pub fn name(self) -> &'static str {
        match self {
            Clock::Counter => "counter",
            Clock::Fenced => "fenced",
            Clock::ProgramOrder => "program-order",
        }
    }
}

/// A running [`Clock`], shared by the threads of one run.
#[derive(Debug)]
pub struct Stamper {
    clock: Clock,
    start: Instant,
    counter: CachePadded<AtomicU64>,
}

impl Stamper {
    /// Starts a clock at 0.
    pub fn new(clock: Clock) -> Stamper {
        Stamper {
            clock,
            start: Instant::now(),
            counter: CachePadded::default(),
        }
    }

    /// The kind of clock.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The time of a call. Take it just before the operation.
    #[inline]
    pub fn call_time(&self) -> u64 {
        match self.clock {
            Clock::Counter => self.counter.fetch_add(1, Ordering::SeqCst),
            Clock::Fenced => {
                // A fence orders memory accesses and not a read of the clock. `black_box` stores
                // the time, which gives the fence something to wait for.
                let time = black_box(self.nanoseconds());
                fence(Ordering::SeqCst);
                time
            }
            Clock::ProgramOrder => 0,
        }
    }

    /// The time of a return. Take it just after the operation.
    #[inline]
    pub fn return_time(&self) -> u64 {
        match self.clock {
            Clock::Counter => self.counter.fetch_add(1, Ordering::SeqCst),
            Clock::Fenced => {
                // Without this, the operation's last store could still be in the store buffer.
                fence(Ordering::SeqCst);
                self.nanoseconds()
            }
            Clock::ProgramOrder => 0,
        }
    }

    #[inline]
    fn nanoseconds(&self) -> u64 {
        let elapsed = self.start.elapsed();
        elapsed.as_secs() * 1_000_000_000 + u64::from(elapsed.subsec_nanos())
    }
}
