//! Sequential consistency: a legal order that respects program order alone.
//!
//! The problem is NP-hard, and the exact search can lose itself among orders in which one thread
//! runs far ahead. So it takes turns with searches that also keep roughly to the clocks. A legal
//! order is a witness whichever search finds it; only the exact one can refute.

use super::job::{Finding, Job, steps_for};
use super::linearizable;
use crate::engines::decision::Decision;
use crate::engines::order::precedence::Precedence;
use crate::types::budget::Stop;
use crate::types::outcome::Engine;
use crate::types::sub_history::SubHistory;

/// The first round's effort. It is low because thirteen searches each get it, and one that has
/// guessed the clocks right needs little.
const FIRST_EFFORT: u64 = 4;
/// Each round starts afresh. At this growth, all earlier rounds add a third to the last one.
const EFFORT_GROWTH: u64 = 4;
/// The exact search gets this many times the effort of the others, since only it can refute.
const EXACT_WEIGHT: u64 = 4;
/// Linearizability gets as much as all the searches of a round: twelve and the exact one. It is
/// the likeliest to succeed, and it can split the history.
const LINEARIZABLE_WEIGHT: u64 = 12 + EXACT_WEIGHT;

/// Decides the whole history.
pub(crate) fn decide<'a>(job: &Job<'a>) -> Result<Finding<'a>, Stop> {
    let groups = job.partitions.group(|partition| partition);
    let mut whole = Portfolio::new(SubHistory::whole(job.history));
    // A witness for the whole gives one for each partition, so one partition can refute. The
    // converse does not hold, and the whole is never split to show that it is valid.
    let mut partitions: Vec<_> = (job.partitions.ids())
        .filter(|_| job.partitions.count() > 1)
        .map(|id| Portfolio::new(SubHistory::of(job.history, groups.get(id).to_vec())))
        .collect();
    let mut may_be_linearizable = true;
    let mut effort = FIRST_EFFORT;
    loop {
        // A linearizable history is sequentially consistent. Any other may still be.
        if may_be_linearizable {
            let steps = steps_for(
                effort.saturating_mul(LINEARIZABLE_WEIGHT),
                job.history.len(),
            );
            match linearizable::decide(job, steps) {
                Ok(finding) if finding.decision.is_invalid() => may_be_linearizable = false,
                Err(Stop::Steps) => {}
                done => return done,
            }
        }
        let mut undecided = Vec::new();
        for mut partition in partitions {
            match partition.round(job, effort, &mut 0)? {
                Some(found @ (Decision::Invalid(_), _)) => {
                    return Ok(Finding::new(found, partition.sub_history));
                }
                Some(_) => {}
                None => undecided.push(partition),
            }
        }
        partitions = undecided;
        if let Some(found) = whole.round(job, effort, &mut 0)? {
            return Ok(Finding::new(found, whole.sub_history));
        }
        effort = effort.saturating_mul(EFFORT_GROWTH);
    }
}

/// The searches that may still decide one sub-history.
pub(crate) struct Portfolio<'a> {
    sub_history: SubHistory<'a>,
    precedences: Vec<Precedence>,
}

impl<'a> Portfolio<'a> {
    pub(crate) fn new(sub_history: SubHistory<'a>) -> Portfolio<'a> {
        let precedences = Precedence::sequential().collect();
        Portfolio {
            sub_history,
            precedences,
        }
    }

    /// The effort at which the exact search gets about this many steps.
    pub(crate) fn effort_within(&self, steps: u64) -> u64 {
        (steps / steps_for(EXACT_WEIGHT, self.sub_history.len())).max(1)
    }

    /// Gives each search `effort` steps an operation, and adds the steps taken to `spent`.
    pub(crate) fn round(
        &mut self,
        job: &Job<'_>,
        effort: u64,
        spent: &mut u64,
    ) -> Result<Option<(Decision, Engine)>, Stop> {
        let mut left = Vec::new();
        for &precedence in &self.precedences {
            let is_exact = precedence.is_program_order();
            let effort = effort.saturating_mul(if is_exact { EXACT_WEIGHT } else { 1 });
            let mut meter = job.meter(steps_for(effort, self.sub_history.len()));
            let attempt = job.decide(&self.sub_history, precedence, &mut meter);
            *spent += meter.steps();
            match attempt {
                // This only refutes a guess about the clocks, which is not tried again.
                Ok((Decision::Invalid(_), _)) if !is_exact => {}
                Ok(found) => return Ok(Some(found)),
                Err(Stop::Steps) => left.push(precedence),
                Err(stop) => return Err(stop),
            }
        }
        debug_assert!(left.iter().any(|precedence| precedence.is_program_order()));
        self.precedences = left;
        Ok(None)
    }
}
