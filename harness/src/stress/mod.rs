//! Rounds on real threads.

mod crew;
mod gate;
mod jitter;
mod leader;

use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use linpoint_checker::Consistency;
use linpoint_histories::Clock;

pub use jitter::Jitter;

use crate::plan::Plan;
use crate::rng::choose_seed;
use crate::run::Method;
use crate::watchdog::PATIENCE;
use crate::{AnySubject, Error, Run};
use crew::Crew;

const DURATION: Duration = Duration::from_secs(2);
const MOST_THREADS: usize = 1024;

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
    /// Two seconds on all cores, and on at least 2 threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of threads.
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
        let usual = cores.max(2);
        let threads = *plan
            .threads(self.threads, usual..=usual, MOST_THREADS)?
            .end();
        let mut settings = self.clone();
        match (self.operations, self.duration) {
            (Some(0), _) => return Err(Error::Empty("operations")),
            (_, Some(Duration::ZERO)) => return Err(Error::Empty("time")),
            (None, None) => settings.duration = Some(DURATION),
            _ => {}
        }
        match (plan.consistency, self.clock) {
            (Consistency::Sequential, _) => settings.clock = Clock::ProgramOrder,
            (_, Clock::ProgramOrder) => {
                let mistake = "program order alone cannot show linearizability: choose a clock";
                return Err(Error::Subject(mistake.to_owned()));
            }
            _ => {}
        }
        let seed = choose_seed(self.seed)?;
        let clock = settings.clock;
        let crew = Arc::new(Crew::new(plan, jittery, settings, threads, cores));
        let (tally, mut evidence) = crew.supervise(seed, self.patience.unwrap_or(PATIENCE))?;
        let facts = &mut evidence.history.header_mut().run;
        facts.insert("clock".to_owned(), clock.name().into());
        let elapsed = start.elapsed();
        Ok(Run::new(
            &crew.plan,
            Method::Stress,
            seed,
            elapsed,
            tally,
            evidence,
        ))
    }
}
