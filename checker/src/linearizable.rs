//! Linearizability of a whole history: each cell on its own, then one order for all.

use rayon::prelude::*;

use crate::budget::Stop;
use crate::cells::Groups;
use crate::job::{Answer, Decision, Finding, Job};
use crate::merge::merge;
use crate::part::Part;
use crate::search::View;
use crate::{Engine, Witness};

/// Below this, waking other threads costs more than it saves.
const PARALLEL_FROM: usize = 4096;

/// Decides the history, giving up on a cell after `max_steps`.
pub(crate) fn decide<'a>(job: &Job<'a>, max_steps: u64) -> Result<Finding<'a>, Stop> {
    let whole = Part::whole(job.history);
    if job.cells.count() == 1 {
        let decision = job.decide(&whole, View::REAL_TIME, &mut job.meter(max_steps))?;
        return Ok(Finding {
            decision,
            part: whole,
        });
    }
    let cells = job.cells.count() as u32;
    let mut leaders: Vec<u32> = (0..cells).collect();
    let mut witnesses = vec![Witness::default(); cells as usize];
    let mut undecided = leaders.clone();
    let mut engine = Engine::Monitor;
    // Each round joins at least two groups, so there are fewer rounds than cells.
    loop {
        let groups = job.cells.group(|cell| leaders[cell as usize]);
        for (group, decision) in decide_groups(job, &groups, undecided, max_steps)? {
            engine = engine.max(decision.engine);
            let Answer::Valid(witness) = decision.answer else {
                let part = Part::of(job.history, groups.get(group).to_vec());
                return Ok(Finding { decision, part });
            };
            witnesses[group as usize] = witness;
        }
        // With tied clocks "precedes" is not an interval order, and linearizability is then not
        // compositional. Cells whose witnesses contradict each other are decided together.
        match merge(job.history, &witnesses) {
            Ok(witness) => {
                let decision = Answer::Valid(witness).by(engine);
                return Ok(Finding {
                    decision,
                    part: whole,
                });
            }
            Err(tangles) => undecided = join(&tangles, &mut leaders, &mut witnesses),
        }
    }
}

/// Decides all the groups, or stops after a round in which one was invalid.
///
/// The rounds allow more and more steps, so that a hard group cannot hide an invalid one, and
/// the group that is blamed does not depend on the timing of threads.
fn decide_groups(
    job: &Job<'_>,
    groups: &Groups,
    mut undecided: Vec<u32>,
    max_steps: u64,
) -> Result<Vec<(u32, Decision)>, Stop> {
    let mut decided = Vec::with_capacity(undecided.len());
    let mut effort = 16_u64;
    loop {
        let allowance = |operations: usize| match undecided.len() {
            1 => max_steps,
            _ => effort
                .saturating_mul(operations as u64 + 1024)
                .min(max_steps),
        };
        let attempt = |&group: &u32| {
            let part = Part::of(job.history, groups.get(group));
            job.decide(
                &part,
                View::REAL_TIME,
                &mut job.meter(allowance(part.len())),
            )
        };
        let is_worth_threads = job.history.len() >= PARALLEL_FROM || effort > 16;
        let attempts: Vec<_> = match job.is_parallel && is_worth_threads {
            true => undecided.par_iter().map(attempt).collect(),
            false => undecided.iter().map(attempt).collect(),
        };
        let (mut left, mut stop) = (Vec::new(), None);
        for (&group, attempt) in undecided.iter().zip(attempts) {
            match attempt {
                Ok(decision) if decision.answer.is_invalid() => return Ok(vec![(group, decision)]),
                Ok(decision) => decided.push((group, decision)),
                Err(Stop::Steps) if allowance(groups.get(group).len()) < max_steps => {
                    left.push(group)
                }
                Err(reason) => stop = stop.filter(|&stop| stop != Stop::Steps).or(Some(reason)),
            }
        }
        match stop {
            Some(stop) => return Err(stop),
            None if left.is_empty() => return Ok(decided),
            None => (undecided, effort) = (left, effort.saturating_mul(8)),
        }
    }
}

/// Makes one group of each tangle, and gives the groups that must be decided again.
fn join(tangles: &[Vec<u32>], leaders: &mut [u32], witnesses: &mut [Witness]) -> Vec<u32> {
    fn find(leaders: &mut [u32], mut cell: u32) -> u32 {
        while leaders[cell as usize] != cell {
            leaders[cell as usize] = leaders[leaders[cell as usize] as usize];
            cell = leaders[cell as usize];
        }
        cell
    }
    for tangle in tangles {
        for &group in tangle {
            let (from, to) = (find(leaders, group), find(leaders, tangle[0]));
            leaders[from as usize] = to;
            witnesses[group as usize] = Witness::default();
        }
    }
    for cell in 0..leaders.len() {
        leaders[cell] = find(leaders, cell as u32);
    }
    let mut joined: Vec<u32> = tangles
        .iter()
        .map(|tangle| leaders[tangle[0] as usize])
        .collect();
    joined.sort_unstable();
    joined.dedup();
    joined
}
