//! Small scenarios under controlled schedules.
//!
//! From the bottom up: a [`strategy`] makes choices, within the rules of the [`scheduler`]. An
//! [`executor`] runs a scenario by them, and [`aba`] and [`overtaking`] read its [`trace`]. The
//! [`search`] tries scenarios on any executor, and [`shrink`] and [`replay`] take over its failure.
//! [`shuttle`] is an executor, and only this file chooses it.

mod aba;
mod executor;
mod overtaking;
mod replay;
mod scheduler;
mod search;
mod shrink;
pub(crate) mod shuttle;
mod strategy;
mod trace;

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use self::search::{Search, Stop};
use self::shuttle::ShuttleExecutor;
use crate::error::Error;
use crate::replay::Replay;
use crate::rng::choose_seed;
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;
use crate::run::assertion::assert_passes;
use crate::run::{Method, Run};
use crate::schedule::MOST_THREADS;
use crate::subject::{AnySubject, Subject};
use crate::supervisor::search::SearchState;
use crate::supervisor::watchdog::PATIENCE;

/// About what an ordinary test can afford: a second or two.
const SCHEDULES: u64 = 50_000;
/// Nearly every bug shows with two or three threads, and each further one multiplies the schedules.
const USUAL_THREADS: RangeInclusive<usize> = 2..=4;

/// The settings of a search under controlled schedules.
///
/// It generates small scenarios, runs each under many schedules, and checks every history. The
/// first failure is shrunk, and can be replayed exactly. The subject must be written on shuttle's
/// atomics and locks, or on linpoint's own in [`Traced`](crate::Traced) mode. Memory is
/// sequentially consistent, so a too-weak ordering goes unseen.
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
        let (seed, lock_free) = (choose_seed(self.seed)?, self.lock_free == Some(true));
        self.supervise(plan, Method::Explore, *threads.end(), seed, move |search| {
            let failed = match search.run(&threads, lock_free) {
                Stop::Failed(error) => return Err(error),
                stop => matches!(stop, Stop::Found),
            };
            let last = |search: &Search| Evidence {
                replay: Some(search.save(seed)),
                ..search.evidence()
            };
            let mut evidence = last(search);
            if failed {
                // This is shown only if shrinking hangs or panics, and then it has no replay.
                search.state.status().found = Some(Evidence {
                    replay: None,
                    ..evidence.clone()
                });
                if search.shrink()? {
                    return Ok(last(search));
                }
            } else if search.budget > 0 {
                evidence.ending = Ending::interrupted();
            } else if let Some(undecided) = search.first_undecided.take() {
                return Ok(undecided);
            }
            Ok(evidence)
        })
    }

    /// Runs a saved execution of `subject` again, step for step.
    ///
    /// # Errors
    ///
    /// [`Error::StaleReplay`] if the subject no longer takes the same steps to the same verdict.
    pub fn replay(&self, subject: impl Into<AnySubject>, replay: &Replay) -> Result<Run, Error> {
        let (plan, saved) = (Plan::new(&subject.into())?, replay.clone());
        let (threads, seed) = (saved.0.scenario.threads(), saved.0.seed);
        self.supervise(plan, Method::Replay, threads, seed, move |search| {
            search.replay(&saved)?;
            Ok(Evidence {
                replay: Some(saved),
                ..search.evidence()
            })
        })
    }

    /// Does `work` on a supervised thread, with a new search.
    fn supervise(
        &self,
        plan: Plan,
        method: Method,
        threads: usize,
        seed: u64,
        work: impl FnOnce(&mut Search) -> Result<Evidence, Error> + Send + 'static,
    ) -> Result<Run, Error> {
        let start = Instant::now();
        let state = SearchState::new(plan, threads);
        let schedules = self.schedules.unwrap_or(SCHEDULES);
        let (cancel, counter) = (Arc::clone(&self.cancel), Arc::clone(&self.counter));
        let shared = Arc::clone(&state);
        let search = move || {
            let executor = Box::new(ShuttleExecutor::new(Arc::clone(&shared)));
            work(&mut Search::new(
                shared, executor, seed, schedules, cancel, counter,
            ))
        };
        let evidence = state.supervise(self.patience.unwrap_or(PATIENCE), &self.cancel, search)?;
        let (counts, elapsed) = (state.status().counts, start.elapsed());
        Ok(Run::new(
            &state.plan,
            method,
            seed,
            elapsed,
            counts,
            evidence,
        ))
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Runs the subject under controlled schedules, with the defaults of [`Explore`]. It must be
    /// written on shuttle's atomics and locks.
    ///
    /// # Panics
    ///
    /// Unless every schedule is valid: see [`Run::assert_valid`].
    #[track_caller]
    pub fn explore(self) {
        assert_passes(Explore::new().run(self));
    }
}
