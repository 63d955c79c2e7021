//! The monitor for one key of a set. The key may come and go any number of times.
//!
//! It changes the state only when an operation is about to return and needs it, and then by the
//! operation that returns soonest. Waiting loses nothing: a `contains` that is called meanwhile
//! sees both states, and any number of changes can be made at one instant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::sort::sorted_by;
use crate::binding::data_type::KeyAccess;
use crate::engines::decision::Decision;
use crate::types::id::{id, id_range};
use crate::types::sub_history::NEVER;

id! { struct AccessId; }

pub(crate) fn decide(accesses: &[KeyAccess], mut is_member: bool) -> Decision {
    let access = |id: AccessId| &accesses[id.index()];
    let all = id_range(0..accesses.len());
    let mut uncalled = sorted_by(all.clone(), |id| access(id).call)
        .into_iter()
        .peekable();
    let mut order = Vec::with_capacity(accesses.len());
    let mut is_done = vec![false; accesses.len()];
    // The reads that wait for the other state, and the flips from each state.
    let mut reads = Vec::new();
    let mut flips = [BinaryHeap::new(), BinaryHeap::new()];
    for due in sorted_by(all.filter(|&id| access(id).ret != NEVER), |id| {
        access(id).ret
    }) {
        while let Some(id) = uncalled.next_if(|&id| access(id).call <= access(due).ret) {
            match access(id) {
                flip if flip.flips => flips[usize::from(flip.before)].push(Reverse((flip.ret, id))),
                read if read.before != is_member => reads.push(id),
                read => {
                    order.push(read.number);
                    is_done[id.index()] = true;
                }
            }
        }
        // At most two rounds: both orders break ties by id, so `due` heads its own heap.
        while !is_done[due.index()] {
            let Some(Reverse((_, flip))) = flips[usize::from(is_member)].pop() else {
                return Decision::invalid(access(due).number);
            };
            is_member = !is_member;
            for id in [flip].into_iter().chain(reads.drain(..)) {
                order.push(access(id).number);
                is_done[id.index()] = true;
            }
        }
    }
    Decision::valid(order)
}
