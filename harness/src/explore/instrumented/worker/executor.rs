//! Runs one scenario under one schedule, on a machine.

use std::rc::Rc;
use std::sync::Arc;

use linpoint_checker::Consistency;
use linpoint_runtime::{EventKind, Fault, Frame, Machine, Options, Reordering, Status, ThreadId};

use super::faults;
use super::threads::{Shared, Structure};
use crate::explore::scheduler::{Execution, Limits, Progress};
use crate::explore::strategy::Strategy;
use crate::round::ending::Ending;
use crate::scenario::{Phase, Scenario};
use crate::schedule::{Checks, Conditions, Threads};
use crate::supervisor::search::SearchState;

/// Only steps that a thread has taken before count towards being stuck. An execution that takes
/// this many times as many new ones, with no return, is given up without a verdict.
const NEW_STEPS_PER_PATIENCE: usize = 30;
/// The paths of code that makes threads wait for a static's first value.
const LAZY_STATICS: [&str; 5] = [
    "sync::once",
    "once_lock",
    "lazy_lock",
    "once_cell",
    "spin::once",
];

pub(super) struct MachineExecutor {
    pub(super) machine: Machine,
    pub(super) shared: Rc<Shared>,
    pub(super) checks: Checks,
    pub(super) conditions: Conditions,
    pub(super) reorderings: Vec<Reordering>,
    /// Whether to record call stacks, which only an execution that is to be shown needs.
    pub(super) stacks: bool,
    pub(super) execution: Execution,
    /// The first event of each phase that was reached.
    pub(super) phases: Vec<(usize, Option<Phase>)>,
}

impl MachineExecutor {
    pub(super) fn new(machine: Machine, state: Arc<SearchState>, checks: Checks) -> Self {
        Self {
            machine,
            shared: Rc::new(Shared::new(state)),
            checks,
            conditions: Conditions::default(),
            reorderings: Vec::new(),
            stacks: false,
            execution: Execution::default(),
            phases: Vec::new(),
        }
    }

    pub(super) fn execute(
        &mut self,
        scenario: &Arc<Scenario>,
        strategy: &mut Strategy,
        limits: Limits,
    ) {
        let may_repeat = limits.freeze.is_some() || self.stacks || !self.checks.excused.is_empty();
        let unused = may_repeat.then(|| strategy.clone());
        self.run_once(scenario, strategy, limits, self.stacks);
        let Some(unused) = unused else { return };
        let mut again = |executor: &mut Self, limits, stacks| {
            strategy.clone_from(&unused);
            executor.shared.state.begin(scenario);
            executor.run_once(scenario, strategy, limits, stacks);
        };
        // The earlier access of a race has a call stack only once it is known to race. Each round
        // learns of another instruction, so this ends.
        while self.machine.would_know_more() {
            again(self, limits, self.stacks);
        }
        // Every execution starts before any static has its value. A thread that is frozen while it
        // makes one blocks the others, but only once in the life of a real program.
        if self.execution.froze && matches!(self.execution.halt, Some(Ending::Stuck(_))) {
            again(self, limits, true);
            if self.waits_for_a_static() {
                again(
                    self,
                    Limits {
                        freeze: None,
                        ..limits
                    },
                    self.stacks,
                );
                self.execution.froze = false;
                self.execution.thawed = true;
            }
        }
    }

    fn waits_for_a_static(&mut self) -> bool {
        let is_lazy = |frame: &Frame| LAZY_STATICS.iter().any(|path| frame.is_within(path));
        (0..self.machine.threads())
            .map(ThreadId::new)
            .any(|thread| {
                let site = self.machine.site(thread);
                site.is_some_and(|site| self.machine.frames(site).iter().any(is_lazy))
            })
    }

    fn run_once(
        &mut self,
        scenario: &Arc<Scenario>,
        strategy: &mut Strategy,
        limits: Limits,
        stacks: bool,
    ) {
        let options = Options {
            data_races: self.checks.data_races,
            use_after_free: self.checks.use_after_free,
            // To hold blocks back is of use only to that check.
            recycle: self.conditions.recycle || !self.checks.use_after_free,
            real_time: self.shared.state.plan.consistency != Consistency::Sequential,
            spins: self.conditions.spins,
            stacks,
            excused: self.checks.excused.clone(),
            reorderings: self.reorderings.clone(),
        };
        let (shared, threads) = (Rc::clone(&self.shared), scenario.threads());
        shared.scenario.replace(Arc::clone(scenario));
        shared.scheduler.borrow_mut().begin(threads, limits);
        shared.structure.set(Structure::Building);
        shared.panicked.set(None);
        shared.has_body_returned.set(false);
        self.phases.clear();
        let body = Rc::new(move |thread: ThreadId| shared.run_thread(thread.index()));
        self.machine
            .begin(&options, threads, ThreadId::new(0), body);
        self.take_steps(threads, strategy, limits);
        self.machine.end();
        std::mem::swap(
            &mut self.execution,
            &mut self.shared.scheduler.borrow_mut().execution,
        );
    }

    fn take_steps(&mut self, threads: usize, strategy: &mut Strategy, limits: Limits) {
        let shared = Rc::clone(&self.shared);
        let (mut yielding, mut gathered) = (false, Structure::Building);
        loop {
            let mut scheduler = shared.scheduler.borrow_mut();
            let runnable = self.runnable(threads, &mut gathered);
            let Some(thread) = scheduler.next_thread(strategy, runnable, yielding) else {
                if !scheduler.is_over() && !scheduler.is_halted() {
                    scheduler.deadlock();
                }
                return;
            };
            let (id, phase) = (ThreadId::new(thread), scheduler.earliest_phase());
            if self.phases.last().is_none_or(|&(_, last)| last != phase) {
                self.phases.push((self.machine.events().len(), phase));
                self.barrier(threads);
            }
            let age = match self.checks.weak_memory && self.conditions.stale_loads {
                true => scheduler.choose_age(strategy, self.machine.older_stores(id)),
                false => 0,
            };
            drop(scheduler);
            let progress = self.machine.resume(id, age);
            let mut scheduler = shared.scheduler.borrow_mut();
            let notes = [
                (progress.wrote, Progress::Wrote),
                (progress.waited, Progress::Waited),
                (!progress.repeated, Progress::Advanced),
            ];
            notes
                .iter()
                .filter(|note| note.0)
                .for_each(|note| scheduler.note(note.1));
            while scheduler.threads() < self.machine.threads() {
                scheduler.add_background_thread();
            }
            let status = self.machine.status(id);
            if status == Status::Finished {
                scheduler.exit(thread);
            }
            // Or the plainest schedule would let every timed wait expire at once.
            yielding = status == Status::Timed;
            if let Some(fault) = self.machine.fault() {
                scheduler.halt(faults::ending(fault));
            } else if let Some(thread) = shared.panicked.get().or_else(|| self.failed_assertion()) {
                scheduler.halt(Ending::Panicked(Some(thread), String::new()));
            } else if scheduler.new_steps() > limits.patience * NEW_STEPS_PER_PATIENCE {
                scheduler.halt(faults::endless(limits.patience * NEW_STEPS_PER_PATIENCE));
            }
            if scheduler.is_halted() {
                return;
            }
        }
    }

    /// A thread that a test's body started and that has panicked, since nobody may join it.
    fn failed_assertion(&self) -> Option<usize> {
        let mut threads = self.machine.panics().iter().map(|panic| panic.0.index());
        threads.find(|&thread| thread > 0 && self.shared.state.plan.definition.is_body)
    }

    /// The threads that can take a step. `gathered` is the state of the structure at which the
    /// scenario's threads last met.
    fn runnable(&mut self, threads: usize, gathered: &mut Structure) -> Threads {
        let (mut runnable, mut others_ended) = (Threads::NONE, true);
        for thread in 0..self.machine.threads() {
            let status = self.machine.status(ThreadId::new(thread));
            others_ended &= status == Status::Finished || !(1..threads).contains(&thread);
            if matches!(status, Status::Ready | Status::Timed) {
                runnable = runnable.with(thread);
            }
        }
        let is_ready = |thread| self.machine.status(ThreadId::new(thread)) == Status::Ready;
        if self.shared.has_body_returned.get() && (1..self.machine.threads()).any(is_ready) {
            return runnable.without(0);
        }
        match self.shared.structure.get() {
            Structure::Building => return (1..threads).fold(runnable, Threads::without),
            Structure::Idle(_) if !others_ended => return runnable.without(0),
            structure if structure != *gathered => {
                *gathered = structure;
                self.barrier(threads);
            }
            _ => {}
        }
        runnable
    }

    /// Makes all that the scenario's threads have done happen before all that they will do.
    fn barrier(&mut self, threads: usize) {
        let (first, others) = (ThreadId::new(0), (1..threads).map(ThreadId::new));
        others
            .clone()
            .for_each(|other| self.machine.order(other, first));
        others.for_each(|other| self.machine.order(first, other));
    }

    pub(super) fn has_stale_load(&self) -> bool {
        self.execution.turns.iter().any(|turn| turn.age > 0)
    }

    /// Whether the last execution ended because a free raced with an access.
    pub(super) fn free_raced(&self) -> bool {
        matches!(self.machine.fault(), Some(Fault::DataRace { later, .. }) if later.frees)
    }
}

/// A word for an event that a change to the algorithm would change. Replay files hold these.
pub(super) fn word(kind: &EventKind) -> Option<&'static str> {
    Some(match kind {
        EventKind::Call => "call",
        EventKind::Return => "return",
        EventKind::Atomic(atomic) => atomic.instruction.name(),
        EventKind::Native(_) => "update",
        EventKind::Block(_) => "wait",
        EventKind::Spawn(_) => "spawn",
        _ => return None,
    })
}
