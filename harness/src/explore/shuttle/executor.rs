//! Runs one scenario under one schedule, on shuttle.

use std::cell::{Cell, RefCell};
use std::mem::swap;
use std::panic;
use std::sync::{Arc, Once};
use std::time::Duration;

use corosensei::{Coroutine, Yielder};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};

use linpoint_histories::{Clock, Stamper};

use super::context::{CONTEXT, with_scheduler};
use super::event::{TracedEvent, TracedKind};
use super::hooks::{self, CallHooks};
use super::interleaving;
use crate::explore::executor::Executor;
use crate::explore::scheduler::{Execution, Limits};
use crate::explore::strategy::Strategy;
use crate::log::{LogWriter, Stamps};
use crate::rng::Rng;
use crate::round::client::Client;
use crate::round::counts::{Counts, Overtaking};
use crate::round::ending::{Ending, Evidence};
use crate::scenario::{Phase, Scenario};
use crate::schedule::Threads;
use crate::subject::definition::Instance;
use crate::supervisor::panics;
use crate::supervisor::search::SearchState;

thread_local! {
    /// The scenario of the execution that is about to start.
    static NEXT: RefCell<Option<Arc<Scenario>>> = const { RefCell::new(None) };
    /// The task of thread 0, once all threads have been spawned. The others follow it.
    static FIRST_TASK: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Shuttle's runner calls its user in a loop, and keeps its tasks' stacks only within that loop.
/// It runs here in a coroutine that is suspended between executions, so that searching and
/// shrinking can be plain loops of their own and still reuse the stacks.
pub(in crate::explore) struct ShuttleExecutor {
    state: Arc<SearchState>,
    runner: Option<Coroutine<bool, (), ()>>,
    /// The number of threads in the last execution.
    threads: usize,
    execution: Execution,
    trace: Vec<TracedEvent>,
}

impl ShuttleExecutor {
    /// Sets up what shuttle shares in a process, so that a copy of the process need not.
    pub(in crate::explore) fn prepare() {
        keep_the_panic_hook();
    }

    pub(in crate::explore) fn new(state: Arc<SearchState>) -> Self {
        Self::prepare();
        Self {
            state,
            runner: None,
            threads: 0,
            execution: Execution::default(),
            trace: Vec::new(),
        }
    }
}

impl Executor for ShuttleExecutor {
    fn run(&mut self, scenario: &Arc<Scenario>, strategy: &mut Strategy, limits: Limits) {
        self.threads = scenario.threads();
        NEXT.set(Some(Arc::clone(scenario)));
        FIRST_TASK.set(None);
        CONTEXT.with_borrow_mut(|context| {
            swap(&mut context.strategy, strategy);
            context.begin(self.threads, limits);
        });
        let runner = self.runner.get_or_insert_with(|| start(&self.state));
        // Shuttle itself panics if, say, the subject's constructor deadlocks.
        if let Err(message) = panics::catch(|| runner.resume(true)) {
            with_scheduler(|scheduler| scheduler.halt(Ending::Panicked(None, message)));
            self.runner = None;
        }
        // Swapping leaves the context the buffers of the execution before, to fill next time.
        CONTEXT.with_borrow_mut(|context| {
            swap(&mut context.strategy, strategy);
            swap(&mut context.scheduler.execution, &mut self.execution);
            swap(&mut context.trace, &mut self.trace);
            // A hook that runs between executions, in a destructor, must not unwind.
            context.scheduler.execution.halt = None;
        });
    }

    fn execution(&self) -> &Execution {
        &self.execution
    }

    fn explain(&mut self, evidence: &mut Evidence) {
        evidence.interleaving = Some(interleaving::of(&self.trace, evidence));
    }

    fn steps(&self) -> Box<dyn Iterator<Item = (usize, &'static str)> + '_> {
        let events = self.trace.iter();
        Box::new(events.filter_map(|event| Some((event.thread, event.kind.word()?))))
    }

    fn count(&self, counts: &mut Counts) {
        let is_access = |event: &TracedEvent| matches!(event.kind, TracedKind::Access(_));
        let has_access = self.trace.iter().any(is_access);
        counts.interleaved |= self.threads > 1 && has_access;
        counts.saw_inside |= has_access || self.state.saw_inside();
        if self.state.plan.workload.profile.is_lock {
            let events = self.trace.iter().map(TracedEvent::view);
            let seen = Overtaking::measure(events, self.threads);
            counts.overtaking = counts.overtaking.max(seen);
        }
    }
}

impl Drop for ShuttleExecutor {
    fn drop(&mut self) {
        if let Some(runner) = &mut self.runner {
            runner.resume(false);
        }
    }
}

fn config() -> Config {
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    config.max_steps = MaxSteps::None;
    config.silence_warnings = true;
    config
}

/// Shuttle's first execution installs a panic hook for the whole process, which then announces
/// every panic, our own report included, as a failed task. This lets it, and takes it off again.
fn keep_the_panic_hook() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let hook = panic::take_hook();
        Runner::new(shuttle::scheduler::RoundRobinScheduler::new(1), config()).run(|| {});
        panic::set_hook(hook);
    });
}

/// Starts a runner, and lets it go as far as asking for its first execution.
fn start(state: &Arc<SearchState>) -> Coroutine<bool, (), ()> {
    let state = Arc::clone(state);
    let mut runner = Coroutine::new(move |yielder: &Yielder<bool, ()>, _| {
        let scheduler = SchedulerAdapter {
            yielder,
            state: Arc::clone(&state),
            data: Rng::new(0),
        };
        Runner::new(scheduler, config()).run(move || main_task(&state));
    });
    runner.resume(true);
    runner
}

/// Builds the structure, spawns the threads and waits. It stays runnable all along, so that it is
/// for us, and not for shuttle, to report a deadlock.
fn main_task(state: &Arc<SearchState>) {
    let scenario = NEXT.take().expect("each execution is given a scenario");
    let instance = guarded(None, || state.plan.build(&scenario));
    let Some(instance) = instance else { return };
    let stamper = Arc::new(Stamper::new(Clock::Counter));
    let mut first_task = None;
    for thread in 0..scenario.threads() {
        let (state, scenario) = (Arc::clone(state), Arc::clone(&scenario));
        let (instance, stamper) = (Arc::clone(&instance), Arc::clone(&stamper));
        let task = shuttle::thread::spawn(move || {
            guarded(Some(thread), || {
                run_thread(&state, &scenario, &instance, &stamper, thread)
            });
            with_scheduler(|scheduler| scheduler.exit(thread));
        });
        first_task.get_or_insert(task.thread().id().into());
    }
    FIRST_TASK.set(first_task);
    // After a halt the structure may be corrupt, so it is dropped only if all went well.
    let instance = std::mem::ManuallyDrop::new(instance);
    while !with_scheduler(|scheduler| scheduler.is_over()) {
        shuttle::thread::sleep(Duration::ZERO);
    }
    if !with_scheduler(|scheduler| scheduler.is_halted()) {
        let instance = std::mem::ManuallyDrop::into_inner(instance);
        guarded(None, || state.plan.tear_down(instance));
    }
}

/// Runs the subject's code, and halts the execution if it panics.
fn guarded<R>(thread: Option<usize>, work: impl FnOnce() -> R) -> Option<R> {
    let halt = |message| with_scheduler(|s| s.halt(Ending::Panicked(thread, message)));
    panics::catch(work).map_err(halt).ok()
}

fn run_thread(
    state: &SearchState,
    scenario: &Scenario,
    of: &Instance,
    stamper: &Stamper,
    thread: usize,
) {
    let mut client = Client::new(&state.plan, scenario, of, thread);
    let mut writer = LogWriter::new(&state.logs[thread], Stamps::Clock(stamper));
    for phase in [Phase::Setup, Phase::Parallel, Phase::Drain] {
        with_scheduler(|scheduler| scheduler.enter(thread, Some(phase)));
        client.run(phase, &mut writer, &mut CallHooks { thread });
    }
    // Dropping a handle could disconnect a channel, so it waits for all the others.
    with_scheduler(|scheduler| scheduler.enter(thread, None));
    hooks::switch();
}

/// Our scheduler, as shuttle's runner wants it: over tasks, of which only some are the scenario's
/// threads.
struct SchedulerAdapter {
    yielder: *const Yielder<bool, ()>,
    state: Arc<SearchState>,
    /// What `shuttle::rand` gives the subject.
    data: Rng,
}

impl Scheduler for SchedulerAdapter {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.data = Rng::new(0);
        // SAFETY: the runner owns this scheduler, and lives and dies inside the body of the
        // coroutine whose yielder this is. It calls this on that coroutine's own stack.
        let go_on = unsafe { &*self.yielder }.suspend(());
        go_on.then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], _: Option<TaskId>, yielding: bool) -> Option<TaskId> {
        self.state.note_step();
        // A task that is listed but not runnable could only wake spuriously.
        let runnable = || {
            tasks
                .iter()
                .filter(|t| t.runnable())
                .map(|t| usize::from(t.id()))
        };
        let Some(first) = FIRST_TASK.get() else {
            return runnable().min().map(TaskId::from);
        };
        let task = CONTEXT.with_borrow_mut(|context| {
            if context.is_inside_a_call() {
                self.state.note_inside();
            }
            let own = first..first + context.scheduler.threads();
            let threads = runnable().filter(|task| own.contains(task));
            let threads = threads.fold(Threads::NONE, |set, task| set.with(task - first));
            // Tasks that the subject spawned itself run only when its threads get nowhere.
            let spawned = || runnable().filter(|task| *task != 0 && !own.contains(task));
            let other = spawned().next().filter(|_| !context.scheduler.is_halted());
            let other = other.and_then(|_| spawned().nth(self.data.below(spawned().count())));
            if other.is_some() && context.scheduler.is_stalling() && self.data.one_in(2) {
                context.scheduler.pause();
                return other;
            }
            let thread = context.next_thread(threads, yielding);
            if thread.is_none() && context.scheduler.is_over() {
                let main = runnable().find(|&task| task == 0);
                return main.or(other.filter(|_| context.scheduler.may_linger()));
            }
            if thread.is_none() && other.is_none() {
                context.scheduler.deadlock();
                return context
                    .next_thread(threads, false)
                    .map(|thread| first + thread);
            }
            thread.map(|thread| first + thread).or(other)
        });
        task.map(TaskId::from)
    }

    fn next_u64(&mut self) -> u64 {
        self.data.next()
    }
}
