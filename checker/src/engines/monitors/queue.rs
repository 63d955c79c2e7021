//! The queue monitor.
//!
//! It puts the values in their order of passage, first to last. A value can be first if no other
//! is enqueued wholly before it, and no other is seen at the front wholly before it is. Choosing
//! any such value keeps a linearizable history linearizable. Of those, the one whose dequeue is
//! called earliest gives each "empty" its best chance.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::sort::sorted_by;
use super::value_table::{ValueId, ValueTable};
use crate::engines::decision::Decision;
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Maybe};
use crate::types::sub_history::{NEVER, OpNumber};

pub(crate) fn decide(mut table: ValueTable, meter: &Meter<'_>) -> Result<Option<Decision>, Stop> {
    if let Some(suspect) = table.untimely {
        return Ok(Some(Decision::invalid(suspect)));
    }
    // A leftover value holds up what is enqueued after it and each later "empty". The earlier its
    // enqueue returns, the more it holds up, so the earlier the pending dequeue that it should
    // get. Only a peek of a leftover value can make another assignment better.
    let mut is_exact = true;
    if !table.pending_removals.is_empty() {
        let leftovers = sorted_by(table.leftovers(), |id| table.lifetime(id).in_ret);
        is_exact = leftovers.iter().all(|&id| table.peeks_of(id).is_empty());
        table.assign_in_turn(&leftovers);
    }
    let first = run(&table, meter)?;
    if !first.is_invalid() || is_exact {
        return Ok(Some(first));
    }
    // That failure may be due to the assignment, so only a relaxed one can refute.
    table.assign_first_to_all();
    Ok(Some(run(&table, meter)?).filter(Decision::is_invalid))
}

/// Values by some time, least first. Those that have passed are skipped when they surface.
#[derive(Default)]
struct Earliest(BinaryHeap<Reverse<(u64, ValueId)>>);

impl Earliest {
    #[inline]
    fn add(&mut self, time: u64, id: ValueId) {
        self.0.push(Reverse((time, id)));
    }

    #[inline]
    fn first(&mut self, has_passed: &IdVec<ValueId, bool>) -> Option<(u64, ValueId)> {
        while has_passed[self.0.peek()?.0.1] {
            self.0.pop();
        }
        self.0.peek().map(|first| first.0)
    }
}

fn run(table: &ValueTable, meter: &Meter<'_>) -> Result<Decision, Stop> {
    let mut uncalled = sorted_by(table.ids(), |id| table.lifetime(id).in_call)
        .into_iter()
        .peekable();
    let mut empties = table.empties.iter().peekable();
    let mut has_passed = IdVec::from(vec![false; table.lifetimes.len()]);
    let (mut by_in_ret, mut by_out_call, mut by_front_ret) =
        <(Earliest, Earliest, Earliest)>::default();
    let mut merger = Merger {
        order: Vec::with_capacity(table.operations()),

        ..Merger::default()
    };
    for turn in 0.. {
        meter.on_time_at(turn)?;
        // Every value that has not passed can still be enqueued at the horizon.
        let mut horizon = by_in_ret.first(&has_passed).map_or(NEVER, |first| first.0);
        while let Some(id) = uncalled.next_if(|&id| table.lifetime(id).in_call <= horizon) {
            let lifetime = table.lifetime(id);
            horizon = horizon.min(lifetime.in_ret);
            by_in_ret.add(lifetime.in_ret, id);
            by_out_call.add(lifetime.out_call, id);
            if !table.peeks.is_empty() {
                by_front_ret.add(table.front_ret(id), id);
            }
        }
        // An "empty" goes in as soon as it can take effect before all the enqueues that are left.
        while let Some(empty) = empties.next_if(|empty| empty.call.max(merger.front) <= horizon) {
            if merger.front > empty.ret {
                return Ok(merger.overdue(empty.number));
            }
            merger.empty(empty.number, empty.call);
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
        has_passed[id] = true;
        let lifetime = table.lifetime(id);
        merger.enqueue(lifetime.insertion(), lifetime.in_call);
        for peek in table.peeks_of(id) {
            if merger.front > peek.ret {
                return Ok(merger.overdue(peek.number));
            }
            merger.at_front(peek.number.into(), peek.call, lifetime.insertion());
        }
        if merger.front > lifetime.out_ret {
            return Ok(merger.overdue(lifetime.removal.expect("a dequeue returned")));
        }
        merger.at_front(lifetime.removal, lifetime.out_call, lifetime.insertion());
    }
    merger.flush(NEVER);
    debug_assert!(uncalled.peek().is_none());
    Ok(Decision::valid(merger.order))
}

/// Merges the operations at the back of the queue with those at its front, each at the earliest
/// instant that its call and its predecessors allow.
#[derive(Default)]
struct Merger {
    order: Vec<OpNumber>,
    /// The instants of the last operation at each end.
    back: u64,
    front: u64,
    /// The enqueue of the value that made `front` as late as it is.
    holder: Option<OpNumber>,
    /// (instant, number) of operations at the front that later enqueues may still come before.
    delayed: VecDeque<(u64, OpNumber)>,
}

impl Merger {
    #[inline]
    fn enqueue(&mut self, number: OpNumber, call: u64) {
        self.back = self.back.max(call);
        self.flush(self.back);
        self.order.push(number);
        if self.back > self.front {
            (self.front, self.holder) = (self.back, Some(number));
        }
    }

    /// A dequeue at [`NEVER`] does not happen.
    #[inline]
    fn at_front(&mut self, number: Maybe<OpNumber>, call: u64, insertion: OpNumber) {
        if call > self.front {
            (self.front, self.holder) = (call, Some(insertion));
        }
        if self.front != NEVER {
            self.delayed.push_back((
                self.front,
                number.expect("only a value that stays has no dequeue"),
            ));
        }
    }

    fn empty(&mut self, number: OpNumber, call: u64) {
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

    /// The operation returned before its turn at the front could come.
    fn overdue(&self, number: OpNumber) -> Decision {
        Decision::Invalid([number].into_iter().chain(self.holder).collect())
    }
}
