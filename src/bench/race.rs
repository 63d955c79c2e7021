//! Runs threads side by side for a time, and counts what each got done.

use std::sync::RwLock;
use std::time::{Duration, Instant};
use std::{io, thread};

use linpoint_structures::sync::{Mode, Native};

use super::latency::Latencies;

/// One operation in this many is timed. It is prime, so as not to fall in step with a workload.
const STRIDE: u32 = 509;
/// How many times in a row a refused thread spins, before it starts to yield.
const SPINS: u32 = 7;
const MOST_YIELDS: usize = 4;

/// How one attempt at an operation went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Done,
    /// Full or empty. It is not counted, and the thread pauses before it tries again.
    Refused,
    /// The structure is used up, and the thread stops early.
    Exhausted,
}

impl From<()> for Step {
    #[inline]
    fn from((): ()) -> Self {
        Self::Done
    }
}

impl<E> From<Result<(), E>> for Step {
    #[inline]
    fn from(result: Result<(), E>) -> Self {
        if result.is_ok() {
            Self::Done
        } else {
            Self::Refused
        }
    }
}

/// What the threads of one run achieved.
#[derive(Debug)]
pub struct Measurement {
    pub operations: u64,
    pub elapsed: Duration,
    /// Of sampled operations, less the cost of reading the clock.
    pub latencies: Latencies,
    /// The slowest thread's operations over the mean of the threads in its role: 1 is even, and 0
    /// is starvation.
    pub fairness: f64,
}

impl Measurement {
    pub fn per_second(&self) -> f64 {
        self.operations as f64 / self.elapsed.as_secs_f64()
    }
}

/// One thread's place in a run.
pub(super) struct Lane {
    pub(super) thread: usize,
    start: Instant,
    duration: Duration,
    clock_cost: Duration,
}

/// What one thread achieved.
pub(super) struct Tally {
    role: usize,
    operations: u64,
    elapsed: Duration,
    latencies: Latencies,
}

impl Lane {
    /// Repeats `step` until the time is up, telling it how many operations it has done. Fairness
    /// compares the threads that share a `role`.
    pub(super) fn repeat(self, role: usize, mut step: impl FnMut(u64) -> Step) -> Tally {
        let mut latencies = Latencies::new();
        let mut operations = 0;
        let mut waiting = Waiting::default();
        for attempts in [1, STRIDE - 1].into_iter().cycle() {
            let before = Instant::now();
            let earlier = operations;
            let exhausted = attempt(attempts, &mut operations, &mut step, &mut waiting);
            if attempts == 1 && operations > earlier {
                let latency = before.elapsed().saturating_sub(self.clock_cost);
                latencies.record(latency.as_nanos() as u64);
            }
            if exhausted || (attempts > 1 && before - self.start >= self.duration) {
                break;
            }
        }
        Tally {
            role,
            operations,
            elapsed: self.start.elapsed(),
            latencies,
        }
    }
}

/// Calls `step` this many times, and returns whether it is exhausted.
///
/// This is a function of its own so that `step` is inlined into a loop with little else in it.
#[inline(never)]
fn attempt(
    attempts: u32,
    operations: &mut u64,
    step: &mut impl FnMut(u64) -> Step,
    waiting: &mut Waiting,
) -> bool {
    let mut done = *operations;
    let exhausted = (0..attempts).any(|_| {
        let outcome = step(done);
        match outcome {
            Step::Done => done += 1,
            Step::Refused => waiting.pause(done),
            Step::Exhausted => {}
        }
        outcome == Step::Exhausted
    });
    *operations = done;
    exhausted
}

/// The operation that was last refused, and how often.
#[derive(Default)]
struct Waiting {
    operation: u64,
    refusals: u32,
}

impl Waiting {
    /// Spins at first, and then gives the core to other threads.
    #[cold]
    fn pause(&mut self, operation: u64) {
        if self.operation != operation {
            (self.operation, self.refusals) = (operation, 0);
        }
        if self.refusals < SPINS {
            Native::wait(self.refusals);
            self.refusals += 1;
        } else {
            // Threads that yield once each run in a fixed order. A producer that follows another
            // would then always find no room, and seem starved by the structure.
            (0..=Native::random(MOST_YIELDS)).for_each(|_| thread::yield_now());
        }
    }
}

/// Runs `work` on `threads` threads that start together. It fails if they cannot be started.
pub(super) fn race(
    threads: usize,
    duration: Duration,
    work: &(dyn Fn(Lane) -> Tally + Sync),
) -> io::Result<Measurement> {
    let clock_cost = (0..100)
        .map(|_| Instant::now().elapsed())
        .min()
        .unwrap_or_default();
    // The threads wait on the lock for the starting time, which stays `None` if the run is off.
    let gate = RwLock::new(None);
    let run = |thread| {
        let start = (*gate.read().ok()?)?;
        Some(work(Lane {
            thread,
            start,
            duration,
            clock_cost,
        }))
    };
    let tallies = thread::scope(|scope| -> io::Result<Vec<Tally>> {
        let mut start = gate.write().expect("the lock is new");
        let spawn = |thread| thread::Builder::new().spawn_scoped(scope, move || run(thread));
        let handles = (0..threads).map(spawn).collect::<io::Result<Vec<_>>>()?;
        *start = Some(Instant::now());
        drop(start);
        let ends = handles.into_iter().map(|handle| handle.join());
        Ok(ends
            .filter_map(|end| end.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect())
    })?;
    let mut latencies = Latencies::new();
    tallies
        .iter()
        .for_each(|tally| latencies.merge(&tally.latencies));
    let shares = Vec::from_iter(tallies.iter().map(|tally| (tally.role, tally.operations)));
    Ok(Measurement {
        operations: tallies.iter().map(|tally| tally.operations).sum(),
        elapsed: tallies
            .iter()
            .map(|tally| tally.elapsed)
            .max()
            .unwrap_or(duration),
        latencies,
        fairness: fairness(&shares),
    })
}

/// See [`Measurement::fairness`]. Each share is a thread's role and operations.
fn fairness(shares: &[(usize, u64)]) -> f64 {
    let share_of_mean = |&(role, operations): &(usize, u64)| {
        let peers = shares.iter().filter(|peer| peer.0 == role);
        let total: u64 = peers.clone().map(|peer| peer.1).sum();
        operations as f64 * peers.count() as f64 / total.max(1) as f64
    };
    shares.iter().map(share_of_mean).fold(1.0, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fairness_is_the_slowest_share_within_a_role() {
        assert_eq!(fairness(&[(0, 10), (0, 10), (1, 99)]), 1.0);
        assert_eq!(fairness(&[(0, 10), (0, 30), (1, 99)]), 0.5);
        assert_eq!(fairness(&[(0, 0), (0, 30)]), 0.0);
        assert_eq!(fairness(&[(0, 30), (1, 0)]), 0.0);
    }

    #[test]
    fn only_operations_that_were_done_are_counted() {
        let measurement = race(2, Duration::from_secs(3600), &|lane| {
            let mut steps = [Step::Done, Step::Done, Step::Refused]
                .into_iter()
                .cycle()
                .take(900);
            lane.repeat(0, |_| steps.next().unwrap_or(Step::Exhausted))
        });
        let measurement = measurement.unwrap();
        assert_eq!((measurement.operations, measurement.fairness), (1200, 1.0));
    }
}
