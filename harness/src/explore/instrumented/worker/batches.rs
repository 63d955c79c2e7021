//! What a search on a machine tries, and in which order.
//!
//! The search is cut into numbered batches. Each depends only on the seed and its number, so any
//! process can run any batch, and the result does not depend on how many there are.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::executor::MachineExecutor;
use crate::explore::request::Request;
use crate::explore::search::{Search, Stop};
use crate::explore::strategy::Strategy;
use crate::rng::Rng;
use crate::round::generate::Size;
use crate::scenario::Scenario;
use crate::schedule::Conditions;
use crate::supervisor::search::MOST_OPERATIONS;

/// The first batches have the smallest scenarios: this many for each bound on preemptions.
const BATCHES_PER_BOUND: u64 = 2;
const OPENING: u64 = 2 * BATCHES_PER_BOUND;
/// After them, one batch in this many has large scenarios.
const CYCLE: u64 = 4;
/// The schedules of a batch: few enough to share out evenly, and to stop soon after a failure. A
/// large scenario costs about ten times as much, so its batch has fewer.
const SMALL_BATCH: u64 = 500;
const LARGE_BATCH: u64 = 100;
/// The most schedules of one of the first scenarios, so that a batch tries several.
const MOST_BOUNDED: usize = 100;
/// One small scenario in this many has no set-up, and one call a thread.
const BARE_SHARE: usize = 4;
/// The schedules of one large scenario.
const LARGE_SAMPLES: usize = 10;
/// Blocks, buffers and tables end or grow at about these sizes.
const EDGES: [usize; 8] = [8, 16, 16, 32, 32, 32, 64, 128];
/// Enough rounds for the bounded spins of std, crossbeam and parking_lot to run out.
const LONG_SPIN: u32 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// The smallest scenarios, under every schedule with this many preemptions.
    Bounded(usize),
    Small,
    Large,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Batch(pub(super) u64);

impl Batch {
    fn kind(self) -> Kind {
        match self.0.checked_sub(OPENING) {
            None => Kind::Bounded(1 + (self.0 / BATCHES_PER_BOUND) as usize),
            Some(later) if later % CYCLE == CYCLE - 1 => Kind::Large,
            Some(_) => Kind::Small,
        }
    }

    /// The schedules in all the batches before it.
    fn start(self) -> u64 {
        let large = self.0.saturating_sub(OPENING) / CYCLE;
        (self.0 - large) * SMALL_BATCH + large * LARGE_BATCH
    }

    /// Its share of a search of this many schedules.
    pub(super) fn schedules(self, in_all: u64) -> u64 {
        Self(self.0 + 1)
            .start()
            .min(in_all)
            .saturating_sub(self.start())
    }
}

impl Search<MachineExecutor> {
    /// Runs a batch until it fails or its share of the schedules is spent.
    pub(super) fn run_batch(&mut self, batch: Batch, request: &Request) -> Stop {
        self.rng = Rng::new(Rng::new(request.seed).next() ^ Rng::new(batch.0).next());
        self.budget = batch.schedules(request.schedules);
        // Freezing takes whole batches, one in each cycle.
        let freezes = request.lock_free && batch.0 % CYCLE == 1;
        let is_scripted = self.plan().workload.is_scripted();
        let has_fixed_size = is_scripted || self.plan().workload.calls.is_some();
        loop {
            self.executor.conditions = Conditions {
                // A failure that needs no stale load is easier to understand, so those come first.
                stale_loads: batch.0 > 0 && !freezes && !self.rng.one_in(3),
                recycle: self.rng.one_in(3),
                spins: if self.rng.one_in(3) { LONG_SPIN } else { 1 },
            };
            let tried = match batch.kind() {
                _ if freezes => {
                    let scenario = self.generate(&request.threads);
                    self.freeze_each_step(&scenario)
                }
                Kind::Bounded(preemptions) => {
                    let scenario = self.smallest(*request.threads.start());
                    let most = if is_scripted {
                        usize::MAX
                    } else {
                        MOST_BOUNDED
                    };
                    self.enumerate(&scenario, Strategy::exhaustive(preemptions), most)
                        .map(drop)
                }
                Kind::Large if !has_fixed_size => self.try_large(&request.threads),
                Kind::Small if self.rng.one_in(BARE_SHARE) => {
                    let scenario = self.bare(&request.threads);
                    self.vary(&scenario)
                }
                Kind::Small | Kind::Large => {
                    let scenario = self.generate(&request.threads);
                    self.vary(&scenario)
                }
            };
            if let Err(stop) = tried {
                return stop;
            }
        }
    }

    fn size(&self, threads: usize, calls: RangeInclusive<usize>, fill: usize) -> Size {
        Size {
            threads,
            calls,
            fill,
            keys: None,
            operations: (self.plan().definition.max_operations).min(MOST_OPERATIONS / 2),
        }
    }

    fn smallest(&mut self, threads: usize) -> Arc<Scenario> {
        let size = self.size(threads, 1..=2, 2);
        Arc::new(self.generate_of(&size))
    }

    /// One call a thread on a new structure, since first use and closing happen only once. The first
    /// batches have tried those of the fewest threads.
    fn bare(&mut self, threads: &RangeInclusive<usize>) -> Arc<Scenario> {
        let threads = (threads.start() + self.rng.pick(&[1, 1, 2])).min(*threads.end());
        let size = self.size(threads, 1..=1, 0);
        Arc::new(self.generate_of(&size))
    }

    /// Tries a few calls on a structure that is filled to an edge, or a burst that crosses one
    /// while the other threads are held.
    fn try_large(&mut self, threads: &RangeInclusive<usize>) -> Result<(), Stop> {
        let threads = (threads.start() + usize::from(self.rng.one_in(3))).min(*threads.end());
        let edge = self.rng.pick(&EDGES);
        let near_edge = self.rng.between(edge - 3, edge + 2);
        let burst = self.rng.one_in(2).then(|| self.rng.below(threads));
        let mut size = match burst {
            Some(_) => {
                let fill = self.rng.pick(&[2, near_edge]);
                self.size(threads, near_edge..=near_edge + 2, fill)
            }
            None => self.size(threads, 1..=3, near_edge),
        };
        size.keys = Some(self.rng.pick(&[2, near_edge, near_edge, 2 * edge]) as u32);
        let mut scenario = self.generate_of(&size);
        let workload = &self.state.plan.workload;
        if let Some(burst) = burst {
            let mut held = scenario.clone();
            for (_, own) in held
                .parallel
                .iter_mut()
                .enumerate()
                .filter(|own| own.0 != burst)
            {
                own.calls.truncate(self.rng.between(1, 2));
            }
            // Where calls must pair up, all threads keep their bursts.
            if workload.is_sound(&held) {
                scenario = held;
            }
        }
        let scenario = Arc::new(scenario);
        self.attempt(&scenario, &mut Strategy::default(), None)?;
        let steps = self.steps_by_thread(threads);
        (0..LARGE_SAMPLES).try_for_each(|_| {
            let mut strategy = match burst.filter(|_| threads > 1 && !self.rng.one_in(4)) {
                Some(burst) => hold(&mut self.rng, burst, &steps),
                None => Strategy::sample(&mut self.rng, threads, steps.iter().sum()),
            };
            self.attempt(&scenario, &mut strategy, None)
        })
    }
}

/// Stops one thread part of the way through its calls, and lets it go on late in the burst.
fn hold(rng: &mut Rng, burst: usize, steps: &[usize]) -> Strategy {
    let held = (burst + 1 + rng.below(steps.len() - 1)) % steps.len();
    let (some, all) = (rng.below(steps[burst] + 1), 2 * steps[burst]);
    let before = if rng.one_in(2) {
        0
    } else {
        rng.below(steps[burst] + 1)
    };
    let runs = [
        (burst, before),
        (held, rng.between(1, steps[held].max(1))),
        (burst, rng.pick(&[some, all, all])),
        (held, 2 * steps[held]),
    ];
    Strategy::follow(
        runs.into_iter()
            .flat_map(|(thread, steps)| std::iter::repeat_n(thread, steps)),
    )
}
