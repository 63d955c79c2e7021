//! Pairs each release of a lock with the acquisition that it undoes.
//!
//! While every release so far has an acquisition of its own before it, the state is just the holds
//! that are open. Without one of them no other has to wait longer, so a legal order stays legal.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

use crate::types::outcome::Consistency;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// What an operation does to a hold of some kind, such as a reader's or a seat's.
pub(crate) enum Change<K> {
    Acquires(K),
    Releases(K),
}

/// The holds that are bundles: each an acquisition, with its thread's release if there is one.
pub(crate) fn bundles<K: Eq + Hash>(
    sub_history: &SubHistory<'_>,
    consistency: Consistency,
    change: impl Fn(Operation<'_>) -> Change<K>,
) -> Vec<Vec<OpNumber>> {
    let mut operations: Vec<_> = sub_history.iter().collect();
    operations.sort_by_cached_key(|operation| operation.call);
    let mut holds: Vec<Vec<Operation<'_>>> = Vec::new();
    let mut open: HashMap<_, VecDeque<usize>> = HashMap::default();
    let mut unpaired = Vec::new();
    for operation in operations {
        let holder = |kind| (operation.object(), operation.thread_id(), kind);
        match change(operation) {
            Change::Acquires(kind) => {
                // A pending acquisition precedes nothing, so no release is its own.
                if !operation.is_pending() {
                    open.entry(holder(kind)).or_default().push_back(holds.len());
                }
                holds.push(vec![operation]);
            }
            Change::Releases(kind) => {
                let is_earlier =
                    |hold: &mut usize| consistency.precedes(holds[*hold][0], operation);
                match open
                    .entry(holder(kind))
                    .or_default()
                    .pop_front_if(is_earlier)
                {
                    Some(hold) => holds[hold].push(operation),
                    None => unpaired.push(operation),
                }
            }
        }
    }
    // A release with no acquisition of its own may end any hold that is not over by then.
    let is_over = |hold: &[Operation<'_>], then| {
        (hold.get(1)).is_some_and(|&release| consistency.precedes(release, then))
    };
    (holds.iter())
        .filter(|hold| unpaired.iter().all(|&release| is_over(hold, release)))
        .map(|hold| hold.iter().map(|operation| operation.number).collect())
        .collect()
}
