//! Small scenarios under loom, which also tries what weak orderings allow.

use std::mem::ManuallyDrop;
use std::ops::RangeInclusive;
use std::panic;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use linpoint_checker::{Checker, Consistency};
use linpoint_histories::{Clock, Stamper};
use loom::sync::atomic::AtomicU64;

use crate::error::Error;
use crate::log::{LogWriter, Stamps};
use crate::rng::{Rng, choose_seed};
use crate::round::client::Client;
use crate::round::counts::overlapping;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::generate::Size;
use crate::round::plan::Plan;
use crate::round::recording::{self, Recording};
use crate::run::assertion::assert_passes;
use crate::run::{Method, Run};
use crate::scenario::{Phase, Scenario};
use crate::subject::definition::Handle;
use crate::subject::{AnySubject, Subject};
use crate::supervisor::panics;
use crate::supervisor::search::{MOST_OPERATIONS, SearchState};
use crate::supervisor::watchdog::PATIENCE;

/// A tenth of `explore`'s, because each of loom's executions costs more.
const SCHEDULES: u64 = 5_000;
/// The most that one scenario may take of a run's schedules, so that several are tried.
const SCHEDULES_A_SCENARIO: u64 = 1_000;
/// Most bugs need no more, and each further one multiplies the executions.
const PREEMPTIONS: usize = 2;
const USUAL_THREADS: RangeInclusive<usize> = 2..=2;
/// Loom has five threads, and its first has too small a stack to use.
const MOST_THREADS: usize = 4;
/// The checker runs on one of loom's threads, and needs more than their default stack.
const STACK_WORDS: usize = 1 << 17;
/// Loom's default is for a test of a few accesses, and a scenario also has a set-up and a drain.
const MOST_BRANCHES: usize = 5_000;

/// The settings of a search under loom, for a subject written on loom's atomics and locks.
///
/// Unlike [`Explore`](crate::Explore), it finds orderings that are too weak. It is slower, so its
/// scenarios are smaller, and a failure is reported as it was found, with no shrinking or trace.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loom {
    threads: Option<usize>,
    schedules: Option<u64>,
    seed: Option<u64>,
    preemptions: Option<usize>,
}

impl Loom {
    /// 5,000 schedules, of scenarios with 2 threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of threads, at most 4.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Stops after this many of loom's executions.
    pub fn schedules(mut self, schedules: u64) -> Self {
        self.schedules = Some(schedules);
        self
    }

    /// Sets the seed, which is otherwise `LINPOINT_SEED` or a new one. It fixes the whole search.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Sets loom's bound on preemptions, which is otherwise `LOOM_MAX_PREEMPTIONS` or 2.
    pub fn preemptions(mut self, preemptions: usize) -> Self {
        self.preemptions = Some(preemptions);
        self
    }

    /// Searches for a failure of `subject`. A data race that loom finds counts as a panic.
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
        let (start, seed) = (Instant::now(), choose_seed(self.seed)?);
        let plan = Plan::new(subject)?;
        let threads = *plan
            .threads(self.threads, USUAL_THREADS, MOST_THREADS)?
            .end();
        let state = SearchState::new(plan, threads);
        let (settings, watched) = (self.clone(), Arc::clone(&state));
        let search = move || settings.search(&watched, threads, seed);
        let evidence = state.supervise(PATIENCE, &AtomicBool::new(false), search)?;
        let counts = state.status().counts;
        Ok(Run::new(
            &state.plan,
            Method::Loom,
            seed,
            start.elapsed(),
            counts,
            evidence,
        ))
    }

    fn search(
        &self,
        state: &Arc<SearchState>,
        threads: usize,
        seed: u64,
    ) -> Result<Evidence, Error> {
        let (plan, mut rng) = (&state.plan, Rng::new(seed));
        let mut undecided = None;
        loop {
            let size = Size {
                threads,
                calls: 1..=2,
                fill: 2,
                keys: None,
                operations: plan.definition.max_operations.min(MOST_OPERATIONS / 2),
            };
            let left = || self.schedules.unwrap_or(SCHEDULES) - state.status().counts.rounds;
            let model = Arc::new(ModelRun {
                state: Arc::clone(state),
                scenario: Arc::new(match plan.can_hang() {
                    true => plan.generate_ending(&mut rng, &size)?,
                    false => plan.workload.generate(&mut rng, &size),
                }),
                checker: recording::checker(plan),
                unseen_clock: Stamper::new(Clock::Counter),
                ending: Mutex::default(),
            });
            let ending = model.run(left().min(SCHEDULES_A_SCENARIO), self.preemptions)?;
            let evidence = Recording::new(plan, &model.scenario, &state.logs).evidence(ending);
            match evidence.ending {
                Ending::Checked(_) if evidence.ending.verdict() == Verdict::Unknown => {
                    undecided.get_or_insert_with(|| evidence.clone());
                }
                _ if evidence.ending.verdict() == Verdict::Valid => {}
                _ => return Ok(evidence),
            }
            if left() == 0 {
                return Ok(undecided.unwrap_or(evidence));
            }
        }
    }
}

impl<T, H, S> Subject<T, H, S> {
    /// Runs the subject under loom, with the defaults of [`Loom`]. It must be
    /// written on loom's atomics and locks.
    ///
    /// # Panics
    ///
    /// Unless every execution is valid: see [`Run::assert_valid`].
    #[track_caller]
    pub fn loom(self) {
        assert_passes(Loom::new().run(self));
    }
}

/// Loom's executions of one scenario.
struct ModelRun {
    state: Arc<SearchState>,
    scenario: Arc<Scenario>,
    checker: Checker,
    /// A clock of which loom knows nothing, and which so orders nothing.
    unseen_clock: Stamper,
    /// That of the last execution.
    ending: Mutex<Option<Result<Ending, Error>>>,
}

impl ModelRun {
    fn run(self: &Arc<Self>, most: u64, preemptions: Option<usize>) -> Result<Ending, Error> {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = preemptions
            .or(builder.preemption_bound)
            .or(Some(PREEMPTIONS));
        builder.max_branches = builder.max_branches.max(MOST_BRANCHES);
        (builder.max_duration, builder.checkpoint_file) = (None, None);
        (builder.max_permutations, builder.checkpoint_interval) = (Some(most as usize + 1), 1);
        let this = Arc::clone(self);
        let ended = panics::catch(|| {
            builder.check(move || {
                let driver = Arc::clone(&this);
                let is_valid = this.spawn(0, move || driver.execute())();
                if !is_valid {
                    // Unwinding is the only way out of loom's loop.
                    panic::resume_unwind(Box::new(()));
                }
            });
        });
        let ending = self
            .ending
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        match (ending, ended) {
            (Some(Ok(ending)), Err(message)) if ending.verdict() == Verdict::Valid => {
                Ok(ending_of_panic(None, message))
            }
            (Some(ending), _) => ending,
            (None, ended) => Ok(ending_of_panic(None, ended.err().unwrap_or_default())),
        }
    }

    fn end(&self, ending: Result<Ending, Error>) {
        *self.ending.lock().unwrap_or_else(PoisonError::into_inner) = Some(ending);
    }

    /// Starts a loom thread, and gives the way to join it. A panic in it ends the search.
    fn spawn<R, F>(self: &Arc<Self>, thread: usize, work: F) -> impl FnOnce() -> R + use<R, F>
    where
        R: 'static,
        F: FnOnce() -> R + 'static,
    {
        let (this, work) = (Arc::clone(self), OnOneThread(work));
        let builder = loom::thread::Builder::new().stack_size(STACK_WORDS);
        let task = builder.spawn(move || {
            OnOneThread(panics::catch(work.into_inner()).unwrap_or_else(|message| {
                // Unwinding further would drop loom's other threads, which can abort the process.
                this.state.give_up(ending_of_panic(Some(thread), message))
            }))
        });
        let task = task.expect("loom's threads are not the system's");
        move || task.join().expect("a panic ends the search").into_inner()
    }

    /// One execution, on the loom thread that runs thread 0. Gives whether it was valid.
    fn execute(self: Arc<Self>) -> bool {
        let (plan, scenario) = (&self.state.plan, &*self.scenario);
        self.state.begin(&self.scenario);
        // Loom's objects cannot be dropped while one of its panics unwinds.
        let instance = ManuallyDrop::new(plan.build(scenario));
        let clock = Arc::new(AtomicU64::new(0));
        let threads = 0..scenario.threads();
        let handles =
            threads.map(|t| ManuallyDrop::new(Client::new(plan, scenario, &instance, t).handle));
        let in_turn = |phase, handles: Vec<_>| -> Vec<_> {
            let handles = handles.into_iter().enumerate();
            handles
                .map(|(t, handle)| self.run_phase(t, phase, handle, &clock))
                .collect()
        };
        let mut handles = in_turn(Phase::Setup, handles.collect());
        let others = handles.drain(1..).zip(1..).map(|(handle, thread)| {
            let (this, clock) = (Arc::clone(&self), Arc::clone(&clock));
            self.spawn(thread, move || {
                this.run_phase(thread, Phase::Parallel, handle, &clock)
            })
        });
        let others: Vec<_> = others.collect();
        let mut handles = in_turn(Phase::Parallel, handles);
        handles.extend(others.into_iter().map(|join| join()));
        let handles = in_turn(Phase::Drain, handles);
        drop(
            handles
                .into_iter()
                .map(ManuallyDrop::into_inner)
                .collect::<Vec<_>>(),
        );
        plan.tear_down(ManuallyDrop::into_inner(instance));

        self.state.note_checking();
        let checked = Recording::new(plan, scenario, &self.state.logs).check(&self.checker);
        let ending = checked.map(|(history, outcome)| {
            let (verdict, overlapping) = (Verdict::of(&outcome), overlapping(&history));
            let counts = &mut self.state.status().counts;
            counts.add_round(verdict, history.len(), overlapping);
            Ending::Checked(outcome)
        });
        let is_valid = ending.as_ref().is_ok_and(|e| e.verdict() == Verdict::Valid);
        self.end(ending);
        is_valid
    }

    fn run_phase(
        &self,
        thread: usize,
        phase: Phase,
        handle: ManuallyDrop<Handle>,
        clock: &AtomicU64,
    ) -> ManuallyDrop<Handle> {
        let plan = &self.state.plan;
        // As on real threads, the counter makes a return happen before every later call, and
        // sequential consistency has to do without it.
        let tick = || clock.fetch_add(1, Ordering::AcqRel);
        let stamps = match plan.consistency {
            Consistency::Sequential => Stamps::Clock(&self.unseen_clock),
            _ => Stamps::Modelled(&tick),
        };
        let mut writer = LogWriter::new(&self.state.logs[thread], stamps);
        let handle = ManuallyDrop::into_inner(handle);
        let mut client =
            ManuallyDrop::new(Client::with_handle(plan, &self.scenario, handle, thread));
        client.run(phase, &mut writer, &mut ());
        ManuallyDrop::new(ManuallyDrop::into_inner(client).handle)
    }
}

/// Loom reports what it finds by panicking.
fn ending_of_panic(thread: Option<usize>, message: String) -> Ending {
    if message.starts_with("deadlock") {
        Ending::Stuck("no thread can take a step".to_owned())
    } else if message.starts_with("Model exceeded maximum number of branches") {
        let reason = "loom gave up on a loop: either it never ends, or it does not yield";
        Ending::Unfinished(reason.to_owned())
    } else {
        Ending::Panicked(thread, message)
    }
}

/// Carries a value between loom's threads, whose builder asks for `Send`.
struct OnOneThread<T>(T);

// SAFETY: all of loom's threads are coroutines on the OS thread that runs the model, and these
// values go nowhere else.
unsafe impl<T> Send for OnOneThread<T> {}

impl<T> OnOneThread<T> {
    fn into_inner(self) -> T {
        self.0
    }
}
