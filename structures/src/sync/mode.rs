//! The hooks through which a test watches and steers a structure.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use super::primitive::{LOOM, spin_loop, yield_now};
use super::{Access, LabelStore, Mark, Ordering, Site};

/// A way to run the thin atomics. Every hook defaults to what [`Native`] does.
///
/// [`before`](Mode::before), [`wait`](Mode::wait) and [`back_off`](Mode::back_off) may switch to
/// another task, never return, or unwind. The structures of this crate then stay memory-safe,
/// though they may leak or block. A lock's guard makes accesses as it is dropped, so a hook must not unwind
/// a task that is already unwinding.
///
/// # Safety
///
/// The structures' memory safety rests on these promises:
///
/// - [`ordering`](Mode::ordering) weakens nothing, except under a model checker;
/// - [`SHARES_THREAD`](Mode::SHARES_THREAD) is true if a hook can run another operation on the
///   same OS thread;
/// - [`after`](Mode::after) and [`mark`](Mode::mark) return normally.
pub unsafe trait Mode: Sized + 'static {
    /// [`Label`](super::Label) if the hooks read the names of atomics, or else `()`.
    type Label: LabelStore;

    /// Whether structures should make their rare paths common, with tiny segments for instance.
    const TESTING: bool = true;

    /// Whether several tasks take turns on one OS thread. Each operation then has hazard pointers
    /// of its own, and accesses depend on the schedule alone. The tasks share one epoch pin, which
    /// holds while any of them is inside an operation.
    const SHARES_THREAD: bool = false;

    /// Runs before each shared access.
    #[inline(always)]
    fn before(_site: &Site) {}

    /// Runs after each shared access, with no other hook in between.
    #[inline(always)]
    fn after(_access: &Access) {}

    /// The ordering that an access really uses. A loom model can weaken one to show that it is
    /// needed.
    #[inline(always)]
    fn ordering(site: &Site) -> Ordering {
        site.ordering
    }

    /// The caller cannot go on until another thread has written something. It has already waited
    /// `round` times for the same thing.
    #[inline]
    fn wait(round: u32) {
        if LOOM || round > LONGEST_WAIT {
            yield_now();
        } else {
            pause(1 << round);
        }
    }

    /// The caller has lost a race, and steps aside for a bounded time. It depends on nobody, and
    /// has already backed off `round` times in this operation.
    #[inline]
    fn back_off(round: u32) {
        if !LOOM && !Self::TESTING {
            pause(FIRST_BACK_OFF << round.min(BACK_OFF_DOUBLINGS));
        }
    }

    /// The caller has reached a step that a trace should show.
    #[inline(always)]
    fn mark(_mark: Mark) {}

    /// An arbitrary number below `bound`, which is not 0. A mode that replays runs derives it from
    /// the schedule.
    #[inline]
    fn random(bound: usize) -> usize {
        if LOOM { 0 } else { next_random() % bound }
    }
}

/// The mode of production code: the thin atomics are exactly std's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Native;

// SAFETY: the default hooks weaken nothing, run nothing else and do not unwind.
unsafe impl Mode for Native {
    type Label = ();
    const TESTING: bool = LOOM;
}

/// The last round in which a waiter spins. After it, the thread it waits for has probably lost
/// its core, and the waiter yields.
const LONGEST_WAIT: u32 = 6;
/// Pauses after a first lost race: long enough for the winner to finish several operations while
/// it has the cache line.
const FIRST_BACK_OFF: u32 = 128;
const BACK_OFF_DOUBLINGS: u32 = 1;

#[cold]
fn pause(times: u32) {
    for _ in 0..times {
        spin_loop();
    }
}

/// Steps a per-thread linear congruential generator, and returns its better half.
#[inline]
fn next_random() -> usize {
    std::thread_local! {
        static STATE: Cell<u64> = Cell::new(RandomState::new().hash_one(()));
    }
    let state = STATE
        .get()
        .wrapping_mul(0x5851_f42d_4c95_7f2d)
        .wrapping_add(1);
    STATE.set(state);
    (state >> 32) as usize
}
