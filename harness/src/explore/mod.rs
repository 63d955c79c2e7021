//! Small scenarios under controlled schedules.
//!
//! From the bottom up: a [`strategy`] makes choices, within the rules of the [`scheduler`]. An
//! [`executor`] runs a scenario by them, and [`aba`] and [`overtaking`] read its [`trace`]. The
//! [`search`] tries scenarios on any executor, and [`shrink`] and [`replay`] take over its failure.
//! [`shuttle`](self::shuttle) and [`instrumented`] are the executors, and [`dispatch`] chooses one.

mod aba;
mod dispatch;
mod executor;
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
mod instrumented;
mod overtaking;
mod replay;
mod request;
mod scheduler;
mod search;
mod shrink;
pub(crate) mod shuttle;
mod strategy;
mod trace;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use self::dispatch::Dispatch;
use self::request::Request;
use crate::error::Error;
use crate::replay::Replay;
use crate::rng::choose_seed;
use crate::round::plan::Plan;
use crate::run::Run;
use crate::run::assertion::assert_passes;
use crate::schedule::{Checks, MOST_THREADS};
use crate::subject::{AnySubject, Subject};
use crate::supervisor::watchdog::PATIENCE;

/// About what an ordinary test can afford: a second or two.
const SCHEDULES: u64 = 50_000;
/// Nearly every bug shows with two or three threads, and each further one multiplies the schedules.
const USUAL_THREADS: RangeInclusive<usize> = 2..=4;

/// The settings of a search under controlled schedules.
///
/// It generates scenarios, runs each under many schedules, and checks every history. The first
/// failure is shrunk, and can be replayed exactly.
///
/// Ordinary code is explored as it is, with its dependencies, in an instrumented build of the test.
/// That needs x86-64 Linux, and also finds orderings that are too weak, data races and use after
/// free. The test runs again there up to the same call, so it must do the same each time.
///
/// A subject on shuttle's atomics and locks, or on linpoint's own in [`Traced`](crate::Traced)
/// mode, is explored in place, on any system, in sequentially consistent memory.
///
/// ```
/// # use linpoint_harness::{Explore, Subject, Verdict};
/// use shuttle::sync::atomic::{AtomicU64, Ordering::SeqCst};
///
/// let counter = Subject::new("counter", |_| AtomicU64::new(0))
///     .operation("add", |_| 1, |counter, n| counter.store(counter.load(SeqCst) + n, SeqCst))
///     .read(|counter| counter.load(SeqCst));
/// let run = Explore::new().seed(1).run(counter)?;
/// assert_eq!(run.verdict(), Verdict::Invalid);
/// assert_eq!(run.history().len(), 3);
/// # Ok::<(), linpoint_harness::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Explore {
    threads: Option<usize>,
    schedules: Option<u64>,
    seed: Option<u64>,
    lock_free: Option<bool>,
    patience: Option<Duration>,
    cores: Option<usize>,
    checks: Checks,
    stays_in_place: bool,
    cancel: Arc<AtomicBool>,
    counter: Arc<AtomicU64>,
}

impl Explore {
    /// 50,000 schedules, of scenarios with 2 to 4 threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives every scenario this many threads, at most 32. A failure may shrink to fewer.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Stops after this many schedules.
    pub fn schedules(mut self, schedules: u64) -> Self {
        self.schedules = Some(schedules);
        self
    }

    /// Sets the seed, which is otherwise `LINPOINT_SEED` or a new one. It fixes the whole search.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Also tests that the subject is lock-free. A quarter of the schedules then freeze one
    /// thread, at each of its shared accesses in turn, and are stuck unless the others finish.
    pub fn lock_free(mut self, claimed: bool) -> Self {
        self.lock_free = Some(claimed);
        self
    }

    /// Sets how long a thread may run without coming back to the scheduler. The default is 2 s.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.patience = Some(patience);
        self
    }

    /// Sets how many cores explore unmodified code. The default is all. The result is the same.
    pub fn cores(mut self, cores: usize) -> Self {
        self.cores = Some(cores);
        self
    }

    /// Whether a load in unmodified code may return an older store where C++20 allows it. It may by
    /// default.
    pub fn weak_memory(mut self, on: bool) -> Self {
        self.checks.weak_memory = on;
        self
    }

    /// Whether a data race in unmodified code is a failure. It is by default.
    pub fn data_races(mut self, on: bool) -> Self {
        self.checks.data_races = on;
        self
    }

    /// Whether a use after free or a double free in unmodified code is a failure. It is by default.
    pub fn use_after_free(mut self, on: bool) -> Self {
        self.checks.use_after_free = on;
        self
    }

    /// Excuses the data races of which either access is made in, or called from, a crate, module, type
    /// or function, such as `seqlock`, `Buffer::read` or `my_crate::stats::bump`.
    pub fn allow_races_in(mut self, path: impl Into<String>) -> Self {
        self.checks.excused.push(path.into());
        self
    }

    /// Never starts an instrumented build, as on a system that can have none.
    #[doc(hidden)]
    pub fn in_place(mut self) -> Self {
        self.stays_in_place = true;
        self
    }

    /// Ends the search soon after `flag` is set: as unknown, unless it has found a failure.
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = flag;
        self
    }

    /// Keeps `counter` at the number of schedules run so far.
    #[doc(hidden)]
    pub fn count_in(mut self, counter: Arc<AtomicU64>) -> Self {
        self.counter = counter;
        self
    }

    /// Tests for lock-freedom if it is `claimed`, unless that has been decided already.
    #[doc(hidden)]
    pub fn lock_free_by_default(self, claimed: bool) -> Self {
        let claimed = self.lock_free.unwrap_or(claimed);
        self.lock_free(claimed)
    }

    /// Searches for a failure of `subject`.
    ///
    /// # Errors
    ///
    /// If the subject's description is wrong, or does not fit these settings.
    pub fn run(&self, subject: impl Into<AnySubject>) -> Result<Run, Error> {
        self.run_any(&subject.into())
    }

    fn run_any(&self, subject: &AnySubject) -> Result<Run, Error> {
        if self.schedules == Some(0) {
            return Err(Error::Empty("schedules"));
        }
        let plan = Plan::new(subject)?;
        let threads = plan.threads(self.threads, USUAL_THREADS, MOST_THREADS)?;
        let request = self.request(threads, choose_seed(self.seed)?);
        self.dispatch(plan, request).run()
    }

    /// Runs a saved execution of `subject` again, step for step.
    ///
    /// # Errors
    ///
    /// [`Error::StaleReplay`] if the subject no longer takes the same steps to the same verdict.
    pub fn replay(&self, subject: impl Into<AnySubject>, replay: &Replay) -> Result<Run, Error> {
        let plan = Plan::new(&subject.into())?;
        let request = self.request(USUAL_THREADS, 0).replaying(replay.clone());
        self.dispatch(plan, request).run()
    }

    fn request(&self, threads: RangeInclusive<usize>, seed: u64) -> Request {
        Request {
            threads,
            schedules: self.schedules.unwrap_or(SCHEDULES),
            seed,
            lock_free: self.lock_free == Some(true),
            patience: self.patience.unwrap_or(PATIENCE),
            cores: self.cores,
            checks: self.checks.clone(),
            replay: None,
        }
    }

    fn dispatch(&self, plan: Plan, request: Request) -> Dispatch {
        Dispatch {
            plan,
            request,
            stays_in_place: self.stays_in_place,
            cancel: Arc::clone(&self.cancel),
            counter: Arc::clone(&self.counter),
        }
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Runs the subject under controlled schedules, with the defaults of [`Explore`].
    ///
    /// # Panics
    ///
    /// Unless every schedule is valid: see [`Run::assert_valid`].
    #[track_caller]
    pub fn explore(self) {
        assert_passes(Explore::new().run(self));
    }
}

/// Runs the body of a test under controlled schedules, with the defaults of [`Explore`]. It needs no
/// model: the body starts std's threads, and makes its own assertions.
///
/// ```no_run
/// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// linpoint_harness::explore(|| {
///     let count = AtomicU32::new(0);
///     std::thread::scope(|scope| {
///         scope.spawn(|| count.fetch_add(1, Relaxed));
///         scope.spawn(|| count.fetch_add(1, Relaxed));
///     });
///     assert_eq!(count.into_inner(), 2);
/// });
/// ```
///
/// For other settings, give [`Explore::run`] an [`AnySubject::body`].
///
/// # Panics
///
/// Unless every schedule passes: see [`Run::assert_valid`].
#[track_caller]
pub fn explore(body: impl Fn() + Send + Sync + 'static) {
    assert_passes(Explore::new().run(AnySubject::body(body)));
}
