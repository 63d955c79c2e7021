//! The search for a scenario and a schedule that fail. It knows nothing of any subject's code.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use linpoint_checker::Checker;

use super::executor::Executor;
use super::scheduler::Limits;
use super::strategy::Strategy;
use crate::error::Error;
use crate::rng::Rng;
use crate::round::counts::overlapping;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::generate::Size;
use crate::round::plan::Plan;
use crate::round::recording::{self, Recording};
use crate::scenario::Scenario;
use crate::schedule::{Freeze, Turn};
use crate::supervisor::search::{MOST_OPERATIONS, SearchState};

/// The fair steps without a return after which an execution is stuck: far more than any
/// correct operation retries, since a wrong "stuck" is a wrong verdict.
pub(super) const PATIENCE: usize = 100_000;
/// The same for a first try, where a correct subject may spin for ever too.
const BRIEF_PATIENCE: usize = 1_000;
/// The random schedules of one scenario. More scenarios find more than more schedules of each.
const SAMPLES: usize = 24;
/// A scenario is run exhaustively if it seems to have no more schedules than this, which
/// costs only a few times as much as sampling it.
const SMALL: f64 = 150.0;
/// Retries make more schedules than a first run suggests, so even then there is a limit.
const MOST_EXHAUSTIVE: usize = 600;
/// In a scenario of more calls, to find those that could wait for ever costs more than to run it.
const MOST_REPAIRED: usize = 24;
/// The share of schedules, one in this many, that test progress when it is claimed. The rest
/// still look for wrong answers.
const FREEZING_SHARE: u64 = 4;

/// One execution: enough to run it again.
#[derive(Clone, Debug)]
pub(super) struct TestCase {
    pub(super) scenario: Arc<Scenario>,
    pub(super) turns: Vec<Turn>,
    pub(super) freeze: Option<Freeze>,
    pub(super) preemptions: usize,
    pub(super) verdict: Verdict,
}

impl TestCase {
    pub(super) fn strategy(&self) -> Strategy {
        Strategy::follow_with_ages(self.turns.iter().map(|turn| (turn.thread, turn.age)))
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

pub(super) struct Search<E> {
    pub(super) state: Arc<SearchState>,
    pub(super) rng: Rng,
    /// The executions that may still be run.
    pub(super) budget: u64,
    /// While shrinking, the one verdict to look for. Nothing is counted then.
    pub(super) wanted: Option<Verdict>,
    pub(super) patience: usize,
    pub(super) first_undecided: Option<Evidence>,
    pub(super) executor: E,
    cancel: Arc<AtomicBool>,
    /// Kept at the number of schedules run.
    counter: Arc<AtomicU64>,
    checker: Checker,
    last: Option<(Arc<Scenario>, Option<Freeze>, Ending)>,
}

impl<E: Executor> Search<E> {
    pub(super) fn new(
        state: Arc<SearchState>,
        executor: E,
        seed: u64,
        budget: u64,
        cancel: Arc<AtomicBool>,
        counter: Arc<AtomicU64>,
    ) -> Self {
        Self {
            executor,
            checker: recording::checker(&state.plan),
            state,
            rng: Rng::new(seed),
            budget,
            wanted: None,
            patience: PATIENCE,
            first_undecided: None,
            cancel,
            counter,
            last: None,
        }
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.state.plan
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.cancel.load(Relaxed)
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
        let (plan, rng) = (&self.state.plan, &mut self.rng);
        let extra = rng.pick(&[0, 0, 0, 1, 1, 1, 2]);
        let size = Size {
            threads: (threads.start() + extra).min(*threads.end()),
            calls: 1..=rng.pick(&[2, 3, 3, 4, 4]),
            fill: 4,
            keys: None,
            operations: (plan.definition.max_operations).min(MOST_OPERATIONS / 2),
        };
        Arc::new(self.generate_of(&size))
    }

    /// A scenario of this size. Most lose the calls that could wait for ever, which would cut their
    /// executions short. The rest keep them, since a later call can hide a lost wake-up.
    pub(super) fn generate_of(&mut self, size: &Size) -> Scenario {
        let (plan, rng) = (&self.state.plan, &mut self.rng);
        let mut scenario = plan.workload.generate(rng, size);
        self.state.note_checking();
        if plan.can_hang() && !plan.workload.is_scripted() {
            match scenario.len() > MOST_REPAIRED || rng.one_in(3) {
                true => plan.repair_set_up(&mut scenario),
                false => drop(plan.repair(&mut scenario, rng)),
            }
        }
        scenario
    }

    /// Runs every schedule of a scenario that has few, and a sample of any other's.
    pub(super) fn vary(&mut self, scenario: &Arc<Scenario>) -> Result<(), Stop> {
        // The first schedule shows about how many steps each thread takes.
        let mut every = Strategy::exhaustive(usize::MAX);
        self.attempt(scenario, &mut every, None)?;
        let steps = self.steps_by_thread(scenario.threads());
        if interleavings(&steps) <= SMALL {
            if (!every.advance() || self.enumerate(scenario, every, MOST_EXHAUSTIVE)?)
                && self.wanted.is_none()
                && !self.plan().workload.is_scripted()
            {
                self.state.status().counts.exhausted += 1;
            }
            return Ok(());
        }
        (0..SAMPLES).try_for_each(|_| {
            let mut strategy = Strategy::sample(&mut self.rng, steps.len(), steps.iter().sum());
            self.attempt(scenario, &mut strategy, None)
        })
    }

    /// The turns that each thread had in the last execution, whose scenario had this many threads.
    pub(super) fn steps_by_thread(&self, threads: usize) -> Vec<usize> {
        let mut steps = vec![0; threads];
        for turn in &self.executor.execution().turns {
            steps.resize(steps.len().max(turn.thread + 1), 0);
            steps[turn.thread] += 1;
        }
        steps
    }

    /// Runs up to `most` of an exhaustive strategy's schedules, and tells whether that was all.
    pub(super) fn enumerate(
        &mut self,
        scenario: &Arc<Scenario>,
        mut strategy: Strategy,
        most: usize,
    ) -> Result<bool, Stop> {
        for _ in 0..most {
            self.attempt(scenario, &mut strategy, None)?;
            if !strategy.advance() {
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
            let random = Strategy::sample(&mut self.rng, threads, 4 * scenario.len());
            for steps in 0.. {
                let mut froze = false;
                for mut strategy in [Strategy::follow(vec![thread; steps]), random.clone()] {
                    self.attempt(scenario, &mut strategy, Some(Freeze { thread, steps }))?;
                    let execution = self.executor.execution();
                    froze |= execution.froze || execution.thawed;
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
        strategy: &mut Strategy,
        freeze: Option<Freeze>,
    ) -> Result<(), Stop> {
        // Even an interrupted search runs once, so that it has a history to show.
        if self.budget == 0 || (self.is_interrupted() && self.last.is_some()) {
            return Err(Stop::Spent);
        }
        let verdict = self
            .execute(scenario, strategy, freeze)
            .map_err(Stop::Failed)?;
        // A user counts schedules, but the budgets of shrinking stand for time.
        let cost = self.wanted.map_or(1, |_| self.executor.cost());
        self.budget = self.budget.saturating_sub(cost);
        let found = match (self.wanted, verdict) {
            (Some(wanted), _) => verdict == wanted,
            // The executor has lost control of the subject, and would again.
            (None, Verdict::Unknown) if self.executor.execution().halt.is_some() => true,
            (None, Verdict::Unknown) if self.first_undecided.is_none() => {
                self.first_undecided = Some(self.evidence());
                false
            }
            (None, _) => verdict.is_failure(),
        };
        if found { Err(Stop::Found) } else { Ok(()) }
    }

    /// Runs one schedule and checks its history.
    pub(super) fn execute(
        &mut self,
        scenario: &Arc<Scenario>,
        strategy: &mut Strategy,
        freeze: Option<Freeze>,
    ) -> Result<Verdict, Error> {
        // A call that rightly waits may spin, and must not cost the whole patience each time.
        let is_brief = self.patience > BRIEF_PATIENCE && self.plan().can_hang();
        let unused = is_brief.then(|| strategy.clone());
        let patience = if is_brief {
            BRIEF_PATIENCE
        } else {
            self.patience
        };
        let mut waits_rightly = self.run_once(scenario, strategy, Limits { freeze, patience });
        let is_halted = self.executor.execution().halt.is_some();
        if let Some(unused) = unused.filter(|_| is_halted && waits_rightly != Some(true)) {
            let patience = self.patience;
            *strategy = unused;
            waits_rightly = self.run_once(scenario, strategy, Limits { freeze, patience });
        }
        let state = &*self.state;
        let execution = self.executor.execution();
        let (history, outcome) =
            Recording::new(&state.plan, scenario, &state.logs).check(&self.checker)?;
        let checked = Verdict::of(&outcome);
        if self.wanted.is_none() {
            let counts = &mut state.status().counts;
            counts.add_round(checked, history.len(), overlapping(&history));
            counts.freezes += u64::from(execution.froze);
            self.executor.count(counts);
            self.counter.store(counts.rounds, Relaxed);
        }
        let halt = match &execution.halt {
            // A structure that went wrong often hangs later. The wrong answer is the better clue.
            Some(Ending::Stuck(_)) if checked == Verdict::Invalid => None,
            Some(Ending::Stuck(_)) if waits_rightly == Some(true) => None,
            Some(Ending::Stuck(_)) if waits_rightly.is_none() => Some(Ending::doubtful_hang()),
            halt => halt.clone(),
        };
        let ending = halt.unwrap_or(Ending::Checked(outcome));
        let verdict = ending.verdict();
        self.last = Some((Arc::clone(scenario), freeze, ending));
        Ok(verdict)
    }

    /// Runs one schedule, and tells whether it ended in a hang that the spec allows, if that is known.
    fn run_once(
        &mut self,
        scenario: &Arc<Scenario>,
        strategy: &mut Strategy,
        limits: Limits,
    ) -> Option<bool> {
        let state = &*self.state;
        state.begin(scenario);
        self.executor.run(scenario, strategy, limits);
        state.note_checking();
        let execution = self.executor.execution();
        // To wait for a frozen thread is never lock-free.
        match matches!(execution.halt, Some(Ending::Stuck(_))) && !execution.froze {
            true => Recording::new(&state.plan, scenario, &state.logs).waits_rightly(),
            false => Some(false),
        }
    }

    fn last(&self) -> &(Arc<Scenario>, Option<Freeze>, Ending) {
        self.last.as_ref().expect("a search runs at least once")
    }

    /// The last execution, to run again.
    pub(super) fn test_case(&self) -> TestCase {
        let (scenario, freeze, ending) = self.last();
        let execution = self.executor.execution();
        TestCase {
            scenario: Arc::clone(scenario),
            turns: execution.turns.clone(),
            freeze: freeze.filter(|_| execution.froze),
            preemptions: execution.preemptions,
            verdict: ending.verdict(),
        }
    }

    /// The last execution, to show.
    pub(super) fn evidence(&mut self) -> Evidence {
        let (scenario, _, ending) = self.last();
        let recording = Recording::new(self.plan(), scenario, &self.state.logs);
        let mut evidence = recording.evidence(ending.clone());
        drop(recording);
        self.executor.explain(&mut evidence);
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
