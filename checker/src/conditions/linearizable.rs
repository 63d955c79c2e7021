//! Linearizability of a whole history: each partition on its own, then one order for all.

use super::job::{Finding, Job, steps_for};
use super::merge::merge;
use super::parallel;
use crate::engines::decision::Decision;
use crate::engines::order::precedence::Precedence;
use crate::types::budget::Stop;
use crate::types::id::IdVec;
use crate::types::outcome::{Engine, Witness};
use crate::types::partitions::{Groups, PartitionId};
use crate::types::sub_history::SubHistory;

/// In the first round, starting a thread for fewer operations costs more than it saves.
const OPERATIONS_PER_THREAD: usize = 2048;
/// The first round's effort. It leaves room to backtrack, so that only hard groups need a second.
const FIRST_EFFORT: u64 = 16;
/// Each round starts afresh. At this growth, all earlier rounds add a seventh to the last one.
const EFFORT_GROWTH: u64 = 8;

/// Decides the history, giving up on a partition after `max_steps`.
pub(crate) fn decide<'a>(job: &Job<'a>, max_steps: u64) -> Result<Finding<'a>, Stop> {
    let whole = SubHistory::whole(job.history);
    if job.partitions.count() == 1 {
        let decided = job.decide(&whole, Precedence::REAL_TIME, &mut job.meter(max_steps))?;
        return Ok(Finding::new(decided, whole));
    }
    // At first each partition is a group of its own.
    let mut group_of: IdVec<PartitionId, PartitionId> = job.partitions.ids().collect();
    let mut witnesses: IdVec<PartitionId, Witness> =
        vec![Witness::default(); group_of.len()].into();
    let mut undecided = group_of.to_vec();
    let mut engine = Engine::Monitor;
    // Each round joins at least two groups, so there are fewer rounds than partitions.
    loop {
        let groups = job.partitions.group(|partition| group_of[partition]);
        for (group, decided) in decide_groups(job, &groups, undecided, max_steps)? {
            engine = engine.max(decided.1);
            let Decision::Valid(witness) = decided.0 else {
                let invalid = SubHistory::of(job.history, groups.get(group).to_vec());
                return Ok(Finding::new(decided, invalid));
            };
            witnesses[group] = witness;
        }
        // With tied clocks "precedes" is not an interval order, and linearizability is then not
        // compositional. Partitions whose witnesses contradict each other are decided together.
        match merge(job.history, &witnesses) {
            Ok(witness) => return Ok(Finding::new((Decision::Valid(witness), engine), whole)),
            Err(conflicts) => undecided = join(&conflicts, &mut group_of, &mut witnesses),
        }
    }
}

type Decided = Vec<(PartitionId, (Decision, Engine))>;

/// Decides all the groups, or stops after a round in which one was invalid.
///
/// The rounds allow more and more steps, so that a hard group cannot hide an invalid one, and
/// the group that is blamed does not depend on the timing of threads.
fn decide_groups(
    job: &Job<'_>,
    groups: &Groups,
    mut undecided: Vec<PartitionId>,
    max_steps: u64,
) -> Result<Decided, Stop> {
    let mut decided = Vec::with_capacity(undecided.len());
    let mut effort = FIRST_EFFORT;
    loop {
        // The last group has no other to make way for.
        let allowance = |group: PartitionId| match undecided.len() {
            1 => max_steps,
            _ => steps_for(effort, groups.get(group).len()).min(max_steps),
        };
        let attempt = |&group: &PartitionId| {
            let sub_history = SubHistory::of(job.history, groups.get(group));
            job.decide(
                &sub_history,
                Precedence::REAL_TIME,
                &mut job.meter(allowance(group)),
            )
        };
        let threads = match effort {
            _ if !job.is_parallel => 1,
            FIRST_EFFORT => job.history.len() / OPERATIONS_PER_THREAD,
            _ => usize::MAX,
        };
        let attempts = parallel::map(&undecided, threads, attempt);
        let (mut left, mut stop) = (Vec::new(), None);
        for (&group, attempt) in undecided.iter().zip(attempts) {
            match attempt {
                // One invalid group settles it, even if another reached a limit.
                Ok(found @ (Decision::Invalid(_), _)) => return Ok(vec![(group, found)]),
                Ok(found) => decided.push((group, found)),
                Err(Stop::Steps) if allowance(group) < max_steps => left.push(group),
                // A limit of the user's outranks a lack of steps, after which the caller retries.
                Err(reason) => stop = stop.filter(|&stop| stop != Stop::Steps).or(Some(reason)),
            }
        }
        match stop {
            Some(stop) => return Err(stop),
            None if left.is_empty() => return Ok(decided),
            None => (undecided, effort) = (left, effort.saturating_mul(EFFORT_GROWTH)),
        }
    }
}

/// Makes one group of each conflict, by union-find, and gives the groups to decide again.
fn join(
    conflicts: &[Vec<PartitionId>],
    group_of: &mut IdVec<PartitionId, PartitionId>,
    witnesses: &mut IdVec<PartitionId, Witness>,
) -> Vec<PartitionId> {
    fn find(group_of: &mut IdVec<PartitionId, PartitionId>, mut id: PartitionId) -> PartitionId {
        while group_of[id] != id {
            group_of[id] = group_of[group_of[id]];
            id = group_of[id];
        }
        id
    }
    for conflict in conflicts {
        debug_assert!(conflict.iter().any(|&group| group != conflict[0]));
        for &group in conflict {
            let (from, to) = (find(group_of, group), find(group_of, conflict[0]));
            group_of[from] = to;
            witnesses[group] = Witness::default();
        }
    }
    for id in group_of.ids() {
        group_of[id] = find(group_of, id);
    }
    let mut joined: Vec<_> = conflicts
        .iter()
        .map(|conflict| group_of[conflict[0]])
        .collect();
    joined.sort_unstable();
    joined.dedup();
    joined
}
