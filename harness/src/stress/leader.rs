//! The worker that plans each round, and checks it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use linpoint_checker::{Checker, Progress};
use linpoint_histories::{Clock, Stamper};

use super::pool::{Round, WorkerPool};
use super::sizing::{Cost, Kind};
use super::worker::Worker;
use crate::error::Error;
use crate::log::Log;
use crate::rng::Rng;
use crate::round::counts::overlapping;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::recording::{self, Recording};
use crate::scenario::Scenario;

/// How long one pool of workers runs: a run has many, and starting one costs far less.
const POOL_TIME: Duration = Duration::from_millis(80);
/// A run of a set number of operations is shared among about this many pools, unless it is short.
const POOLS: u64 = 10;
const FEWEST_OPERATIONS: u64 = 500;
/// How often a scenario is run if it had to be searched for calls that wait for ever, which costs as
/// much as many rounds.
const REPEATS: usize = 32;

pub(super) struct Leader<'a> {
    pool: &'a WorkerPool,
    checker: Checker,
    progress: Arc<Progress>,
    rng: Rng,
    /// A scenario, and how many more rounds run it.
    repeated: Option<(Arc<Scenario>, usize)>,
}

impl<'a> Leader<'a> {
    pub(super) fn new(pool: &'a WorkerPool, rng: Rng) -> Self {
        let progress = Arc::<Progress>::default();
        let checker = recording::checker(&pool.plan).progress(Arc::clone(&progress));
        Self {
            pool,
            checker: checker.cancel_on(Arc::clone(&pool.settings.cancel)),
            progress,
            rng,
            repeated: None,
        }
    }

    /// Runs rounds until one fails, the run is over, or the next pool is due. Gives `None` if the
    /// pool was shut down first.
    pub(super) fn lead(mut self, worker: &mut Worker<'_>) -> Option<Result<Evidence, Error>> {
        let (pool, settings) = (self.pool, &self.pool.settings);
        let share = (settings.operations).map_or(u64::MAX, |all| all / POOLS);
        let most = (pool.status().tally.made).saturating_add(share.max(FEWEST_OPERATIONS));
        let evidence = loop {
            let began = Instant::now();
            let out_of_time = pool.deadline.is_some_and(|deadline| began >= deadline);
            let (kind, scenario) = match self.publish_round(out_of_time) {
                Ok(round) => round,
                Err(error) => return Some(Err(error)),
            };
            worker.run_round()?;
            pool.checking.store(true, SeqCst);
            let ended = self.check(kind, &scenario, began);
            pool.checking.store(false, SeqCst);
            match ended {
                Ok(None)
                    if pool.epoch.elapsed() > POOL_TIME || pool.status().tally.made >= most =>
                {
                    pool.status().tally.goes_on = true;
                    break Evidence::without_history(Ending::interrupted());
                }
                Ok(None) if pool.plan.checks_the_end() => self.tear_down(worker)?,
                Ok(None) => {}
                Ok(Some(evidence)) if evidence.ending.verdict() == Verdict::Invalid => {
                    return Some(Ok(evidence));
                }
                Ok(Some(evidence)) => break evidence,
                Err(error) => return Some(Err(error)),
            }
        };
        self.tear_down(worker)?;
        Some(Ok(evidence))
    }

    /// Has the workers drop their handles, and drops the structure, so that a panic or a hang there
    /// is seen.
    fn tear_down(&self, worker: &mut Worker<'_>) -> Option<()> {
        let round = self.pool.status().round.take()?;
        let instance = std::mem::ManuallyDrop::new(Arc::clone(&round.instance));
        drop(round);
        self.pool.published.advance();
        worker.run_round()?;
        (self.pool.plan).tear_down(std::mem::ManuallyDrop::into_inner(instance));
        Some(())
    }

    fn publish_round(&mut self, is_last: bool) -> Result<(Kind, Arc<Scenario>), Error> {
        let pool = self.pool;
        // Each round has a stream of its own, so one that was cut short does not change the rest.
        let mut rng = self.rng.fork();
        let jitter = pool.settings.jitter.unwrap_or_else(|| rng.one_in(4));
        pool.checking.store(true, SeqCst);
        let planned = self.plan_round(&mut rng, jitter, is_last);
        pool.checking.store(false, SeqCst);
        let (kind, scenario) = planned?;
        let plan = if jitter { &pool.jittery } else { &pool.plan };
        let round = Round {
            scenario: Arc::clone(&scenario),
            instance: plan.build(&scenario),
            jitter: jitter.then_some(rng),
            stamper: Stamper::new(pool.settings.clock),
        };
        let mut status = pool.status();
        pool.logs.iter().for_each(Log::clear);
        status.scenario = Arc::clone(&scenario);
        let old = status.round.replace(Arc::new(round));
        drop(status);
        drop(old);
        pool.published.advance();
        Ok((kind, scenario))
    }

    fn plan_round(
        &mut self,
        rng: &mut Rng,
        jitter: bool,
        is_last: bool,
    ) -> Result<(Kind, Arc<Scenario>), Error> {
        let (pool, plan) = (self.pool, &self.pool.plan);
        let status = pool.status();
        let (sizing, made, has_hung) = (status.sizing, status.tally.made, status.tally.has_hung);
        drop(status);
        let left = pool.settings.operations.unwrap_or(u64::MAX) - made;
        let left = usize::try_from(left).unwrap_or(usize::MAX);
        let can_hang = has_hung || plan.can_hang();
        // On a core of its own a thread goes through a tiny round in about a fiftieth of the time of
        // a long one. Threads that share cores take as long to wake as to run.
        let tiny_eighths = if pool.is_crowded() { 3 } else { 7 };
        let kind = match () {
            _ if is_last => Kind::Last,
            _ if pool.is_large && !can_hang && sizing.allows_large(left) => Kind::Large,
            _ if rng.below(8) < tiny_eighths => Kind::Tiny,
            _ if jitter => Kind::Jittered,
            _ => Kind::Ordinary,
        };
        let size = sizing.size(rng, kind, left);
        if !can_hang {
            return Ok((kind, Arc::new(plan.workload.generate(rng, &size))));
        }
        let (scenario, repeats) = match self.repeated.take() {
            Some((scenario, repeats @ 1..)) if scenario.len() <= left => (scenario, repeats),
            _ => {
                // One call alone may be able only to wait.
                let roomy = sizing.size(rng, kind, usize::MAX);
                (Arc::new(plan.generate_ending(rng, &roomy)?), REPEATS)
            }
        };
        self.repeated = Some((Arc::clone(&scenario), repeats - 1));
        Ok((kind, scenario))
    }

    /// Checks the round just run, and gives the run's evidence if the run is over.
    fn check(
        &mut self,
        kind: Kind,
        scenario: &Scenario,
        began: Instant,
    ) -> Result<Option<Evidence>, Error> {
        let (pool, settings) = (self.pool, &self.pool.settings);
        let recording = Recording::new(&pool.plan, scenario, &pool.logs);
        let steps_before = self.progress.states();
        let (history, outcome) = recording.check(&self.checker)?;
        let overlapping = match settings.clock {
            Clock::ProgramOrder => self.estimate_overlap(scenario),
            _ => overlapping(&history),
        };
        let cost = Cost {
            operations: recording.len(),
            overlapping: overlapping as usize,
            steps: self.progress.states() - steps_before,
            time: began.elapsed(),
        };
        // The supervisor takes the status before the logs.
        drop(recording);
        let (verdict, interrupted) = (Verdict::of(&outcome), settings.cancel.load(Relaxed));
        let mut status = pool.status();
        status.sizing.adapt(kind, &cost);
        let tally = &mut status.tally;
        tally.made += cost.operations as u64;
        // A check that was cancelled says nothing of how hard the round was.
        if !(interrupted && verdict == Verdict::Unknown) {
            tally.counts.add_round(verdict, history.len(), overlapping);
        }
        settings.counter.store(tally.counts.operations, Relaxed);
        let is_last = kind == Kind::Last || settings.operations.is_some_and(|n| tally.made >= n);
        let undecided = tally.first_undecided.take();
        drop(status);
        let evidence = |ending| Recording::new(&pool.plan, scenario, &pool.logs).evidence(ending);
        let checked = || evidence(Ending::Checked(outcome));
        let undecided = match verdict {
            Verdict::Invalid => return Ok(Some(checked())),
            _ if interrupted => return Ok(Some(evidence(Ending::interrupted()))),
            _ if is_last => return Ok(Some(undecided.unwrap_or_else(checked))),
            Verdict::Unknown => Some(undecided.unwrap_or_else(checked)),
            _ => undecided,
        };
        if undecided.is_some() {
            pool.status().tally.first_undecided = undecided;
        }
        Ok(None)
    }

    /// With no times for operations, takes each thread's to be spread evenly over its span.
    fn estimate_overlap(&self, scenario: &Scenario) -> u64 {
        let spans = self.pool.spans.iter();
        let spans: Vec<_> = spans
            .map(|s| s.each_ref().map(|t| t.load(Relaxed)))
            .collect();
        let threads = scenario.parallel.iter().zip(&spans).enumerate();
        let overlapping = threads.map(|(thread, (own, &[start, end]))| {
            let others = spans
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != thread);
            let shared = others.map(|(_, &[s, e])| e.min(end).saturating_sub(s.max(start)));
            let calls = own.calls.iter();
            let operations: usize = calls
                .map(|&c| self.pool.plan.workload.operations_of(c))
                .sum();
            operations as u64 * shared.max().unwrap_or(0) / (end - start).max(1)
        });
        overlapping.sum()
    }
}
