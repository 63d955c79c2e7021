//! What the workers of a stress run share with each other and with their supervisor.
//!
//! Worker 0 is the leader: between rounds it checks the last and publishes the next.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use linpoint_histories::{Clock, Stamper};

use super::barrier::Barrier;
#[cfg(unix)]
use super::crash::Crash;
use super::sizing::Sizing;
use crate::log::Log;
use crate::rng::Rng;
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::plan::Plan;
use crate::round::recording::Recording;
use crate::scenario::Scenario;
use crate::subject::definition::Instance;
use crate::supervisor::supervision::Supervised;

/// How long a worker with a core to itself spins before it sleeps: longer than most checks.
const SPIN: Duration = Duration::from_micros(500);

const RIGHTLY_STUCK: &str = "some calls wait for ever, as the spec says that they should, and real \
                             threads cannot be stopped; use fewer threads, or explore";

/// A run's settings, with the defaults filled in.
pub(super) struct Settings {
    pub(super) seed: u64,
    pub(super) cores: usize,
    pub(super) operations: Option<u64>,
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

/// What goes from one pool of a run to the next.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) counts: Counts,
    pub(super) pools: usize,
    /// The operations that were run, decided or not.
    pub(super) made: u64,
    pub(super) first_undecided: Option<Evidence>,
    /// Whether a round has hung as the spec allows, so that scenarios need care from now on.
    pub(super) has_hung: bool,
    /// Whether the last pool ended only to make way for another.
    pub(super) goes_on: bool,
}

/// What the leader shares. Logs are cleared only under this lock, so they always match the scenario.
pub(super) struct Status {
    pub(super) round: Option<Arc<Round>>,
    pub(super) scenario: Arc<Scenario>,
    pub(super) sizing: Sizing,
    pub(super) tally: Tally,
}

/// What sets one pool of a run apart from the others.
pub(super) struct Terms {
    pub(super) threads: usize,
    pub(super) is_large: bool,
    pub(super) deadline: Option<Instant>,
    pub(super) sizing: Sizing,
}

pub(super) struct WorkerPool {
    pub(super) plan: Arc<Plan>,
    pub(super) jittery: Arc<Plan>,
    pub(super) settings: Arc<Settings>,
    /// Whether its rounds have thousands of keys or values.
    pub(super) is_large: bool,
    /// When the whole run ends.
    pub(super) deadline: Option<Instant>,
    #[cfg(unix)]
    pub(super) crash: Crash,
    pub(super) threads: usize,
    pub(super) logs: Vec<Log>,
    /// When each thread began and ended its parallel calls, if the clock does not tell.
    pub(super) spans: Vec<[AtomicU64; 2]>,
    pub(super) epoch: Instant,
    status: Mutex<Status>,
    /// Set while the leader is in the checker, which has its own limits.
    pub(super) checking: AtomicBool,
    pub(super) has_panicked: Arc<AtomicBool>,
    pub(super) published: Barrier,
    pub(super) set_up: Barrier,
    pub(super) start: Barrier,
    pub(super) finished: Barrier,
}

impl WorkerPool {
    pub(super) fn new(
        [plan, jittery]: [Arc<Plan>; 2],
        settings: Arc<Settings>,
        terms: &Terms,
        tally: Tally,
    ) -> Self {
        let (threads, sizing) = (terms.threads, terms.sizing);
        let longest =
            (sizing.most_operations(terms.is_large)).max(plan.workload.scripted_operations());
        Self {
            logs: (0..threads).map(|_| Log::new(longest)).collect(),
            spans: (0..threads).map(|_| Default::default()).collect(),
            plan,
            jittery,
            settings,
            is_large: terms.is_large,
            deadline: terms.deadline,
            #[cfg(unix)]
            crash: Crash::default(),
            threads,
            epoch: Instant::now(),
            status: Mutex::new(Status {
                round: None,
                scenario: Arc::default(),
                sizing,
                tally,
            }),
            checking: AtomicBool::new(false),
            has_panicked: Arc::default(),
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
        self.threads > self.settings.cores
    }
}

impl Supervised for WorkerPool {
    fn progress(&self) -> Option<u64> {
        // Logs are emptied for each round, so the round's number goes in too.
        let events: usize = self.logs.iter().map(Log::events).sum();
        let progress = (self.published.count() << 32).wrapping_add(events as u64);
        (!self.checking.load(SeqCst)).then_some(progress)
    }

    #[cfg(unix)]
    fn attend(&self) {
        self.crash.attend(|| {
            use linpoint_report::{operation_text, printable};

            use crate::error::SEED_VARIABLE;

            let tell = |text: String| super::crash::say(&text);
            let (name, seed) = (printable(&self.plan.name), self.settings.seed);
            tell(format!(
                "{name}: the process crashed under stress, with {SEED_VARIABLE}={seed}\n"
            ));
            let status = self.status();
            let recording = Recording::new(&self.plan, &status.scenario, &self.logs);
            let history = recording.evidence(Ending::interrupted()).history;
            for op in history.iter().filter(|op| op.return_time().is_none()) {
                let thread = op.thread_index().unwrap_or_default();
                tell(format!("  thread {thread} was in {}\n", operation_text(op)));
            }
        });
    }

    fn stalled(&self, time: Duration) -> Ending {
        let seconds = time.as_secs_f64();
        Ending::Stuck(format!("no operation returned for {seconds:.1} s"))
    }

    fn abandon(&self, ending: Ending) -> Evidence {
        self.shut_down();
        let mut status = self.status();
        let recording = Recording::new(&self.plan, &status.scenario, &self.logs);
        let waits_rightly = match ending {
            Ending::Stuck(_) => recording.waits_rightly(),
            _ => Some(false),
        };
        let mut evidence = recording.evidence(ending);
        drop(recording);
        status.tally.goes_on = false;
        if evidence.verdict() == Verdict::Stuck && waits_rightly != Some(false) {
            // Each such round leaves threads behind, so the run gets one more try.
            status.tally.goes_on = waits_rightly.is_some() && !status.tally.has_hung;
            status.tally.has_hung = true;
            evidence.ending = match waits_rightly {
                Some(_) => Ending::Unfinished(RIGHTLY_STUCK.to_owned()),
                None => Ending::doubtful_hang(),
            };
        }
        evidence
    }
}
