//! Runs one scenario under one schedule, on shuttle.

use std::cell::{Cell, RefCell};
use std::panic;
use std::sync::{Arc, Once};
use std::time::Duration;

use corosensei::{Coroutine, Yielder};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};

use linpoint_histories::{Clock, Stamper};

use super::hooks::{self, Stepper};
use super::policy::{Policy, Threads};
use super::stage::{Freeze, STAGE, Stage};
use crate::log::{Pen, Stamps};
use crate::lookout::Lookout;
use crate::panics;
use crate::rng::Rng;
use crate::run::Ending;
use crate::scenario::{Phase, Scenario};
use crate::subject::definition::Instance;

thread_local! {
    /// The scenario of the execution that is about to start.
    static NEXT: RefCell<Option<Arc<Scenario>>> = const { RefCell::new(None) };
    /// The task of thread 0, once all threads have been spawned. The others follow it.
    static FIRST_TASK: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Shuttle's runner calls its user in a loop, and keeps its tasks' stacks only within that loop.
/// It runs here in a coroutine that is suspended between executions, so that searching and
/// shrinking can be plain loops of their own and still reuse the stacks.
pub(super) struct Executor {
    lookout: Arc<Lookout>,
    runner: Option<Coroutine<bool, (), ()>>,
}

impl Executor {
    pub(super) fn new(lookout: Arc<Lookout>) -> Self {
        keep_the_panic_hook();
        let runner = None;
        Self { lookout, runner }
    }

    /// Leaves the calls and returns in the lookout's logs, and the rest in the stage.
    pub(super) fn run(
        &mut self,
        scenario: &Arc<Scenario>,
        policy: &mut Policy,
        freeze: Option<Freeze>,
        patience: usize,
    ) {
        self.lookout.begin(scenario);
        NEXT.set(Some(Arc::clone(scenario)));
        FIRST_TASK.set(None);
        STAGE.with_borrow_mut(|stage| {
            std::mem::swap(&mut stage.policy, policy);
            stage.begin(scenario.threads(), freeze, patience);
        });
        let runner = self.runner.get_or_insert_with(|| start(&self.lookout));
        // Shuttle itself panics if, say, the subject's constructor deadlocks.
        if let Err(message) = panics::catch(|| runner.resume(true)) {
            STAGE.with_borrow_mut(|stage| stage.halt(Ending::Panicked(None, message)));
            self.runner = None;
        }
        STAGE.with_borrow_mut(|stage| std::mem::swap(&mut stage.policy, policy));
    }
}

impl Drop for Executor {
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
fn start(lookout: &Arc<Lookout>) -> Coroutine<bool, (), ()> {
    let lookout = Arc::clone(lookout);
    let mut runner = Coroutine::new(move |yielder: &Yielder<bool, ()>, _| {
        let scheduler = Director {
            yielder,
            lookout: Arc::clone(&lookout),
            data: Rng::new(0),
        };
        Runner::new(scheduler, config()).run(move || main_task(&lookout));
    });
    runner.resume(true);
    runner
}

/// Builds the structure, spawns the threads and waits. It stays runnable all along, so that it is
/// for us, and not for shuttle, to report a deadlock.
fn main_task(lookout: &Arc<Lookout>) {
    let scenario = NEXT.take().expect("each execution is given a scenario");
    let instance = guarded(None, || lookout.plan.build(&scenario));
    let Some(instance) = instance else { return };
    let stamper = Arc::new(Stamper::new(Clock::Counter));
    let mut first_task = None;
    for thread in 0..scenario.threads() {
        let (lookout, scenario) = (Arc::clone(lookout), Arc::clone(&scenario));
        let (instance, stamper) = (Arc::clone(&instance), Arc::clone(&stamper));
        let task = shuttle::thread::spawn(move || {
            guarded(Some(thread), || {
                play(&lookout, &scenario, &instance, &stamper, thread)
            });
            STAGE.with_borrow_mut(|stage| stage.exit(thread));
        });
        first_task.get_or_insert(task.thread().id().into());
    }
    FIRST_TASK.set(first_task);
    // After a halt the structure may be corrupt, so it is dropped only if all went well.
    let instance = std::mem::ManuallyDrop::new(instance);
    while !STAGE.with_borrow(Stage::is_over) {
        shuttle::thread::sleep(Duration::ZERO);
    }
    if !STAGE.with_borrow(Stage::is_halted) {
        guarded(None, || drop(std::mem::ManuallyDrop::into_inner(instance)));
    }
}

/// Runs the subject's code, and halts the execution if it panics.
fn guarded<R>(thread: Option<usize>, work: impl FnOnce() -> R) -> Option<R> {
    let halt = |message| STAGE.with_borrow_mut(|s| s.halt(Ending::Panicked(thread, message)));
    panics::catch(work).map_err(halt).ok()
}

fn play(lookout: &Lookout, scenario: &Scenario, of: &Instance, stamper: &Stamper, thread: usize) {
    let mut player = lookout.plan.player(scenario, of, thread);
    let mut pen = Pen::new(&lookout.logs[thread], Stamps::Clock(stamper));
    for phase in [Phase::Setup, Phase::Parallel, Phase::Drain] {
        STAGE.with_borrow_mut(|stage| stage.enter(thread, Some(phase)));
        player.play(phase, &mut pen, &mut Stepper { thread });
    }
    // Dropping a handle could disconnect a channel, so it waits for all the others.
    STAGE.with_borrow_mut(|stage| stage.enter(thread, None));
    hooks::switch();
}

/// Shuttle's view of the stage.
struct Director {
    yielder: *const Yielder<bool, ()>,
    lookout: Arc<Lookout>,
    /// What `shuttle::rand` gives the subject.
    data: Rng,
}

impl Scheduler for Director {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.data = Rng::new(0);
        // SAFETY: the runner owns this scheduler, and lives and dies inside the body of the
        // coroutine whose yielder this is. It calls this on that coroutine's own stack.
        let go_on = unsafe { &*self.yielder }.suspend(());
        go_on.then(|| Schedule::new(0))
    }

    fn next_task(&mut self, tasks: &[&Task], _: Option<TaskId>, yielding: bool) -> Option<TaskId> {
        self.lookout.beat();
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
        let task = STAGE.with_borrow_mut(|stage| {
            let own = first..first + stage.threads();
            let threads = runnable().filter(|task| own.contains(task));
            let threads = threads.fold(Threads::NONE, |set, task| set.with(task - first));
            // Tasks that the subject spawned itself run only when its threads get nowhere.
            let helpers = || runnable().filter(|task| *task != 0 && !own.contains(task));
            let helper = helpers().next().filter(|_| !stage.is_halted());
            let helper = helper.and_then(|_| helpers().nth(self.data.below(helpers().count())));
            if helper.is_some() && stage.is_stalling() && self.data.one_in(2) {
                stage.pause();
                return helper;
            }
            let thread = stage.next_thread(threads, yielding);
            if thread.is_none() && stage.is_over() {
                let main = runnable().find(|&task| task == 0);
                return main.or(helper.filter(|_| stage.may_linger()));
            }
            if thread.is_none() && helper.is_none() {
                stage.deadlock();
                return stage
                    .next_thread(threads, false)
                    .map(|thread| first + thread);
            }
            thread.map(|thread| first + thread).or(helper)
        });
        task.map(TaskId::from)
    }

    fn next_u64(&mut self) -> u64 {
        self.data.next()
    }
}
