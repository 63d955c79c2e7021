//! Rounds on real threads.
//!
//! A run is a series of short-lived pools of workers, so that the number of threads can vary and the
//! threads themselves are often new.

mod barrier;
#[cfg(unix)]
mod crash;
mod jitter;
mod leader;
mod pool;
mod sizing;
mod worker;

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use linpoint_checker::Consistency;
use linpoint_histories::Clock;

pub use jitter::Jitter;

use crate::error::Error;
use crate::rng::{Rng, choose_seed};
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;
use crate::run::assertion::assert_passes;
use crate::run::{Method, Run};
use crate::subject::{AnySubject, Subject};
use crate::supervisor::panics;
use crate::supervisor::supervision::Supervisor;
use crate::supervisor::watchdog::PATIENCE;
use leader::Leader;
use pool::{Settings, Tally, Terms, WorkerPool};
use sizing::Sizing;
use worker::Worker;

/// Long enough for millions of operations, and short enough for an ordinary test suite.
const DURATION: Duration = Duration::from_secs(2);
/// Each is an OS thread with a log of its own, so a mistyped number must not be taken at its word.
const MOST_THREADS: usize = 1024;
/// The most that a run takes by default.
const MOST_USUAL: usize = 256;
/// The same where the harness searches the orders of the threads' calls: for those that wait for
/// ever, or for sequential consistency.
const MOST_WAITING: usize = 8;
const MOST_UNTIMED: usize = 4;
/// One pool in this many has large rounds.
const LARGE_SHARE: usize = 5;

/// The settings of a run on real threads.
///
/// A run is a series of rounds. In each, the threads start together on a fresh structure, and
/// their history is checked. It stops at the first failure.
///
/// ```
/// # use linpoint_harness::{Stress, Subject};
/// use std::sync::Mutex;
///
/// let stack = Subject::new("stack", |_| Mutex::new(Vec::new()))
///     .push(|stack, value| stack.lock().unwrap().push(value))
///     .pop(|stack| stack.lock().unwrap().pop());
/// let run = Stress::new().threads(4).operations(10_000).run(stack)?;
/// run.assert_valid();
/// assert_eq!(run.operations(), 10_000);
/// # Ok::<(), linpoint_harness::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Stress {
    threads: Option<usize>,
    operations: Option<u64>,
    duration: Option<Duration>,
    seed: Option<u64>,
    clock: Clock,
    consistency: Option<Consistency>,
    jitter: Option<bool>,
    patience: Option<Duration>,
    cancel: Arc<AtomicBool>,
    counter: Arc<AtomicU64>,
}

impl Stress {
    /// Two seconds, on from 2 threads to four times as many as there are cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives every round this many threads.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Stops after this many operations, counting all threads together.
    pub fn operations(mut self, operations: u64) -> Self {
        self.operations = Some(operations);
        self
    }

    /// Stops after this long.
    pub fn duration(mut self, duration: Duration) -> Self {
        self.duration = Some(duration);
        self
    }

    /// Sets the seed, which is otherwise `LINPOINT_SEED` or a new one. It fixes the scenarios and
    /// the pauses, but not how the system schedules threads.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Sets the clock for linearizability. Sequential consistency always records program order
    /// alone, with no fences.
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = clock;
        self
    }

    /// Checks this condition in place of the subject's own.
    pub fn consistency(mut self, consistency: Consistency) -> Self {
        self.consistency = Some(consistency);
        self
    }

    /// Puts seeded pauses in every round, or in none. The default is one round in four.
    pub fn jitter(mut self, always: bool) -> Self {
        self.jitter = Some(always);
        self
    }

    /// Sets how long no operation may return before the run is stuck. The default is 2 s, and
    /// more while the system leaves a thread waiting for a core.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = Some(patience);
        self
    }

    /// Ends the run, as unknown, soon after `flag` is set.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = flag;
        self
    }

    /// Keeps `counter` at the number of operations checked so far.
    #[doc(hidden)]
    pub fn count_in(mut self, counter: Arc<AtomicU64>) -> Self {
        self.counter = counter;
        self
    }

    /// Runs `subject`. Threads that are stuck in it cannot be stopped, and are left behind.
    ///
    /// # Errors
    ///
    /// If the subject's description is wrong, or does not fit these settings.
    pub fn run(&self, subject: impl Into<AnySubject>) -> Result<Run, Error> {
        self.run_any(&subject.into())
    }

    fn run_any(&self, subject: &AnySubject) -> Result<Run, Error> {
        let start = Instant::now();
        let mut plan = Plan::new(subject)?;
        plan.consistency = self.consistency.unwrap_or(plan.consistency);
        let mut jittery = plan.clone();
        if let Some(definition) = &subject.jittery {
            jittery.definition = Arc::clone(definition);
        }
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let mut settings = Settings {
            seed: choose_seed(self.seed)?,
            cores,
            operations: self.operations,
            clock: self.clock,
            jitter: self.jitter,
            cancel: Arc::clone(&self.cancel),
            counter: Arc::clone(&self.counter),
        };
        let thread_counts = self.thread_counts(&plan, cores)?;
        let duration = match (self.operations, self.duration) {
            (Some(0), _) => return Err(Error::Empty("operations")),
            (_, Some(Duration::ZERO)) => return Err(Error::Empty("time")),
            (None, None) => Some(DURATION),
            (_, duration) => duration,
        };
        match (plan.consistency, self.clock) {
            (Consistency::Sequential, _) => settings.clock = Clock::ProgramOrder,
            (_, Clock::ProgramOrder) => {
                let mistake = "program order alone cannot show linearizability: choose a clock";
                return Err(Error::Subject(mistake.to_owned()));
            }
            _ => {}
        }
        let (plans, settings) = ([plan, jittery].map(Arc::new), Arc::new(settings));
        let (patience, seed) = (self.patience.unwrap_or(PATIENCE), settings.seed);
        let mut deadline = duration.and_then(|duration| start.checked_add(duration));
        let sizing = |&threads: &usize| (threads, Sizing::new(&plans[0], threads));
        let mut sizings: Vec<_> = thread_counts.iter().map(sizing).collect();
        let (mut tally, mut rng, mut used) = (Tally::default(), Rng::new(seed), Vec::new());
        let mut evidence = loop {
            if plans[0].is_known_to_hang() || tally.has_hung {
                let first = sizings[0].0;
                sizings.retain(|sizing| sizing.0 <= first.max(MOST_WAITING));
            }
            let (pools, had_hung) = (tally.pools, tally.has_hung);
            let index = pools % sizings.len();
            let terms = Terms {
                threads: sizings[index].0,
                is_large: pools % LARGE_SHARE == LARGE_SHARE - 1,
                deadline,
                sizing: sizings[index].1,
            };
            if !used.contains(&terms.threads) {
                used.push(terms.threads);
            }
            let pool = WorkerPool::new(plans.clone(), Arc::clone(&settings), &terms, tally);
            let pool = Arc::new(pool);
            let evidence = run_workers(&pool, rng.fork(), patience)?;
            let mut status = pool.status();
            (tally, sizings[index].1) = (std::mem::take(&mut status.tally), status.sizing);
            tally.pools += 1;
            if !std::mem::take(&mut tally.goes_on) {
                break evidence;
            }
            // The wait for a round that rightly hung tested nothing.
            if tally.has_hung && !had_hung {
                deadline = deadline.and_then(|deadline| deadline.checked_add(patience));
            }
        };
        let facts = &mut evidence.history.header_mut().run;
        facts.insert("clock".to_owned(), settings.clock.name().into());
        used.sort_unstable();
        let method = Method::Stress {
            fewest: used[0],
            most: used[used.len() - 1],
        };
        let (elapsed, counts) = (start.elapsed(), tally.counts);
        Ok(Run::new(&plans[0], method, seed, elapsed, counts, evidence))
    }

    /// The numbers of threads that the pools take in turn. Some bugs need a third thread, and some
    /// need one to lose its core in the middle of a call.
    fn thread_counts(&self, plan: &Plan, cores: usize) -> Result<Vec<usize>, Error> {
        let (mut first, mut most) = (cores.max(2), MOST_USUAL);
        if plan.workload.has_waiting {
            first = first.min(MOST_WAITING);
        }
        if plan.consistency == Consistency::Sequential {
            most = MOST_UNTIMED;
        }
        let mut counts = Vec::new();
        for usual in [first, 4, 3, 2 * cores, 8, 2, cores, 4 * cores] {
            let usual = usual.clamp(2, most);
            let threads = *plan
                .threads(self.threads, usual..=usual, MOST_THREADS)?
                .end();
            if !counts.contains(&threads) {
                counts.push(threads);
            }
        }
        Ok(counts)
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Runs the subject on real threads, with the defaults of [`Stress`].
    ///
    /// # Panics
    ///
    /// Unless every round is valid: see [`Run::assert_valid`].
    #[track_caller]
    pub fn stress(self) {
        assert_passes(Stress::new().run(self));
    }
}

/// Starts the workers, and waits until they finish, panic or hang.
fn run_workers(pool: &Arc<WorkerPool>, rng: Rng, patience: Duration) -> Result<Evidence, Error> {
    let supervisor = Arc::new(Supervisor::default());
    // The leader starts last, so no round begins unless every worker could be started.
    let started = (0..pool.threads).rev().try_for_each(|number| {
        let pool = Arc::clone(pool);
        let work = move |supervisor: &Supervisor| work(&pool, number, rng, patience, supervisor);
        supervisor.spawn(format!("linpoint-{number}"), work)
    });
    let cancel = &pool.settings.cancel;
    let evidence = started.and_then(|()| supervisor.supervise(&**pool, patience, cancel));
    pool.shut_down();
    // After a failure the structure may be corrupt, and dropping it could hang or crash.
    std::mem::forget(pool.status().round.take());
    evidence
}

/// The whole life of one worker's thread.
fn work(pool: &WorkerPool, number: usize, rng: Rng, patience: Duration, supervisor: &Supervisor) {
    panics::join_group(Arc::clone(&pool.has_panicked));
    let mut worker = Worker::new(pool, number);
    let work = || match number {
        0 => Leader::new(pool, rng).lead(&mut worker),
        _ => worker.follow(),
    };
    #[cfg(unix)]
    let work = || pool.crash.watch(work);
    let ended = panics::catch(work);
    // A handle is left only after a failure, when the structure may be corrupt.
    std::mem::forget(worker.handle);
    match ended {
        Ok(None) => {}
        Ok(Some(result)) => supervisor.finish(result),
        Err(message) => {
            // The first report wins. The earlier panic makes none if the subject catches it.
            if panics::came_later() {
                std::thread::sleep(patience / 2);
            }
            supervisor.abort(Ending::Panicked(worker.thread, message));
        }
    }
}
