//! What the tasks of one execution share with shuttle's scheduler.

use std::cell::RefCell;

use super::event::{TracedEvent, TracedKind};
use crate::explore::scheduler::{Limits, Scheduler};
use crate::explore::strategy::Strategy;
use crate::rng::Rng;
use crate::schedule::Threads;

thread_local! {
    /// Shuttle runs all tasks on one OS thread, and a hook takes no argument that could carry this.
    pub(super) static CONTEXT: RefCell<Context> = RefCell::default();
}

/// Gives `work` the scheduler of the execution on this thread. It must not switch tasks.
pub(super) fn with_scheduler<R>(work: impl FnOnce(&mut Scheduler) -> R) -> R {
    CONTEXT.with_borrow_mut(|context| work(&mut context.scheduler))
}

#[derive(Debug, Default)]
pub(super) struct Context {
    pub(super) scheduler: Scheduler,
    /// The search's, for the length of one execution.
    pub(super) strategy: Strategy,
    pub(super) trace: Vec<TracedEvent>,
    /// One for each thread, so that what it draws does not depend on the schedule.
    random: Vec<Rng>,
    /// Threads that have not touched shared memory since their call. The switch before the call
    /// then serves for the first access too.
    just_called: Threads,
    /// Threads that are suspended in our own hooks, from where they can be unwound.
    in_hook: Threads,
    /// Threads that are between a call and its return.
    in_call: Threads,
}

impl Context {
    pub(super) fn begin(&mut self, threads: usize, limits: Limits) {
        self.scheduler.begin(threads, limits);
        self.trace.clear();
        self.random.clear();
        self.random.extend((0..threads as u64).map(Rng::new));
        (self.just_called, self.in_hook, self.in_call) = Default::default();
    }

    /// The scheduler's choice, except where a thread has to unwind.
    pub(super) fn next_thread(&mut self, runnable: Threads, yielding: bool) -> Option<usize> {
        let scheduler = &mut self.scheduler;
        // The tasks share the OS thread's panic flag, so one that unwinds runs on undisturbed.
        let is_unwinding = |&thread: &usize| std::thread::panicking() && runnable.has(thread);
        if let Some(thread) = scheduler.current().filter(is_unwinding) {
            scheduler.force(thread, yielding);
            return Some(thread);
        }
        let next = scheduler.next_thread(&mut self.strategy, runnable, yielding);
        if next.is_some() || !scheduler.is_halted() {
            return next;
        }
        // After a halt, each thread that is in a hook is resumed, only to unwind from there.
        let thread = runnable.and(self.in_hook).first()?;
        scheduler.force(thread, false);
        Some(thread)
    }

    /// Notes that the current thread is about to be suspended in a hook, and gives its number.
    pub(super) fn suspend(&mut self) -> Option<usize> {
        let thread = self.scheduler.current()?;
        self.in_hook = self.in_hook.with(thread);
        Some(thread)
    }

    pub(super) fn resume(&mut self, thread: usize) {
        debug_assert!(self.in_hook.has(thread));
        self.in_hook = self.in_hook.without(thread);
    }

    /// Whether the step that has just ended did so inside an operation.
    pub(super) fn is_inside_a_call(&self) -> bool {
        self.scheduler
            .current()
            .is_some_and(|thread| self.in_call.has(thread))
    }

    /// Whether this is the current thread's first access since its call.
    pub(super) fn take_just_called(&mut self) -> bool {
        self.scheduler.current().is_some_and(|thread| {
            let just_called = self.just_called.has(thread);
            self.just_called = self.just_called.without(thread);
            just_called
        })
    }

    pub(super) fn random(&mut self, bound: usize) -> usize {
        let current = self.scheduler.current();
        current.map_or(0, |thread| self.random[thread].below(bound))
    }

    /// Records what the current thread did, and tells the scheduler.
    pub(super) fn record(&mut self, kind: TracedKind) {
        let scheduler = &mut self.scheduler;
        let Some(thread) = scheduler.current().filter(|_| !scheduler.is_halted()) else {
            return;
        };
        if let Some(progress) = kind.progress() {
            scheduler.note(progress);
        }
        self.in_call = match kind {
            TracedKind::Call(_) => self.in_call.with(thread),
            TracedKind::Return => self.in_call.without(thread),
            _ => self.in_call,
        };
        self.just_called = match kind {
            TracedKind::Call(_) => self.just_called.with(thread),
            TracedKind::Return | TracedKind::Wait(_) => self.just_called.without(thread),
            TracedKind::Access(_) | TracedKind::Mark(..) => self.just_called,
        };
        // Dropping a handle is no part of any operation, so it is left out.
        if let Some(phase) = scheduler.phase(thread) {
            self.trace.push(TracedEvent {
                thread,
                phase,
                kind,
            });
        }
    }
}
