//! Modes that bring out the rare paths.

use std::cell::Cell;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::{panic, thread};

use linpoint_structures::sync::{Label, LabelStore, Mode, Site};

/// Tiny segments, prompt reclamation, and a yield now and then.
pub(crate) struct Restless;

// SAFETY: it only yields the OS thread.
unsafe impl Mode for Restless {
    type Label = ();

    fn before(_: &Site) {
        if Self::random(64) == 0 {
            thread::yield_now();
        }
    }
}

/// How many accesses come first, and what happens then.
type Interruption = (usize, Box<dyn FnOnce()>);

thread_local! {
    static INTERRUPTION: Cell<Option<Interruption>> = const { Cell::new(None) };
    static DRAWS: Cell<u64> = const { Cell::new(0) };
}

/// Tiny segments, labels, seeded draws, and one interruption at a chosen access.
pub(crate) struct Interrupted;

impl Interrupted {
    pub(crate) fn seed(seed: u64) {
        DRAWS.set(seed << 32);
    }

    /// Runs `operation`, and unwinds it at its access number `access`. Returns whether it got that
    /// far.
    pub(crate) fn abandon_at(access: usize, operation: impl FnOnce()) -> bool {
        let unwind = || panic::resume_unwind(Box::new(()));
        INTERRUPTION.set(Some((access, Box::new(unwind))));
        let unwound = panic::catch_unwind(panic::AssertUnwindSafe(operation)).is_err();
        assert_eq!(unwound, INTERRUPTION.take().is_none());
        unwound
    }

    /// Runs `operation`, with `rival` in the middle of it, before its access number `access`.
    /// Returns whether it got that far.
    pub(crate) fn overtake_at(
        access: usize,
        rival: impl FnOnce(),
        operation: impl FnOnce(),
    ) -> bool {
        let rival: Box<dyn FnOnce() + '_> = Box::new(rival);
        // SAFETY: only the lifetime changes, and the rival is taken back below however this ends.
        let rival: Box<dyn FnOnce()> = unsafe { std::mem::transmute(rival) };
        INTERRUPTION.set(Some((access, rival)));
        let ended = panic::catch_unwind(panic::AssertUnwindSafe(operation));
        let overtaken = INTERRUPTION.take().is_none();
        ended.map_or_else(|panic| panic::resume_unwind(panic), |()| overtaken)
    }
}

// SAFETY: it says that it shares its thread, and only `before` unwinds.
unsafe impl Mode for Interrupted {
    type Label = Label;
    const SHARES_THREAD: bool = true;

    fn before(_: &Site) {
        count_down();
    }

    fn random(bound: usize) -> usize {
        let draw = DRAWS.replace(DRAWS.get() + 1);
        BuildHasherDefault::<DefaultHasher>::default().hash_one(draw) as usize % bound
    }
}

fn count_down() {
    match INTERRUPTION.take() {
        Some((0, interruption)) => interruption(),
        Some((left, interruption)) => INTERRUPTION.set(Some((left - 1, interruption))),
        None => {}
    }
}

/// A mode in which [`Interrupted`]'s interruption comes in a call of the [`LabelStore`].
#[derive(Clone, Copy)]
pub(crate) struct Mislabelled;

// SAFETY: it says that it shares its thread, and has no hooks.
unsafe impl Mode for Mislabelled {
    type Label = Self;
    const SHARES_THREAD: bool = true;
}

impl LabelStore for Mislabelled {
    fn keep(_: Label) -> Self {
        count_down();
        Self
    }

    fn label(self) -> Option<Label> {
        count_down();
        None
    }
}
