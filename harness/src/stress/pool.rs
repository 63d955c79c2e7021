//! What the workers of a stress run share with each other and with their supervisor.
//!
//! Worker 0 is the leader: between rounds it checks the last and publishes the next.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use linpoint_checker::Consistency;
use linpoint_histories::{Clock, Stamper};

use super::barrier::Barrier;
use crate::log::Log;
use crate::rng::Rng;
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;
use crate::round::recording::Recording;
use crate::scenario::Scenario;
use crate::subject::definition::Instance;
use crate::supervisor::supervision::Supervised;

/// How long a worker with a core to itself spins before it sleeps: longer than most checks.
const SPIN: Duration = Duration::from_micros(500);
/// The most operations in a round that is checked in linear time. It spreads the cost of starting
/// a round, and keeps the round's data in the cache.
const LONG_ROUND: usize = 2048;
/// The most in a round that is searched, where the cost can grow faster than the length.
const SEARCHED_ROUND: usize = 512;
/// The most in a round with no times at all, for which the search is exponential.
const UNTIMED_ROUND: usize = 48;

/// The most operations in any round of a run.
pub(super) fn longest_round(plan: &Plan, threads: usize) -> usize {
    let usual = match plan.consistency {
        Consistency::Sequential => UNTIMED_ROUND,
        _ if plan.workload.checks_in_linear_time => LONG_ROUND,
        _ => SEARCHED_ROUND,
    };
    let longest = usual.max(2 * threads * plan.workload.longest_sequence());
    longest.min(plan.definition.max_operations)
}

/// A run's settings, with the defaults filled in.
pub(super) struct Settings {
    pub(super) operations: Option<u64>,
    pub(super) duration: Option<Duration>,
    pub(super) clock: Clock,
    /// Whether every round has pauses, or none. If unset, some do.
    pub(super) jitter: Option<bool>,
    pub(super) cancel: Arc<AtomicBool>,
    /// Kept at the number of operations checked.
    pub(super) counter: Arc<AtomicU64>,
}

pub(super) struct Round {
    pub(super) scenario: Arc<Scenario>,
    pub(super) instance: Instance,
    /// The source of the pauses, in a jitter round.
    pub(super) jitter: Option<Rng>,
    pub(super) stamper: Stamper,
}

/// What the leader shares. Logs are cleared only under this lock, so they always match the round.
#[derive(Default)]
pub(super) struct Status {
    pub(super) round: Option<Arc<Round>>,
    pub(super) counts: Counts,
}

pub(super) struct WorkerPool {
    pub(super) plan: Plan,
    pub(super) jittery: Plan,
    pub(super) settings: Settings,
    pub(super) threads: usize,
    pub(super) cores: usize,
    pub(super) logs: Vec<Log>,
    /// When each thread began and ended its parallel calls, if the clock does not tell.
    pub(super) spans: Vec<[AtomicU64; 2]>,
    pub(super) epoch: Instant,
    status: Mutex<Status>,
    /// Set while the leader is in the checker, which has its own limits.
    pub(super) checking: AtomicBool,
    pub(super) published: Barrier,
    pub(super) set_up: Barrier,
    pub(super) start: Barrier,
    pub(super) finished: Barrier,
}

impl WorkerPool {
    pub(super) fn new(
        plan: Plan,
        jittery: Plan,
        settings: Settings,
        threads: usize,
        cores: usize,
    ) -> Self {
        let longest = longest_round(&plan, threads) + plan.workload.longest_sequence();
        Self {
            logs: (0..threads).map(|_| Log::new(longest)).collect(),
            spans: (0..threads).map(|_| Default::default()).collect(),
            plan,
            jittery,
            settings,
            threads,
            cores,
            epoch: Instant::now(),
            status: Mutex::default(),
            checking: AtomicBool::new(false),
            published: Barrier::default(),
            set_up: Barrier::default(),
            start: Barrier::default(),
            finished: Barrier::default(),
        }
    }

    pub(super) fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends every wait, so that the workers that are not stuck in the subject exit.
    pub(super) fn shut_down(&self) {
        for barrier in [&self.published, &self.set_up, &self.finished] {
            barrier.destroy();
        }
    }

    /// How long to spin at a barrier. On a shared core that only delays the one who is awaited.
    pub(super) fn spin(&self) -> Duration {
        if self.is_crowded() {
            Duration::ZERO
        } else {
            SPIN
        }
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.threads > self.cores
    }
}

impl Supervised for WorkerPool {
    fn progress(&self) -> Option<u64> {
        // Logs are emptied for each round, so the round's number goes in too.
        let events: usize = self.logs.iter().map(Log::events).sum();
        let progress = (self.published.count() << 32).wrapping_add(events as u64);
        (!self.checking.load(SeqCst)).then_some(progress)
    }

    fn stalled(&self, time: Duration) -> Ending {
        let seconds = time.as_secs_f64();
        Ending::Stuck(format!("no operation returned for {seconds:.1} s"))
    }

    fn abandon(&self, ending: Ending) -> Evidence {
        self.shut_down();
        let status = self.status();
        let nothing = Arc::default();
        let scenario = status.round.as_ref().map_or(&nothing, |r| &r.scenario);
        Recording::new(&self.plan, scenario, &self.logs).evidence(ending)
    }
}
