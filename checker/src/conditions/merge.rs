//! Merges the witnesses of independent groups of partitions into one order.

use linpoint_histories::History;

use crate::types::id::{IdVec, Maybe};
use crate::types::outcome::Witness;
use crate::types::partitions::PartitionId;
use crate::types::sub_history::{OpNumber, SubHistory};

#[derive(Copy, Clone)]
struct Placed {
    /// The earliest time at which the operation can take effect in its group's order.
    point: u64,
    number: OpNumber,
    group: PartitionId,
}

/// One order for all operations, or else sets of groups whose orders cannot all be kept.
///
/// Sorting by point respects real time and each group's order. It respects program order too,
/// except among operations with the same point.
pub(crate) fn merge(
    history: &History,
    witnesses: &IdVec<PartitionId, Witness>,
) -> Result<Witness, Vec<Vec<PartitionId>>> {
    let whole = SubHistory::whole(history);
    let mut placed = Vec::with_capacity(history.len());
    for (group, witness) in witnesses.with_ids() {
        let mut point = 0;
        for &number in &witness.order {
            point = point.max(whole.get(number).call);
            placed.push(Placed {
                point,
                number,
                group,
            });
        }
    }
    // The sort is stable, so each group's operations stay in their order.
    placed.sort_by_key(|placed| placed.point);
    let mut conflicts = Vec::new();
    if history.has_ties() {
        let instants = placed.chunk_by_mut(|a, b| a.point == b.point);
        conflicts.extend(instants.filter_map(|instant| sort_instant(&whole, instant).err()));
    }
    if !conflicts.is_empty() {
        return Err(conflicts);
    }
    Ok(Witness {
        order: placed.iter().map(|placed| placed.number).collect(),
        choices: witnesses
            .iter()
            .flat_map(|witness| &witness.choices)
            .copied()
            .collect(),
    })
}

/// Sorts the operations of one instant topologically, by group order and program order.
/// On a cycle it gives the groups that are left.
fn sort_instant(whole: &SubHistory<'_>, instant: &mut [Placed]) -> Result<(), Vec<PartitionId>> {
    if instant
        .iter()
        .all(|placed| placed.group == instant[0].group)
    {
        return Ok(());
    }
    let operation = |index: usize| whole.get(instant[index].number);
    let mut successors = vec![Vec::new(); instant.len()];
    let mut waiting = vec![0_u32; instant.len()];
    let mut link = |from: usize, to: usize| {
        successors[from].push(to);
        waiting[to] += 1;
    };
    for index in 1..instant.len() {
        if instant[index - 1].group == instant[index].group {
            link(index - 1, index);
        }
    }
    let mut by_thread: Vec<usize> = (0..instant.len()).collect();
    by_thread.sort_unstable_by_key(|&index| {
        (
            operation(index).thread_id(),
            operation(index).call,
            operation(index).number,
        )
    });
    let (mut thread, mut previous) = (Maybe::ABSENT, 0);
    for index in by_thread {
        if operation(index).thread_id() == thread {
            link(previous, index);
        }
        // A pending operation precedes nothing.
        if !operation(index).is_pending() {
            (thread, previous) = (operation(index).thread_id(), index);
        }
    }
    // Kahn's algorithm.
    let mut ready: Vec<usize> = (0..instant.len())
        .filter(|&index| waiting[index] == 0)
        .collect();
    let mut sorted = Vec::with_capacity(instant.len());
    while let Some(index) = ready.pop() {
        sorted.push(instant[index]);
        for &next in &successors[index] {
            waiting[next] -= 1;
            if waiting[next] == 0 {
                ready.push(next);
            }
        }
    }
    if sorted.len() < instant.len() {
        let left = instant
            .iter()
            .zip(waiting)
            .filter(|(_, waiting)| *waiting > 0);
        return Err(left.map(|(placed, _)| placed.group).collect());
    }
    instant.copy_from_slice(&sorted);
    Ok(())
}
