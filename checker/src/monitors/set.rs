//! The monitor for one key of a set. The key may come and go any number of times.
//!
//! It changes the state only when an operation is about to return and needs it, and then by the
//! operation that returns soonest. Waiting loses nothing: a `contains` that is called meanwhile
//! sees both states, and any number of changes can be made at one instant.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::sort::sorted_by;
use super::{Run, answer};
use crate::job::Answer;
use crate::part::NEVER;

/// An operation that is legal in one state of the key.
pub(crate) struct Demand {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) number: u32,
    /// Whether the key must be in the set.
    pub(crate) before: bool,
    pub(crate) flips: bool,
}

pub(crate) fn decide(demands: &[Demand], is_member: bool) -> Answer {
    answer(run(demands, is_member))
}

fn run(demands: &[Demand], mut is_member: bool) -> Run {
    let demand = |index: u32| &demands[index as usize];
    let all = 0..demands.len() as u32;
    let mut uncalled = sorted_by(all.clone(), |index| demand(index).call)
        .into_iter()
        .peekable();
    let mut order = Vec::with_capacity(demands.len());
    let mut is_done = vec![false; demands.len()];
    // The reads that wait for the other state, and the flips from each state.
    let mut reads = Vec::new();
    let mut flips = [BinaryHeap::new(), BinaryHeap::new()];
    for due in sorted_by(all.filter(|&index| demand(index).ret != NEVER), |index| {
        demand(index).ret
    }) {
        while let Some(index) = uncalled.next_if(|&index| demand(index).call <= demand(due).ret) {
            match demand(index) {
                flip if flip.flips => {
                    flips[usize::from(flip.before)].push(Reverse((flip.ret, index)))
                }
                read if read.before != is_member => reads.push(index),
                read => {
                    order.push(read.number);
                    is_done[index as usize] = true;
                }
            }
        }
        // At most two rounds: both orders break ties by index, so `due` heads its own heap.
        while !is_done[due as usize] {
            let Some(Reverse((_, flip))) = flips[usize::from(is_member)].pop() else {
                return Err(vec![demand(due).number]);
            };
            is_member = !is_member;
            for index in [flip].into_iter().chain(reads.drain(..)) {
                order.push(demand(index).number);
                is_done[index as usize] = true;
            }
        }
    }
    Ok(order)
}
