//! The limits on a check, and the meter through which an engine keeps them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use super::outcome::Limit;

/// How far a running check has got. Another thread may read it at any time.
#[derive(Debug, Default)]
pub struct Progress {
    ordered: AtomicUsize,
    states: AtomicU64,
}

impl Progress {
    /// The most operations that have been put in a legal order.
    pub fn ordered(&self) -> usize {
        self.ordered.load(Relaxed)
    }

    /// The number of steps that the search has tried.
    pub fn states(&self) -> u64 {
        self.states.load(Relaxed)
    }

    fn add(&self, ordered: usize, states: u64) {
        self.ordered.fetch_max(ordered, Relaxed);
        self.states.fetch_add(states, Relaxed);
    }
}

/// Why an engine gave up.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// One of the user's limits.
    Limit(Limit),
    /// The steps allowed for this attempt. The caller may try again with more.
    Steps,
}

/// The limits that all engines of one check share.
#[derive(Default)]
pub(crate) struct Budget<'a> {
    pub(crate) deadline: Option<Instant>,
    pub(crate) max_memory: usize,
    pub(crate) cancel: Option<&'a AtomicBool>,
    pub(crate) observer: Option<&'a Progress>,
    pub(crate) progress: Progress,
    /// The bytes that all live meters have charged.
    pub(crate) memory: AtomicUsize,
}

impl Budget<'_> {
    /// Fails if the check was cancelled or has less than `reserve` of its time left.
    pub(crate) fn poll(&self, reserve: Duration) -> Result<(), Stop> {
        if self.cancel.is_some_and(|flag| flag.load(Relaxed)) {
            return Err(Stop::Limit(Limit::Cancelled));
        }
        match self.deadline {
            Some(deadline) if Instant::now() + reserve >= deadline => Err(Stop::Limit(Limit::Time)),
            _ => Ok(()),
        }
    }
}

/// The memory that an engine holds.
#[derive(Copy, Clone, Default)]
pub(crate) struct Footprint {
    pub(crate) bytes: usize,
    /// How many separate allocations it will have to free.
    pub(crate) blocks: usize,
}

impl Footprint {
    pub(crate) fn flat(bytes: usize) -> Footprint {
        Footprint { bytes, blocks: 0 }
    }

    /// Roughly how long freeing it takes. An engine stops that much early, because its caller
    /// hears the verdict only afterwards.
    fn teardown(self) -> Duration {
        Duration::from_nanos((self.blocks * 25 + self.bytes / 16) as u64)
    }
}

/// One engine's use of the budget.
pub(crate) struct Meter<'a> {
    budget: &'a Budget<'a>,
    max_steps: u64,
    /// Running out of these is like running out of steps, and no limit of the user's.
    max_bytes: usize,
    steps: u64,
    published_steps: u64,
    /// The step at which to look at the clock and the memory again.
    next_poll: u64,
    /// The bytes charged for tables that were made up front, and those in all.
    reserved: usize,
    charged: usize,
    /// The longest legal order so far.
    ordered: usize,
}

/// Reading the clock costs about as much as a step.
const STEPS_BETWEEN_POLLS: u64 = 64;
/// A monitor's iteration is far cheaper than a step, so this many take about a millisecond.
const ITERATIONS_BETWEEN_POLLS: usize = 1 << 14;
/// Threads share the counters of progress, so writing them at every poll would make them contend.
const STEPS_BETWEEN_REPORTS: u64 = 1 << 14;
/// Growth between two polls that calls for a poll at every step.
const FAST_GROWTH_BYTES: usize = 256 << 10;

impl<'a> Meter<'a> {
    pub(crate) fn new(budget: &'a Budget<'a>, max_steps: u64) -> Meter<'a> {
        Meter {
            budget,
            max_steps,
            max_bytes: usize::MAX,
            steps: 0,
            published_steps: 0,
            next_poll: STEPS_BETWEEN_POLLS,
            reserved: 0,
            charged: 0,
            ordered: 0,
        }
    }

    pub(crate) fn with_max_bytes(mut self, bytes: usize) -> Meter<'a> {
        self.max_bytes = bytes;
        self
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// Counts one step of a search that has ordered so many operations.
    #[inline]
    pub(crate) fn step(
        &mut self,
        ordered: usize,
        footprint: impl FnOnce() -> Footprint,
    ) -> Result<(), Stop> {
        self.steps += 1;
        self.ordered = self.ordered.max(ordered);
        if self.steps < self.next_poll {
            return Ok(());
        }
        self.poll(footprint())
    }

    /// Counts a costly step as this many more.
    pub(crate) fn count_as(&mut self, steps: usize) {
        self.steps += steps as u64;
    }

    /// Runs an attempt that may take at most so many more steps. `None` if they ran out.
    pub(crate) fn attempt<T>(
        &mut self,
        steps: u64,
        attempt: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let (max_steps, ordered) = (self.max_steps, self.ordered);
        self.max_steps = max_steps.min(self.steps.saturating_add(steps));
        let result = attempt(self);
        (self.max_steps, self.ordered) = (max_steps, ordered);
        match result {
            // The attempt ran out of its own steps, but not of the caller's steps or memory.
            Err(Stop::Steps) if self.steps <= max_steps && self.charged <= self.max_bytes => {
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    /// Starts an engine whose tables take this many bytes. It replaces the engine before it.
    pub(crate) fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        self.reserved = bytes;
        self.charge(bytes)?;
        self.on_time()
    }

    /// Charges for tables that outlive the engines that follow, until the result is dropped.
    pub(crate) fn hold(&self, bytes: usize) -> Result<Meter<'a>, Stop> {
        let mut holder = Meter::new(self.budget, 0);
        holder.reserve(bytes).map(|()| holder)
    }

    /// Looks at the clock, for a monitor, which counts no steps.
    pub(crate) fn on_time(&self) -> Result<(), Stop> {
        self.budget.poll(Duration::ZERO)
    }

    /// Looks at the clock now and then, from inside a monitor's loop.
    #[inline]
    pub(crate) fn on_time_at(&self, iteration: usize) -> Result<(), Stop> {
        match iteration % ITERATIONS_BETWEEN_POLLS == ITERATIONS_BETWEEN_POLLS - 1 {
            true => self.on_time(),
            false => Ok(()),
        }
    }

    #[cold]
    fn poll(&mut self, footprint: Footprint) -> Result<(), Stop> {
        let before = self.charged;
        self.charge(self.reserved + footprint.bytes)?;
        // Huge states could overshoot the limit between two polls.
        let is_fast_growing = self.charged.saturating_sub(before) > FAST_GROWTH_BYTES;
        self.next_poll = self.steps
            + if is_fast_growing {
                1
            } else {
                STEPS_BETWEEN_POLLS
            };
        if self.steps - self.published_steps > STEPS_BETWEEN_REPORTS {
            self.publish();
        }
        self.budget.poll(footprint.teardown())?;
        match self.steps > self.max_steps || self.charged > self.max_bytes {
            true => Err(Stop::Steps),
            false => Ok(()),
        }
    }

    fn charge(&mut self, bytes: usize) -> Result<(), Stop> {
        // The change may be negative, and wrapping makes one atomic addition do for both.
        let change = bytes.wrapping_sub(self.charged);
        self.charged = bytes;
        let total = (self.budget.memory.fetch_add(change, Relaxed)).wrapping_add(change);
        match total > self.budget.max_memory {
            true => Err(Stop::Limit(Limit::Memory)),
            false => Ok(()),
        }
    }

    fn publish(&mut self) {
        let steps = self.steps - self.published_steps;
        self.published_steps = self.steps;
        for progress in [&self.budget.progress]
            .into_iter()
            .chain(self.budget.observer)
        {
            progress.add(self.ordered, steps);
        }
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        if self.steps > 0 {
            self.publish();
        }
        if self.charged > 0 {
            self.budget.memory.fetch_sub(self.charged, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attempt_is_not_worth_repeating_once_its_callers_memory_has_run_out() {
        let budget = Budget {
            max_memory: usize::MAX,
            ..Budget::default()
        };
        let attempt = |bytes| {
            let mut meter = Meter::new(&budget, u64::MAX).with_max_bytes(1000);
            meter.attempt(100, |meter| {
                (0..1000).try_for_each(|_| meter.step(0, || Footprint::flat(bytes)))
            })
        };
        assert_eq!([attempt(1000), attempt(1001)], [Ok(None), Err(Stop::Steps)]);
    }
}
