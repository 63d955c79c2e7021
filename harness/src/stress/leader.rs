//! The worker that plans each round, and checks it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use linpoint_checker::Checker;
use linpoint_histories::{Clock, Stamper};

use super::pool::{Round, WorkerPool, longest_round};
use super::worker::Worker;
use crate::error::Error;
use crate::log::Log;
use crate::rng::Rng;
use crate::round::counts::overlapping;
use crate::round::ending::{Ending, Evidence, Verdict};
use crate::round::generate::Size;
use crate::round::recording::{self, Recording};
use crate::scenario::Scenario;

/// The most calls in a set-up, which runs on one thread and so finds no race itself.
const MOST_FILL: usize = 64;
/// Rounds are kept shorter than this, because a run can stop only between them.
const SLOW_ROUND: Duration = Duration::from_millis(250);

pub(super) struct Leader<'a> {
    pool: &'a WorkerPool,
    checker: Checker,
    rng: Rng,
    start: Instant,
    /// The most operations in a round. It follows how long the last one took.
    longest: usize,
    /// The operations that were run, decided or not.
    made: u64,
    first_undecided: Option<Evidence>,
}

impl<'a> Leader<'a> {
    pub(super) fn new(pool: &'a WorkerPool, seed: u64) -> Self {
        Self {
            pool,
            checker: recording::checker(&pool.plan).cancel_on(Arc::clone(&pool.settings.cancel)),
            rng: Rng::new(seed),
            start: Instant::now(),
            longest: longest_round(&pool.plan, pool.threads),
            made: 0,
            first_undecided: None,
        }
    }

    /// Runs rounds until one fails or there have been enough. Gives `None` if the pool was
    /// shut down first.
    pub(super) fn lead(mut self, worker: &mut Worker<'_>) -> Option<Result<Evidence, Error>> {
        let (pool, settings) = (self.pool, &self.pool.settings);
        let evidence = loop {
            let began = self.start.elapsed();
            let out_of_time = settings.duration.is_some_and(|d| began >= d);
            let scenario = self.publish_round(out_of_time);
            worker.run_round()?;
            pool.checking.store(true, SeqCst);
            let ended = self.check(&scenario, out_of_time);
            pool.checking.store(false, SeqCst);
            match ended {
                Ok(None) => self.adapt(self.start.elapsed() - began),
                Ok(Some(evidence)) if evidence.ending.verdict() == Verdict::Invalid => {
                    return Some(Ok(evidence));
                }
                Ok(Some(evidence)) => break evidence,
                Err(error) => return Some(Err(error)),
            }
        };
        self.publish(None);
        worker.run_round()?;
        Some(Ok(evidence))
    }

    /// Shortens the rounds while they are slow, to run or to check, and lengthens them again after.
    fn adapt(&mut self, last_round: Duration) {
        let (plan, threads) = (&self.pool.plan, self.pool.threads);
        let wanted = match last_round > SLOW_ROUND {
            true => self.longest / 4,
            false => self.longest + self.longest.div_ceil(64),
        };
        let shortest = 2 * threads * plan.workload.longest_sequence();
        self.longest = wanted.max(shortest).min(longest_round(plan, threads));
    }

    fn publish_round(&mut self, last: bool) -> Arc<Scenario> {
        let pool = self.pool;
        // Each round has a stream of its own, so one that was cut short does not change the rest.
        let mut rng = self.rng.fork();
        let jitter = pool.settings.jitter.unwrap_or_else(|| rng.one_in(4));
        let plan = if jitter { &pool.jittery } else { &pool.plan };
        let size = self.size(&mut rng, jitter, last);
        let scenario = Arc::new(plan.workload.generate(&mut rng, &size));
        let jitter = jitter.then_some(rng);
        self.publish(Some(Round {
            scenario: Arc::clone(&scenario),
            instance: plan.build(&scenario),
            jitter,
            stamper: Stamper::new(pool.settings.clock),
        }));
        scenario
    }

    fn publish(&self, round: Option<Round>) {
        let mut status = self.pool.status();
        self.pool.logs.iter().for_each(Log::clear);
        let old = std::mem::replace(&mut status.round, round.map(Arc::new));
        drop(status);
        drop(old);
        self.pool.published.advance();
    }

    /// The size of the next round. The last one is kept as a sample, so it is never tiny, and it
    /// makes the total exactly what was asked for.
    fn size(&self, rng: &mut Rng, jitter: bool, last: bool) -> Size {
        let (threads, sequence) = (
            self.pool.threads,
            self.pool.plan.workload.longest_sequence(),
        );
        let wanted = self.pool.settings.operations.unwrap_or(u64::MAX);
        let left = usize::try_from(wanted - self.made).unwrap_or(usize::MAX);
        if left <= self.longest {
            return Size {
                threads,
                calls: left..=left,
                fill: 0,
                keys: None,
                operations: left.max(sequence),
            };
        }
        let operations = self.longest.min(left - self.longest / 2).max(sequence);
        // The rest is for the set-up and the drain.
        let most = operations * 2 / 3 / threads / sequence;
        let halvings = match (last, jitter) {
            (true, _) => 0,
            (_, true) => rng.between(1, 5),
            _ => rng.pick(&[0, 0, 0, 1, 2, 4, 7]),
        };
        let calls = (most >> halvings).max(most.min(3)).max(1);
        Size {
            threads,
            calls: calls..=calls,
            fill: (operations / 6).min(MOST_FILL),
            keys: None,
            operations,
        }
    }

    /// Checks the round just run, and gives the run's evidence if the run is over.
    fn check(&mut self, scenario: &Scenario, last: bool) -> Result<Option<Evidence>, Error> {
        let (pool, settings) = (self.pool, &self.pool.settings);
        let recording = || Recording::new(&pool.plan, scenario, &pool.logs);
        let (history, outcome) = recording().check(&self.checker)?;
        let overlapping = match settings.clock {
            Clock::ProgramOrder => self.estimate_overlap(scenario),
            _ => overlapping(&history),
        };
        self.made += history.len() as u64;
        let (verdict, interrupted) = (Verdict::of(&outcome), settings.cancel.load(Relaxed));
        // A check that was cancelled says nothing of how hard the round was.
        if !(interrupted && verdict == Verdict::Unknown) {
            let mut status = pool.status();
            status.counts.add_round(verdict, history.len(), overlapping);
            settings.counter.store(status.counts.operations, Relaxed);
        }
        let last = last || settings.operations.is_some_and(|n| self.made >= n);
        let evidence = || recording().evidence(Ending::Checked(outcome));
        match verdict {
            Verdict::Invalid => return Ok(Some(evidence())),
            _ if interrupted => return Ok(Some(recording().evidence(Ending::interrupted()))),
            Verdict::Unknown => {
                self.first_undecided.get_or_insert_with(evidence);
            }
            _ if last => return Ok(Some(self.first_undecided.take().unwrap_or_else(evidence))),
            _ => {}
        }
        Ok(self.first_undecided.take_if(|_| last))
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
