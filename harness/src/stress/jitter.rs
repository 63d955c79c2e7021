//! Seeded pauses, which widen windows that are otherwise a few nanoseconds long.

use std::cell::Cell;
use std::hint::spin_loop;
use std::time::Duration;

use linpoint_structures::sync::{Mode, Site};

use crate::rng::Rng;
use crate::round::client::OperationHooks;
use crate::scenario::Call;

/// The mode in which a structure on linpoint's own atomics sometimes pauses before a shared
/// access. It pauses only in the jitter rounds of a [`Stress`](crate::Stress) run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Jitter;

// SAFETY: the one hook only spins or yields the OS thread.
unsafe impl Mode for Jitter {
    type Label = ();

    #[inline]
    fn before(_: &Site) {
        maybe_pause();
    }
}

/// Unmodified code has no hooks, but can still be paused between operations.
impl OperationHooks for Jitter {
    #[inline]
    fn before(&mut self, _: Call, _: usize) {
        maybe_pause();
    }
}

/// How one thread pauses in one round.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pauses {
    rng: Rng,
    /// One chance in this many is taken.
    rarity: usize,
    /// A pause is up to 2 to this power of spins.
    longest: usize,
    /// The pauses that may still give up the core, which is slow on a busy machine.
    yields: usize,
    /// Whether they do so by sleeping. A thread that wakes takes a core from another at any
    /// instruction, which is the one way to pause unmodified code inside an operation.
    sleeps: bool,
}

thread_local! {
    static PAUSES: Cell<Option<Pauses>> = const { Cell::new(None) };
}

impl Pauses {
    /// Threads that share a core overlap only if they give it up, so `crowded` ones yield more.
    pub(super) fn new(mut round: Rng, thread: usize, crowded: bool) -> Self {
        let yields = crowded || round.one_in(8);
        let sleeps = crowded && !round.one_in(4);
        let mut rng = Rng::new(round.next() ^ thread as u64).fork();
        Self {
            rarity: rng.pick(&[2, 4, 8, 16, 32]),
            longest: rng.between(3, 7),
            yields: if sleeps { 8 } else { 2 * usize::from(yields) },
            sleeps,
            rng,
        }
    }

    /// Makes the current thread pause like this during `work`.
    pub(super) fn during(self, work: impl FnOnce()) {
        PAUSES.set(Some(self));
        work();
        PAUSES.set(None);
    }
}

fn maybe_pause() {
    let Some(mut pauses) = PAUSES.get() else {
        return;
    };
    let rng = &mut pauses.rng;
    if rng.one_in(pauses.rarity) {
        if pauses.yields > 0 && rng.one_in(4) {
            pauses.yields -= 1;
            match pauses.sleeps {
                true => std::thread::sleep(Duration::from_micros(1)),
                false => std::thread::yield_now(),
            }
        } else {
            let scale = rng.between(1, pauses.longest);
            (0..=rng.below(1 << scale)).for_each(|_| spin_loop());
        }
    }
    PAUSES.set(Some(pauses));
}
