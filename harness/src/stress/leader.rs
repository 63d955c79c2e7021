//! The worker that plans each round, and checks it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use linpoint_checker::{Checker, Consistency};
use linpoint_histories::{Clock, Stamper};

use super::crew::{Crew, Round, Seat};
use crate::log::Log;
use crate::plan::Plan;
use crate::recording::{self, Recording};
use crate::rng::Rng;
use crate::run::{Ending, Evidence};
use crate::scenario::Scenario;
use crate::workload::Size;
use crate::{Error, Verdict};

/// The most operations in a round that is checked in linear time. It spreads the cost of starting
/// a round, and keeps the round's data in the cache.
const LONG_ROUND: usize = 2048;
/// The most in a round that is searched.
const SEARCHED_ROUND: usize = 512;
/// The most in a round with no times at all, for which the search is exponential.
const UNTIMED_ROUND: usize = 48;
const MOST_FILL: usize = 64;
const SLOW_ROUND: Duration = Duration::from_millis(250);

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

pub(super) struct Leader<'a> {
    crew: &'a Crew,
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
    pub(super) fn new(crew: &'a Crew, seed: u64) -> Self {
        Self {
            crew,
            checker: recording::checker(&crew.plan).cancel_on(Arc::clone(&crew.settings.cancel)),
            rng: Rng::new(seed),
            start: Instant::now(),
            longest: longest_round(&crew.plan, crew.threads),
            made: 0,
            first_undecided: None,
        }
    }

    /// Runs rounds until one fails or there have been enough. Gives `None` if the crew was
    /// disbanded first.
    pub(super) fn lead(mut self, seat: &mut Seat<'_>) -> Option<Result<Evidence, Error>> {
        let (crew, settings) = (self.crew, &self.crew.settings);
        let evidence = loop {
            let began = self.start.elapsed();
            let out_of_time = settings.duration.is_some_and(|d| began >= d);
            let scenario = self.publish_round(out_of_time);
            seat.play()?;
            crew.checking.store(true, SeqCst);
            let ended = self.check(&scenario, out_of_time);
            crew.checking.store(false, SeqCst);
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
        seat.play()?;
        Some(Ok(evidence))
    }

    /// Shortens the rounds while they are slow, to run or to check, and lengthens them again after.
    fn adapt(&mut self, last_round: Duration) {
        let (plan, threads) = (&self.crew.plan, self.crew.threads);
        let wanted = match last_round > SLOW_ROUND {
            true => self.longest / 4,
            false => self.longest + self.longest.div_ceil(64),
        };
        let shortest = 2 * threads * plan.workload.longest_sequence();
        self.longest = wanted.max(shortest).min(longest_round(plan, threads));
    }

    fn publish_round(&mut self, last: bool) -> Arc<Scenario> {
        let crew = self.crew;
        // Each round has a stream of its own, so one that was cut short does not change the rest.
        let mut rng = self.rng.fork();
        let jitter = crew.settings.jitter.unwrap_or_else(|| rng.one_in(4));
        let plan = if jitter { &crew.jittery } else { &crew.plan };
        let size = self.size(&mut rng, jitter, last);
        let scenario = Arc::new(plan.workload.generate(&mut rng, &size));
        let jitter = jitter.then_some(rng);
        self.publish(Some(Round {
            scenario: Arc::clone(&scenario),
            instance: plan.build(&scenario),
            jitter,
            stamper: Stamper::new(crew.settings.clock),
        }));
        scenario
    }

    fn publish(&self, round: Option<Round>) {
        let mut board = self.crew.board();
        self.crew.logs.iter().for_each(Log::clear);
        let old = std::mem::replace(&mut board.round, round.map(Arc::new));
        drop(board);
        drop(old);
        self.crew.published.advance();
    }

    /// The size of the next round. The last one is kept as a sample, so it is never tiny, and it
    /// makes the total exactly what was asked for.
    fn size(&self, rng: &mut Rng, jitter: bool, last: bool) -> Size {
        let (threads, sequence) = (
            self.crew.threads,
            self.crew.plan.workload.longest_sequence(),
        );
        let wanted = self.crew.settings.operations.unwrap_or(u64::MAX);
        let left = usize::try_from(wanted - self.made).unwrap_or(usize::MAX);
        if left <= self.longest {
            return Size {
                threads,
                calls: left..=left,
                fill: 0,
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
            operations,
        }
    }

    /// Checks the round just played, and gives the run's evidence if the run is over.
    fn check(&mut self, scenario: &Scenario, last: bool) -> Result<Option<Evidence>, Error> {
        let (crew, settings) = (self.crew, &self.crew.settings);
        let recording = || Recording::new(&crew.plan, scenario, &crew.logs);
        let mut checked = recording().check(&self.checker)?;
        if settings.clock == Clock::ProgramOrder {
            checked.overlapping = self.estimate_overlap(scenario);
        }
        self.made += checked.operations;
        let (verdict, interrupted) = (checked.verdict(), settings.cancel.load(Relaxed));
        if !(interrupted && verdict == Verdict::Unknown) {
            let mut board = crew.board();
            board.tally.count(&checked);
            settings.counter.store(board.tally.operations, Relaxed);
        }
        let last = last || settings.operations.is_some_and(|n| self.made >= n);
        let evidence = || recording().evidence(Ending::Checked(checked.outcome));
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

    /// With no times for operations, takes each thread's to be spread evenly over its part.
    fn estimate_overlap(&self, scenario: &Scenario) -> u64 {
        let spans = self.crew.spans.iter();
        let spans: Vec<_> = spans
            .map(|s| s.each_ref().map(|t| t.load(Relaxed)))
            .collect();
        let parts = scenario.parts.iter().zip(&spans).enumerate();
        let overlapping = parts.map(|(thread, (part, &[start, end]))| {
            let others = spans
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != thread);
            let shared = others.map(|(_, &[s, e])| e.min(end).saturating_sub(s.max(start)));
            let calls = part.calls.iter();
            let operations: usize = calls
                .map(|&c| self.crew.plan.workload.operations_of(c))
                .sum();
            operations as u64 * shared.max().unwrap_or(0) / (end - start).max(1)
        });
        overlapping.sum()
    }
}
