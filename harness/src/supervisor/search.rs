//! What a search under controlled schedules shares with its supervisor. A subject that blocks on a
//! lock of the system, or loops with no shared access, never returns to the scheduler, so the
//! search runs on an OS thread of its own.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::panics;
use super::supervision::{Supervised, Supervisor};
use crate::error::Error;
use crate::log::Log;
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;
use crate::round::recording::Recording;
use crate::scenario::Scenario;

/// The most operations in a scenario, and so the length of each log. Generated scenarios have a
/// few dozen, so it binds only on very long sequences and on replay files.
pub(crate) const MOST_OPERATIONS: usize = 1024;
/// Set in the count of steps while the checker, which has its own limits, is at work.
const CHECKING: u64 = 1 << 63;

#[derive(Default)]
pub(crate) struct Status {
    /// The one that the logs belong to.
    scenario: Arc<Scenario>,
    pub(crate) counts: Counts,
    /// The failure as it was found, in case shrinking it hangs.
    pub(crate) found: Option<Evidence>,
}

pub(crate) struct SearchState {
    pub(crate) plan: Plan,
    pub(crate) logs: Vec<Log>,
    /// Counts steps. Only the searching thread writes it.
    steps: AtomicU64,
    saw_inside: AtomicBool,
    status: Mutex<Status>,
    supervisor: Arc<Supervisor>,
}

impl SearchState {
    pub(crate) fn new(plan: Plan, threads: usize) -> Arc<Self> {
        Arc::new(Self {
            plan,
            logs: (0..threads).map(|_| Log::new(MOST_OPERATIONS)).collect(),
            steps: AtomicU64::new(0),
            saw_inside: AtomicBool::new(false),
            status: Mutex::default(),
            supervisor: Arc::default(),
        })
    }

    pub(crate) fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Empties the logs for an execution of `scenario`.
    pub(crate) fn begin(&self, scenario: &Arc<Scenario>) {
        let mut status = self.status();
        self.logs[..scenario.threads()].iter().for_each(Log::clear);
        status.scenario = Arc::clone(scenario);
        self.note_step();
    }

    /// Tells the supervisor that the subject has come back to the scheduler.
    pub(crate) fn note_step(&self) {
        let steps = self.steps.load(Relaxed) & !CHECKING;
        self.steps.store(steps + 1, Relaxed);
    }

    /// Notes that it did so from inside an operation. That is known even if it then hangs.
    pub(crate) fn note_inside(&self) {
        self.saw_inside.store(true, Relaxed);
    }

    pub(crate) fn saw_inside(&self) -> bool {
        self.saw_inside.load(Relaxed)
    }

    /// Notes that the subject has stopped running, until the next step.
    pub(crate) fn note_checking(&self) {
        self.steps
            .store(self.steps.load(Relaxed) | CHECKING, Relaxed);
    }

    /// Ends the search from a place that it cannot safely return from. Its thread is left behind.
    #[cfg(feature = "loom")]
    pub(crate) fn give_up(&self, ending: Ending) -> ! {
        self.supervisor.abort(ending);
        loop {
            std::thread::park();
        }
    }

    /// Runs `search` on a thread of its own. If that hangs or panics, gives the history so far.
    pub(crate) fn supervise(
        &self,
        patience: Duration,
        cancel: &AtomicBool,
        search: impl FnOnce() -> Result<Evidence, Error> + Send + 'static,
    ) -> Result<Evidence, Error> {
        let work = move |supervisor: &Supervisor| match panics::catch(search) {
            Ok(result) => supervisor.finish(result),
            Err(message) => supervisor.abort(Ending::Panicked(None, message)),
        };
        self.supervisor.spawn("linpoint-search".to_owned(), work)?;
        self.supervisor.supervise(self, patience, cancel)
    }
}

impl Supervised for SearchState {
    fn progress(&self) -> Option<u64> {
        Some(self.steps.load(Relaxed)).filter(|steps| steps & CHECKING == 0)
    }

    fn abandon(&self, ending: Ending) -> Evidence {
        let mut status = self.status();
        let found = status.found.take();
        let so_far = || Recording::new(&self.plan, &status.scenario, &self.logs).evidence(ending);
        found.unwrap_or_else(so_far)
    }

    fn stalled(&self, time: Duration) -> Ending {
        let seconds = time.as_secs_f64();
        let threads = self.status().scenario.threads();
        let pending = self.logs[..threads]
            .iter()
            .filter(|log| log.events() % 2 == 1);
        // If another thread was suspended, it may hold what this one waits for, and on real
        // threads all would be well.
        if pending.count() <= 1 && !self.plan.workload.can_block() && !self.plan.is_known_to_hang()
        {
            return Ending::Stuck(format!("a thread took no step for {seconds:.1} s"));
        }
        Ending::Unfinished(format!(
            "a thread blocked for {seconds:.1} s on something that the scheduler does not \
             control, such as std's Mutex or atomics; use the scheduler's own, or run it under stress"
        ))
    }
}
