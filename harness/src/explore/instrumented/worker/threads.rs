//! What the scenario's threads do on the machine.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use linpoint_histories::{Clock, Stamper};
use linpoint_runtime::{self as runtime, outside};

use crate::explore::scheduler::{Progress, Scheduler};
use crate::log::{LogWriter, Stamps};
use crate::round::client::{Client, OperationHooks};
use crate::scenario::{Call, Phase, Scenario};
use crate::subject::definition::Instance;
use crate::supervisor::search::SearchState;

/// How far thread 0, which builds the structure and drops it, has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Structure {
    /// The other threads wait.
    #[default]
    Building,
    /// It lies in thread 0's frame, which stays until the others have ended.
    Built(*const Instance),
    /// Thread 0 waits for them.
    Idle(*const Instance),
}

/// What the executor shares with the scenario's threads. They never run at the same time, and
/// neither holds a borrow across a switch.
pub(super) struct Shared {
    pub(super) state: Arc<SearchState>,
    pub(super) scenario: RefCell<Arc<Scenario>>,
    pub(super) scheduler: RefCell<Scheduler>,
    pub(super) structure: Cell<Structure>,
    /// The thread whose panic nothing in the subject caught.
    pub(super) panicked: Cell<Option<usize>>,
    /// Set while a test's body waits for the threads that it did not join.
    pub(super) has_body_returned: Cell<bool>,
    stamper: Stamper,
}

impl Shared {
    pub(super) fn new(state: Arc<SearchState>) -> Self {
        Self {
            state,
            scenario: RefCell::default(),
            scheduler: RefCell::default(),
            structure: Cell::default(),
            panicked: Cell::default(),
            has_body_returned: Cell::default(),
            stamper: Stamper::new(Clock::Counter),
        }
    }

    pub(super) fn run_thread(&self, thread: usize) {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| self.run_unguarded(thread))) {
            std::mem::forget(payload);
            self.panicked.set(Some(thread));
            runtime::switch();
        }
    }

    fn run_unguarded(&self, thread: usize) {
        // SAFETY: the executor replaces the scenario only between executions, and a thread is never
        // resumed after its own. A clone would leak whenever an execution is abandoned.
        let scenario: &Scenario = unsafe { &*Arc::as_ptr(&self.scenario.borrow()) };
        match self.structure.get() {
            Structure::Building => {
                // After a panic the structure may be corrupt, so it is dropped only if all went well.
                let instance = std::mem::ManuallyDrop::new(self.state.plan.build(scenario));
                self.structure.set(Structure::Built(&raw const *instance));
                runtime::switch();
                self.run_calls(scenario, &instance, thread);
                self.structure.set(Structure::Idle(&raw const *instance));
                runtime::switch();
                (self.state.plan).tear_down(std::mem::ManuallyDrop::into_inner(instance));
            }
            Structure::Built(instance) | Structure::Idle(instance) => {
                // SAFETY: thread 0 is resumed from `Idle` only once this thread has ended.
                self.run_calls(scenario, unsafe { &*instance }, thread);
            }
        }
    }

    fn run_calls(&self, scenario: &Scenario, instance: &Instance, thread: usize) {
        let client = Client::new(&self.state.plan, scenario, instance, thread);
        let mut client = std::mem::ManuallyDrop::new(client);
        let mut writer = LogWriter::new(&self.state.logs[thread], Stamps::Clock(&self.stamper));
        for phase in [Phase::Setup, Phase::Parallel, Phase::Drain] {
            self.scheduler.borrow_mut().enter(thread, Some(phase));
            client.run(phase, &mut writer, &mut Hooks(self, thread));
            if phase == Phase::Parallel && self.state.plan.definition.is_body {
                self.has_body_returned.set(true);
                runtime::switch();
                self.has_body_returned.set(false);
            }
        }
        // Dropping a handle could disconnect a channel, so it waits for all the others.
        self.scheduler.borrow_mut().enter(thread, None);
        runtime::switch();
        drop(std::mem::ManuallyDrop::into_inner(client));
    }
}

struct Hooks<'a>(&'a Shared, usize);

impl OperationHooks for Hooks<'_> {
    fn before(&mut self, call: Call, _: usize) {
        self.0.scheduler.borrow_mut().approach(self.1, call);
        runtime::switch();
        outside(|| self.0.scheduler.borrow_mut().note(Progress::Called));
        runtime::called();
    }

    fn after(&mut self) {
        runtime::returned();
        outside(|| self.0.scheduler.borrow_mut().note(Progress::Returned));
    }
}
