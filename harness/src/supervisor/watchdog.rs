//! Telling threads that are stuck from threads that a busy machine is not running.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long a supervisor sleeps between looks: too short for a person to notice after Ctrl-C,
/// and too long to take any real time from the workers.
pub(crate) const TICK: Duration = Duration::from_millis(25);
/// How long nothing may happen, by default, before a run is stuck: far longer than any operation
/// on a structure in memory, and short enough for a failing test.
pub(crate) const PATIENCE: Duration = Duration::from_secs(2);
/// A thread has had its chance once it has run this long, or this often, to no effect.
const FAIR_TIME: Duration = Duration::from_millis(50);
const FAIR_TURNS: u64 = 100;
/// A run is stuck after this many times the patience, however starved its threads are, so that it
/// always ends.
const LAST_RESORT: u32 = 60;

/// The threads that a watchdog watches.
#[derive(Default)]
pub(crate) struct WatchedThreads(Mutex<Vec<PathBuf>>);

impl WatchedThreads {
    fn folders(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the current thread, on systems that tell how threads are scheduled.
    pub(crate) fn add_current(&self) {
        self.folders().extend(fs::canonicalize("/proc/thread-self"));
    }

    fn usage(&self) -> Vec<Option<Usage>> {
        self.folders().iter().map(|path| Usage::of(path)).collect()
    }
}

/// What the system has given one thread so far.
#[derive(Clone, Copy, Debug)]
struct Usage {
    /// Whether it wants a core or a page, as opposed to sleeping on a lock.
    eager: bool,
    time: Duration,
    turns: u64,
}

impl Usage {
    fn of(folder: &std::path::Path) -> Option<Self> {
        let stat = fs::read_to_string(folder.join("stat")).ok()?;
        let state = stat.rsplit_once(") ")?.1.chars().next()?;
        let counts = fs::read_to_string(folder.join("schedstat")).ok()?;
        let mut counts = counts.split_whitespace().map(|count| count.parse().ok());
        let (time, turns) = (counts.next()??, counts.nth(1)??);
        // A kernel that keeps no counts reports zeroes.
        (turns > 0).then(|| Self {
            eager: state != 'S',
            time: Duration::from_nanos(time),
            turns,
        })
    }

    fn starved_since(self, earlier: Self) -> bool {
        self.eager
            && self.time.saturating_sub(earlier.time) < FAIR_TIME
            && self.turns.saturating_sub(earlier.turns) < FAIR_TURNS
    }
}

/// Counts the looks at which a run had not moved.
///
/// Time is counted in looks, so a process that was suspended is not stuck when it resumes.
pub(crate) struct Watchdog<'a> {
    watched: &'a WatchedThreads,
    patience: Duration,
    progress: u64,
    still_for: Duration,
    usage_then: Vec<Option<Usage>>,
}

impl<'a> Watchdog<'a> {
    pub(crate) fn new(watched: &'a WatchedThreads, patience: Duration) -> Self {
        Self {
            watched,
            patience,
            progress: u64::MAX,
            still_for: Duration::ZERO,
            usage_then: Vec::new(),
        }
    }

    /// Takes a look, a tick after the last. `progress` changes whenever anything happens, and is
    /// `None` while the harness itself is at work. Gives how long the run has been stuck, if it is.
    pub(crate) fn look(&mut self, progress: Option<u64>) -> Option<Duration> {
        if progress != Some(self.progress) {
            self.progress = progress.unwrap_or(u64::MAX);
            self.still_for = Duration::ZERO;
            return None;
        }
        if self.still_for.is_zero() {
            self.usage_then = self.watched.usage();
        }
        self.still_for += TICK;
        let stuck = self.still_for >= self.patience.saturating_mul(LAST_RESORT)
            || (self.still_for >= self.patience && !self.someone_is_starved());
        stuck.then_some(self.still_for)
    }

    /// Whether nothing has happened since the last look.
    pub(crate) fn is_waiting(&self) -> bool {
        !self.still_for.is_zero()
    }

    fn someone_is_starved(&self) -> bool {
        let now = self.watched.usage().into_iter();
        now.zip(&self.usage_then).any(|usage| match usage {
            (Some(now), &Some(then)) => now.starved_since(then),
            _ => false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usage(eager: bool, milliseconds: u64, turns: u64) -> Usage {
        let time = Duration::from_millis(milliseconds);
        Usage { eager, time, turns }
    }

    #[test]
    fn only_a_thread_that_wants_a_core_and_gets_none_is_starved() {
        let then = usage(true, 1000, 50);
        assert!(usage(true, 1001, 51).starved_since(then));
        assert!(!usage(false, 1000, 50).starved_since(then), "asleep");
        assert!(!usage(true, 2000, 51).starved_since(then), "spinning");
        assert!(!usage(true, 1001, 900).starved_since(then), "yielding");
    }

    #[test]
    fn any_progress_and_the_harness_s_own_work_restart_the_wait() {
        let watched = WatchedThreads::default();
        let mut watchdog = Watchdog::new(&watched, 2 * TICK);
        for progress in [
            Some(1),
            Some(1),
            Some(2),
            Some(2),
            None,
            None,
            None,
            Some(2),
            Some(2),
        ] {
            assert_eq!(watchdog.look(progress), None);
        }
        assert_eq!(watchdog.look(Some(2)), Some(2 * TICK));
    }
}
