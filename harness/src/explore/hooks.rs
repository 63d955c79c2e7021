//! Where a subject's own code meets the stage.

use std::panic::{self, Location};
use std::time::Duration;

use linpoint_structures::sync::{Access, Label, Mark, Mode, Site};

use super::stage::{Deed, STAGE, Stage};
use crate::plan::Pacer;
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
        if !STAGE.with_borrow_mut(Stage::take_just_called) {
            switch();
        }
    }

    fn after(access: &Access) {
        record(Deed::Access(*access));
    }

    #[track_caller]
    fn wait(_: u32) {
        // The loop's next access switches, unless it makes none.
        if STAGE.with_borrow(Stage::has_waited) {
            switch();
        }
        record(Deed::Wait(Location::caller()));
    }

    #[track_caller]
    fn mark(mark: Mark) {
        record(Deed::Mark(mark, Location::caller()));
    }

    fn random(bound: usize) -> usize {
        STAGE.with_borrow_mut(|stage| stage.random(bound))
    }
}

/// Switches before each call, and records it and its return.
pub(super) struct Stepper {
    pub(super) thread: usize,
}

impl Pacer for Stepper {
    fn before(&mut self, call: Call, position: usize) {
        STAGE.with_borrow_mut(|stage| stage.approach(self.thread, call));
        switch();
        record(Deed::Call(position));
    }

    fn after(&mut self) {
        record(Deed::Return);
    }
}

fn record(deed: Deed) {
    STAGE.with_borrow_mut(|stage| stage.record(deed));
}

/// Lets another thread run. If the execution is abandoned meanwhile, this unwinds the thread,
/// because a guard left on its stack could stop memory reclamation in the whole process.
pub(super) fn switch() {
    if std::thread::panicking() {
        return;
    }
    let Some(thread) = STAGE.with_borrow_mut(Stage::suspend) else {
        return;
    };
    shuttle::thread::sleep(Duration::ZERO);
    let halted = STAGE.with_borrow_mut(|stage| {
        stage.resume(thread);
        stage.is_halted()
    });
    if halted {
        panic::resume_unwind(Box::new("the execution was abandoned"));
    }
}
