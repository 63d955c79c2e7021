//! Where a subject's own code meets the scheduler.

use std::panic::{self, Location};
use std::time::Duration;

use linpoint_structures::sync::{Access, Label, Mark, Mode, Site};

use super::context::{CONTEXT, Context, with_scheduler};
use super::event::TracedKind;
use crate::round::client::OperationHooks;
use crate::scenario::Call;

/// The mode in which a structure on linpoint's own atomics is explored: threads can switch at
/// each shared access, and a failure shows each access with its value and its source line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Traced;

// SAFETY: the orderings are left alone, `SHARES_THREAD` is set, `after` and `mark` only record,
// and `switch` unwinds only once the execution is abandoned, after which no operation runs.
unsafe impl Mode for Traced {
    type Label = Label;

    const SHARES_THREAD: bool = true;

    fn before(_: &Site) {
        if !CONTEXT.with_borrow_mut(Context::take_just_called) {
            switch();
        }
    }

    fn after(access: &Access) {
        record(TracedKind::Access(*access));
    }

    #[track_caller]
    fn wait(_: u32) {
        // The loop's next access switches, unless it makes none.
        if with_scheduler(|scheduler| scheduler.has_waited()) {
            switch();
        }
        record(TracedKind::Wait(Location::caller()));
    }

    #[track_caller]
    fn mark(mark: Mark) {
        record(TracedKind::Mark(mark, Location::caller()));
    }

    fn random(bound: usize) -> usize {
        CONTEXT.with_borrow_mut(|context| context.random(bound))
    }
}

/// Switches before each call, and records it and its return.
pub(super) struct CallHooks {
    pub(super) thread: usize,
}

impl OperationHooks for CallHooks {
    fn before(&mut self, call: Call, position: usize) {
        with_scheduler(|scheduler| scheduler.approach(self.thread, call));
        switch();
        record(TracedKind::Call(position));
    }

    fn after(&mut self) {
        record(TracedKind::Return);
    }
}

fn record(kind: TracedKind) {
    CONTEXT.with_borrow_mut(|context| context.record(kind));
}

/// Lets another thread run. If the execution is abandoned meanwhile, this unwinds the thread,
/// because a guard left on its stack could stop memory reclamation in the whole process.
pub(super) fn switch() {
    if std::thread::panicking() {
        return;
    }
    let Some(thread) = CONTEXT.with_borrow_mut(Context::suspend) else {
        return;
    };
    shuttle::thread::sleep(Duration::ZERO);
    let halted = CONTEXT.with_borrow_mut(|context| {
        context.resume(thread);
        context.scheduler.is_halted()
    });
    if halted {
        panic::resume_unwind(Box::new("the execution was abandoned"));
    }
}
