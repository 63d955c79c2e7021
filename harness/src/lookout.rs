//! Keeps watch on a search from another OS thread. A subject that blocks on a lock of the system,
//! or loops with no shared access, never returns to the scheduler, and would otherwise hang the tool.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::log::Log;
use crate::plan::Plan;
use crate::recording::Recording;
use crate::run::{Ending, Evidence, Tally};
use crate::scenario::Scenario;
use crate::watchdog::{Roster, TICK, Watchdog};
use crate::{Error, panics};

/// The most operations in a scenario.
pub(crate) const MOST_OPERATIONS: usize = 1024;
/// The value of the pulse while the checker, which has its own limits, is at work.
const CHECKING: u64 = 1 << 63;

#[derive(Default)]
pub(crate) struct Board {
    /// The one that the logs belong to.
    scenario: Arc<Scenario>,
    pub(crate) tally: Tally,
    /// The failure as it was found, in case shrinking it hangs.
    pub(crate) found: Option<Evidence>,
    /// Why the searching thread has stopped for good, if it has.
    last_word: Option<Ending>,
}

pub(crate) struct Lookout {
    pub(crate) plan: Plan,
    pub(crate) logs: Vec<Log>,
    /// Counts steps. Only the searching thread writes it.
    pulse: AtomicU64,
    board: Mutex<Board>,
    roster: Roster,
}

impl Lookout {
    pub(crate) fn new(plan: Plan, threads: usize) -> Arc<Self> {
        Arc::new(Self {
            plan,
            logs: (0..threads).map(|_| Log::new(MOST_OPERATIONS)).collect(),
            pulse: AtomicU64::new(0),
            board: Mutex::default(),
            roster: Roster::default(),
        })
    }

    pub(crate) fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn begin(&self, scenario: &Arc<Scenario>) {
        let mut board = self.board();
        self.logs[..scenario.threads()].iter().for_each(Log::clear);
        board.scenario = Arc::clone(scenario);
        self.beat();
    }

    pub(crate) fn beat(&self) {
        let steps = self.pulse.load(Relaxed) & !CHECKING;
        self.pulse.store(steps + 1, Relaxed);
    }

    /// Notes that the subject has stopped running, until the next beat.
    pub(crate) fn rest(&self) {
        self.pulse
            .store(self.pulse.load(Relaxed) | CHECKING, Relaxed);
    }

    /// Ends the search from a place that it cannot safely return from. Its thread is left behind.
    #[cfg(feature = "loom")]
    pub(crate) fn give_up(&self, ending: Ending) -> ! {
        self.board().last_word = Some(ending);
        loop {
            thread::park();
        }
    }

    /// Runs `search` on a thread of its own. If that hangs or panics, `abandoned` makes a result
    /// from the history so far.
    pub(crate) fn supervise<R: Send + 'static>(
        self: &Arc<Self>,
        patience: Duration,
        cancel: &AtomicBool,
        search: impl FnOnce() -> Result<R, Error> + Send + 'static,
        abandoned: impl FnOnce(Evidence) -> R,
    ) -> Result<R, Error> {
        let (sender, news) = mpsc::channel();
        let lookout = Arc::clone(self);
        let builder = thread::Builder::new().name("linpoint-search".to_owned());
        let work = move || {
            panics::silence_this_thread();
            lookout.roster.enrol();
            let _ = sender.send(panics::catch(search));
        };
        builder.spawn(work).map_err(Error::Spawn)?;
        let mut watchdog = Watchdog::new(&self.roster, patience);
        let ending = loop {
            match news.recv_timeout(TICK) {
                Ok(Ok(result)) => return result,
                Ok(Err(message)) => break Ending::Panicked(None, message),
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {}
            }
            if let Some(ending) = self.board().last_word.take() {
                break ending;
            }
            let pulse = Some(self.pulse.load(Relaxed)).filter(|pulse| pulse & CHECKING == 0);
            if let Some(time) = watchdog.look(pulse) {
                break self.lost_control(time.as_secs_f64());
            }
            if watchdog.is_waiting() && cancel.load(Relaxed) {
                break Ending::interrupted();
            }
        };
        let mut board = self.board();
        let found = board.found.take();
        let so_far = || Recording::new(&self.plan, &board.scenario, &self.logs).evidence(ending);
        let evidence = found.unwrap_or_else(so_far);
        drop(board);
        Ok(abandoned(evidence))
    }

    fn lost_control(&self, seconds: f64) -> Ending {
        let threads = self.board().scenario.threads();
        let pending = self.logs[..threads]
            .iter()
            .filter(|log| log.events() % 2 == 1);
        // If another thread was suspended, it may hold what this one waits for, and on real
        // threads all would be well.
        if pending.count() <= 1 && !self.plan.workload.can_block() {
            return Ending::Stuck(format!("a thread took no step for {seconds:.1} s"));
        }
        Ending::Unfinished(format!(
            "a thread blocked for {seconds:.1} s on something that the scheduler does not \
             control, such as std's Mutex or atomics; use the scheduler's own, or run it under stress"
        ))
    }
}
