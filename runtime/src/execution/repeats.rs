//! Telling a thread that waits from one that works.
//!
//! `spin_loop` is not a call, so a spin shows only in its accesses: the same instruction finds the
//! same value at the same address, again and again, with nothing new in between. A wrong guess
//! changes only which schedules are tried, since a thread that waits still gets fair turns.

use crate::thread::{MOST_THREADS, ThreadId};

const SLOTS: usize = 2048;

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    step: u64,
    /// The stretch in which the step was last taken, and how often it was taken there.
    stretch: u64,
    count: u32,
}

/// A stretch is a run of one thread's steps of which none is new. They are numbered throughout the
/// life of the machine, so that nothing need be cleared between executions.
#[derive(Debug)]
pub(super) struct Repeats {
    slots: Vec<Slot>,
    stretches: [u64; MOST_THREADS],
    /// For each thread, the most times that it has taken one step in its stretch.
    rounds: [u32; MOST_THREADS],
    last_stretch: u64,
    /// Slots whose stretch is no later than this belong to earlier executions.
    obsolete: u64,
}

impl Default for Repeats {
    fn default() -> Self {
        Self {
            slots: vec![Slot::default(); SLOTS],
            stretches: [0; MOST_THREADS],
            rounds: [0; MOST_THREADS],
            last_stretch: 0,
            obsolete: 0,
        }
    }
}

impl Repeats {
    pub(super) fn clear(&mut self) {
        self.obsolete = self.last_stretch;
    }

    pub(super) fn start_afresh(&mut self, thread: ThreadId) {
        self.last_stretch += 1;
        self.stretches[thread.index()] = self.last_stretch;
        self.rounds[thread.index()] = 0;
    }

    pub(super) fn is_spinning(&self, thread: ThreadId) -> bool {
        self.rounds[thread.index()] > 2
    }

    /// Counts a step. Gives `None` if it is new, and else how often the thread has taken it since
    /// it last took a new one.
    pub(super) fn count(&mut self, thread: ThreadId, parts: [usize; 3]) -> Option<u32> {
        let mix = |hash: u64, &part: &usize| {
            let product = (hash ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            product ^ (product >> 32)
        };
        let step = parts.iter().fold(thread.index() as u64, mix);
        // Two places for each step, or two steps of one loop could push each other out for ever.
        let places = [step as usize % SLOTS, (step >> 32) as usize % SLOTS];
        let is_this = |&place: &usize| {
            self.slots[place].step == step && self.slots[place].stretch > self.obsolete
        };
        let Some(place) = places.into_iter().find(is_this) else {
            self.start_afresh(thread);
            let age = |&place: &usize| self.slots[place].stretch.max(self.obsolete);
            let oldest = places.into_iter().min_by_key(age).unwrap_or_default();
            self.slots[oldest] = Slot {
                step,
                stretch: self.last_stretch,
                count: 0,
            };
            return None;
        };
        let (slot, stretch) = (&mut self.slots[place], self.stretches[thread.index()]);
        slot.count = if slot.stretch == stretch {
            slot.count + 1
        } else {
            1
        };
        slot.stretch = stretch;
        self.rounds[thread.index()] = self.rounds[thread.index()].max(slot.count);
        Some(slot.count)
    }
}
