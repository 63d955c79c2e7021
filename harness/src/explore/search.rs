//! The search for a scenario and a schedule that fail. It knows nothing of any subject's code.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use linpoint_checker::Checker;

use super::executor::Executor;
use super::policy::Policy;
use super::stage::{Deed, Freeze, STAGE, Turn};
use super::{Explore, Overtaking, interleaving};
use crate::lookout::{Lookout, MOST_OPERATIONS};
use crate::plan::Plan;
use crate::recording::{self, Recording};
use crate::rng::Rng;
use crate::run::{Ending, Evidence};
use crate::scenario::Scenario;
use crate::workload::Size;
use crate::{Error, Verdict};

/// The fair steps without a return after which an execution is stuck.
pub(super) const PATIENCE: usize = 100_000;
/// The random schedules of one scenario. More scenarios find more than more schedules of each.
const SAMPLES: usize = 24;
/// A scenario is run exhaustively if it seems to have no more schedules than this.
const SMALL: f64 = 150.0;
/// Retries make more schedules than a first run suggests, so even then there is a limit.
const MOST_EXHAUSTIVE: usize = 600;
/// The share of schedules, one in this many, that test progress when it is claimed.
const FREEZING_SHARE: u64 = 4;

/// One execution: enough to run it again.
#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub(super) scenario: Arc<Scenario>,
    pub(super) turns: Vec<Turn>,
    pub(super) freeze: Option<Freeze>,
    pub(super) preemptions: usize,
    pub(super) verdict: Verdict,
}

impl Trial {
    pub(super) fn policy(&self) -> Policy {
        Policy::follow(self.turns.iter().map(|turn| turn.thread).collect())
    }
}

/// Why a search stops before its scenario has had all its schedules.
pub(super) enum Stop {
    /// The last execution has the verdict that was wanted.
    Found,
    /// The schedules have run out, or the run was interrupted.
    Spent,
    Failed(Error),
}

pub(super) struct Search {
    pub(super) lookout: Arc<Lookout>,
    pub(super) rng: Rng,
    /// The executions that may still be run.
    pub(super) budget: u64,
    /// While shrinking, the one verdict to look for. Nothing is tallied then.
    pub(super) wanted: Option<Verdict>,
    pub(super) patience: usize,
    pub(super) first_undecided: Option<Evidence>,
    settings: Explore,
    executor: Executor,
    checker: Checker,
    last: Option<(Arc<Scenario>, Option<Freeze>, Ending)>,
}

impl Search {
    pub(super) fn new(lookout: Arc<Lookout>, settings: Explore, seed: u64, budget: u64) -> Self {
        Self {
            executor: Executor::new(Arc::clone(&lookout)),
            checker: recording::checker(&lookout.plan),
            lookout,
            rng: Rng::new(seed),
            budget,
            wanted: None,
            patience: PATIENCE,
            first_undecided: None,
            settings,
            last: None,
        }
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.lookout.plan
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.settings.cancel.load(Relaxed)
    }

    /// Tries scenarios until one fails or the budget is spent.
    pub(super) fn run(&mut self, threads: &RangeInclusive<usize>, lock_free: bool) -> Stop {
        let (at_first, mut freezing) = (self.budget, 0);
        loop {
            let (scenario, before) = (self.generate(threads), self.budget);
            let tried = if lock_free && freezing * FREEZING_SHARE < at_first - before {
                let tried = self.freeze_each_step(&scenario);
                freezing += before - self.budget;
                tried
            } else {
                self.vary(&scenario)
            };
            if let Err(stop) = tried {
                return stop;
            }
        }
    }

    /// A small scenario, more often with few threads than with many.
    pub(super) fn generate(&mut self, threads: &RangeInclusive<usize>) -> Arc<Scenario> {
        let (plan, rng) = (&self.lookout.plan, &mut self.rng);
        let extra = rng.pick(&[0, 0, 0, 1, 1, 1, 2]);
        let size = Size {
            threads: (threads.start() + extra).min(*threads.end()),
            calls: 1..=rng.pick(&[2, 3, 3, 4, 4]),
            fill: 4,
            operations: (plan.definition.max_operations).min(MOST_OPERATIONS / 2),
        };
        Arc::new(plan.workload.generate(rng, &size))
    }

    /// Runs every schedule of a scenario that has few, and a sample of any other's.
    pub(super) fn vary(&mut self, scenario: &Arc<Scenario>) -> Result<(), Stop> {
        let mut every = Policy::exhaustive(usize::MAX);
        self.attempt(scenario, &mut every, None)?;
        let mut steps = vec![0; scenario.threads()];
        STAGE.with_borrow(|stage| {
            stage
                .execution
                .turns
                .iter()
                .for_each(|t| steps[t.thread] += 1)
        });
        if interleavings(&steps) <= SMALL {
            if (!every.advance() || self.enumerate(scenario, every, MOST_EXHAUSTIVE)?)
                && self.wanted.is_none()
            {
                self.lookout.board().tally.exhausted += 1;
            }
            return Ok(());
        }
        (0..SAMPLES).try_for_each(|_| {
            let mut policy = Policy::sample(&mut self.rng, steps.len(), steps.iter().sum());
            self.attempt(scenario, &mut policy, None)
        })
    }

    /// Runs up to `most` of an exhaustive policy's schedules, and tells whether that was all.
    pub(super) fn enumerate(
        &mut self,
        scenario: &Arc<Scenario>,
        mut policy: Policy,
        most: usize,
    ) -> Result<bool, Stop> {
        for _ in 0..most {
            self.attempt(scenario, &mut policy, None)?;
            if !policy.advance() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Freezes each thread before each of its steps in turn: once when it has run alone so far,
    /// and once under a random schedule.
    pub(super) fn freeze_each_step(&mut self, scenario: &Arc<Scenario>) -> Result<(), Stop> {
        let threads = scenario.threads();
        for thread in 0..threads {
            let random = Policy::sample(&mut self.rng, threads, 4 * scenario.len());
            for steps in 0.. {
                let mut froze = false;
                for mut policy in [Policy::follow(vec![thread; steps]), random.clone()] {
                    self.attempt(scenario, &mut policy, Some(Freeze { thread, steps }))?;
                    froze |= STAGE.with_borrow(|stage| stage.execution.froze);
                }
                if !froze {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Runs one schedule, and stops the search if it fails in the way that is wanted.
    pub(super) fn attempt(
        &mut self,
        scenario: &Arc<Scenario>,
        policy: &mut Policy,
        freeze: Option<Freeze>,
    ) -> Result<(), Stop> {
        if self.budget == 0 || (self.is_interrupted() && self.last.is_some()) {
            return Err(Stop::Spent);
        }
        self.budget -= 1;
        let verdict = self
            .execute(scenario, policy, freeze)
            .map_err(Stop::Failed)?;
        let found = match (self.wanted, verdict) {
            (Some(wanted), _) => verdict == wanted,
            (None, Verdict::Unknown) if self.first_undecided.is_none() => {
                self.first_undecided = Some(self.evidence());
                false
            }
            (None, _) => !matches!(verdict, Verdict::Valid | Verdict::Unknown),
        };
        if found { Err(Stop::Found) } else { Ok(()) }
    }

    /// Runs one schedule and checks its history.
    pub(super) fn execute(
        &mut self,
        scenario: &Arc<Scenario>,
        policy: &mut Policy,
        freeze: Option<Freeze>,
    ) -> Result<Verdict, Error> {
        let lookout = &*self.lookout;
        self.executor.run(scenario, policy, freeze, self.patience);
        lookout.rest();
        let halt = STAGE.with_borrow_mut(|stage| stage.execution.halt.take());
        let checked =
            Recording::new(&lookout.plan, scenario, &lookout.logs).check(&self.checker)?;
        if self.wanted.is_none() {
            let tally = &mut lookout.board().tally;
            tally.count(&checked);
            STAGE.with_borrow(|stage| {
                tally.freezes += u64::from(stage.execution.froze);
                let mut trace = stage.execution.trace.iter();
                tally.interleaved |= scenario.threads() > 1
                    && trace.any(|event| matches!(event.deed, Deed::Access(_)));
                if lookout.plan.definition.model_name() == Some("mutex") {
                    let seen = Overtaking::measure(&stage.execution.trace, scenario.threads());
                    tally.overtaking = tally.overtaking.max(seen);
                }
            });
            self.settings.counter.store(tally.rounds, Relaxed);
        }
        let ending = match halt {
            Some(Ending::Stuck(_)) if checked.verdict() == Verdict::Invalid => None,
            halt => halt,
        };
        let ending = ending.unwrap_or(Ending::Checked(checked.outcome));
        let verdict = ending.verdict();
        self.last = Some((Arc::clone(scenario), freeze, ending));
        Ok(verdict)
    }

    fn last(&self) -> &(Arc<Scenario>, Option<Freeze>, Ending) {
        self.last.as_ref().expect("a search runs at least once")
    }

    /// The last execution, to run again.
    pub(super) fn trial(&self) -> Trial {
        let (scenario, freeze, ending) = self.last();
        STAGE.with_borrow(|stage| Trial {
            scenario: Arc::clone(scenario),
            turns: stage.execution.turns.clone(),
            freeze: freeze.filter(|_| stage.execution.froze),
            preemptions: stage.execution.preemptions,
            verdict: ending.verdict(),
        })
    }

    /// The last execution, to show.
    pub(super) fn evidence(&self) -> Evidence {
        let (scenario, _, ending) = self.last();
        let recording = Recording::new(self.plan(), scenario, &self.lookout.logs);
        let mut evidence = recording.evidence(ending.clone());
        let trace =
            |stage: &super::stage::Stage| interleaving::of(&stage.execution.trace, &evidence);
        evidence.interleaving = Some(STAGE.with_borrow(trace));
        evidence
    }
}

/// The number of ways to interleave threads that take these numbers of steps.
fn interleavings(steps: &[usize]) -> f64 {
    let own_steps = steps.iter().flat_map(|&steps| 1..=steps);
    let factors = own_steps
        .zip(1_u32..)
        .map(|(own, all)| f64::from(all) / own as f64);
    factors.product()
}
