//! The queue monitor.
//!
//! It puts the values in their order of passage, first to last. A value can be first if no other
//! is enqueued wholly before it, and no other is seen at the front wholly before it is. Choosing
//! any such value keeps a linearizable history linearizable. Of those, the one whose dequeue is
//! called earliest gives each "empty" its best chance.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::ledger::Ledger;
use super::sort::sorted_by;
use super::{Reply, Run, answer};
use crate::budget::{Meter, Stop};
use crate::job::Answer;
use crate::part::{NEVER, NONE};

pub(crate) fn decide(mut ledger: Ledger, meter: &Meter<'_>) -> Result<Reply, Stop> {
    if let Some(suspects) = ledger.untimely.take() {
        return Ok(Some(Answer::Invalid(suspects)));
    }
    // A leftover value holds up what is enqueued after it and each later "empty". The earlier its
    // enqueue returns, the more it holds up, so the earlier the pending dequeue that it should
    // get. Only a peek of a leftover value can make another assignment better.
    let mut is_exact = true;
    if !ledger.pending_removals.is_empty() {
        let leftovers = sorted_by(ledger.leftovers(), |id| ledger.life(id).in_ret);
        is_exact = leftovers.iter().all(|&id| ledger.peeks_of(id).is_empty());
        ledger.assign_in_turn(&leftovers);
    }
    let first = run(&ledger, meter)?;
    if first.is_ok() || is_exact {
        return Ok(Some(answer(first)));
    }
    ledger.assign_first_to_all();
    Ok(run(&ledger, meter)?.err().map(Answer::Invalid))
}

/// Lives by some time, least first. Those that have passed are skipped when they surface.
#[derive(Default)]
struct Earliest(BinaryHeap<Reverse<(u64, u32)>>);

impl Earliest {
    #[inline]
    fn add(&mut self, time: u64, id: u32) {
        self.0.push(Reverse((time, id)));
    }

    #[inline]
    fn first(&mut self, has_passed: &[bool]) -> Option<(u64, u32)> {
        while has_passed[self.0.peek()?.0.1 as usize] {
            self.0.pop();
        }
        self.0.peek().map(|first| first.0)
    }
}

fn run(ledger: &Ledger, meter: &Meter<'_>) -> Result<Run, Stop> {
    let mut uncalled = sorted_by(ledger.ids(), |id| ledger.life(id).in_call)
        .into_iter()
        .peekable();
    let mut empties = ledger.empties.iter().peekable();
    let mut has_passed = vec![false; ledger.lives.len()];
    let (mut by_in_ret, mut by_out_call, mut by_front_ret) =
        <(Earliest, Earliest, Earliest)>::default();
    let mut weave = Weave {
        order: Vec::with_capacity(ledger.operations()),
        holder: NONE,
        ..Weave::default()
    };
    for turn in 0.. {
        meter.on_time_at(turn)?;
        // Every value that has not passed can still be enqueued at the horizon.
        let mut horizon = by_in_ret.first(&has_passed).map_or(NEVER, |first| first.0);
        while let Some(id) = uncalled.next_if(|&id| ledger.life(id).in_call <= horizon) {
            let life = ledger.life(id);
            horizon = horizon.min(life.in_ret);
            by_in_ret.add(life.in_ret, id);
            by_out_call.add(life.out_call, id);
            if !ledger.peeks.is_empty() {
                by_front_ret.add(ledger.front_ret(id), id);
            }
        }
        while let Some(empty) = empties.next_if(|empty| empty.call.max(weave.front) <= horizon) {
            if weave.front > empty.ret {
                return Ok(Err(weave.suspects(empty.number)));
            }
            weave.empty(empty.number, empty.call);
        }
        let Some((out_call, mut id)) = by_out_call.first(&has_passed) else {
            break;
        };
        // If some value is seen wholly before this one leaves, only that value can be first.
        if let Some((_, seen)) = by_front_ret
            .first(&has_passed)
            .filter(|first| first.0 < out_call)
        {
            id = seen;
        }
        has_passed[id as usize] = true;
        let life = ledger.life(id);
        weave.enqueue(life.insertion, life.in_call);
        let peeks = ledger
            .peeks_of(id)
            .iter()
            .map(|peek| (peek.number, peek.call, peek.ret));
        for (number, call, ret) in peeks.chain([(life.removal, life.out_call, life.out_ret)]) {
            if weave.front > ret {
                return Ok(Err(weave.suspects(number)));
            }
            weave.at_front(number, call, life.insertion);
        }
    }
    weave.flush(NEVER);
    Ok(Ok(weave.order))
}

/// Merges the operations at the back of the queue with those at its front, each at the earliest
/// instant that its call and its predecessors allow.
#[derive(Default)]
struct Weave {
    order: Vec<u32>,
    /// The instants of the last operation at each end.
    back: u64,
    front: u64,
    /// The enqueue of the value that made `front` as late as it is.
    holder: u32,
    /// (instant, number) of operations at the front that later enqueues may still come before.
    delayed: VecDeque<(u64, u32)>,
}

impl Weave {
    #[inline]
    fn enqueue(&mut self, number: u32, call: u64) {
        self.back = self.back.max(call);
        self.flush(self.back);
        self.order.push(number);
        if self.back > self.front {
            (self.front, self.holder) = (self.back, number);
        }
    }

    /// A dequeue at [`NEVER`] does not happen.
    #[inline]
    fn at_front(&mut self, number: u32, call: u64, insertion: u32) {
        if call > self.front {
            (self.front, self.holder) = (call, insertion);
        }
        if self.front != NEVER {
            self.delayed.push_back((self.front, number));
        }
    }

    fn empty(&mut self, number: u32, call: u64) {
        self.flush(NEVER);
        self.order.push(number);
        self.front = self.front.max(call);
        self.back = self.front;
    }

    #[inline]
    fn flush(&mut self, until: u64) {
        while let Some((_, number)) = self.delayed.pop_front_if(|first| first.0 <= until) {
            self.order.push(number);
        }
    }

    fn suspects(&self, overdue: u32) -> Vec<u32> {
        [overdue, self.holder]
            .into_iter()
            .filter(|&number| number != NONE)
            .collect()
    }
}
