//! The subject's threads, as the host sees them.

/// The most threads in one execution, those that the subject starts included.
pub const MOST_THREADS: usize = 48;

/// A thread's number, in order of creation within its execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ThreadId(u8);

impl ThreadId {
    /// The thread with this number, which is below [`MOST_THREADS`].
    #[must_use]
    pub fn new(index: usize) -> Self {
        debug_assert!(index < MOST_THREADS);
        Self(index as u8)
    }

    /// The thread's number.
    #[must_use]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// Whether a thread can take a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It can.
    Ready,
    /// It is in a sleep or a timed wait. To resume it is to let that time pass.
    Timed,
    /// It waits for another thread.
    Blocked,
    /// It has ended, and its thread-locals have been dropped.
    Finished,
}
