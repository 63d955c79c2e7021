//! Vector clocks.

use crate::thread::{MOST_THREADS, ThreadId};

/// A point in one thread's run. A thread starts at 1, so that 0 is before all that it does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(u32);

/// For each thread, the latest of its times that is known.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    /// The times from here on are all 0.
    len: usize,
    times: [Time; MOST_THREADS],
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            len: 0,
            times: [Time(0); MOST_THREADS],
        }
    }
}

impl Clock {
    pub(crate) fn get(&self, thread: ThreadId) -> Time {
        self.times[thread.index()]
    }

    pub(crate) fn set(&mut self, thread: ThreadId, time: Time) {
        self.times[thread.index()] = time;
        self.len = self.len.max(thread.index() + 1);
    }

    pub(crate) fn tick(&mut self, thread: ThreadId) {
        self.set(thread, Time(self.get(thread).0 + 1));
    }

    pub(crate) fn join(&mut self, other: &Self) {
        self.len = self.len.max(other.len);
        for (mine, theirs) in self.times.iter_mut().zip(&other.times[..other.len]) {
            *mine = (*mine).max(*theirs);
        }
    }

    /// Whether this knows of any of the `events`, of which each thread has at most one.
    pub(crate) fn knows_any(&self, events: &Self) -> bool {
        let mut pairs = events.times[..events.len].iter().zip(&self.times);
        pairs.any(|(&event, &known)| event != Time(0) && event <= known)
    }

    /// Adds an event of `thread`, unless there is an earlier one.
    pub(crate) fn note_first(&mut self, thread: ThreadId, time: Time) {
        if self.get(thread) == Time(0) {
            self.set(thread, time);
        }
    }
}
