//! The partial order of a sub-history's operations.

use std::ops::Index;

use foldhash::HashMap;

use super::interval::{CallRank, Interval};
use super::precedence::Precedence;
use crate::types::id::{IdVec, Maybe, id_range};
use crate::types::sub_history::{NEVER, OpIndex, OpNumber, Operation, SubHistory, ThreadId};

/// Operations are indexed by return, and the pending ones come last, by call.
pub(crate) struct PartialOrder {
    intervals: IdVec<OpIndex, Interval>,
    pub(super) by_call: IdVec<CallRank, OpIndex>,
    /// A precedes B by the clocks if `A.ret + slack < B.call`.
    slack: u64,
    /// Whether program order may relate operations that the clocks do not.
    has_thread_order: bool,
    /// The inverse of [`Interval::next_in_thread`]. Empty without `has_thread_order`.
    pub(super) previous_in_thread: IdVec<CallRank, Maybe<CallRank>>,
}

impl Index<OpIndex> for PartialOrder {
    type Output = Interval;

    #[inline]
    fn index(&self, op: OpIndex) -> &Interval {
        &self.intervals[op]
    }
}

impl PartialOrder {
    /// What an order costs while it is built: the intervals, a sort's copy, and five indices.
    pub(crate) const BYTES_PER_OPERATION: usize = 2 * size_of::<Interval>() + 20;

    pub(crate) fn new(sub_history: &SubHistory<'_>, precedence: Precedence) -> PartialOrder {
        let interval = |operation: Operation<'_>| Interval {
            call: operation.call,
            ret: operation.ret,
            number: operation.number,
            thread: operation.thread_id(),
            rank: CallRank::default(),
            next_in_thread: Maybe::ABSENT,
        };
        let mut by_call: Vec<Interval> = sub_history.iter().map(interval).collect();
        // The sort is stable, so a thread's operations with equal calls stay in program order.
        by_call.sort_by_key(|interval| interval.call);
        let slack = precedence.align(&mut by_call);
        let has_thread_order =
            sub_history.history.has_ties() || precedence != Precedence::REAL_TIME;
        PartialOrder::from_calls(by_call, slack, has_thread_order)
    }

    /// The order among some of the operations, and the index here of each of them.
    pub(crate) fn restrict(
        &self,
        keep: impl Fn(OpIndex) -> bool,
    ) -> (PartialOrder, IdVec<OpIndex, OpIndex>) {
        let mut ops: Vec<OpIndex> = self.ops().filter(|&op| keep(op)).collect();
        let kept = ops.clone().into();
        // A pending operation shares its rank with the next completed one to be called.
        ops.sort_by_key(|&op| (self[op].rank, self.is_completed(op)));
        let unlinked = |&op: &OpIndex| Interval {
            next_in_thread: Maybe::ABSENT,
            ..self[op]
        };
        let by_call = ops.iter().map(unlinked).collect();
        (
            PartialOrder::from_calls(by_call, self.slack, self.has_thread_order),
            kept,
        )
    }

    fn from_calls(
        mut intervals: Vec<Interval>,
        slack: u64,
        has_thread_order: bool,
    ) -> PartialOrder {
        debug_assert!(intervals.is_sorted_by_key(|interval| interval.call));
        let mut completed = 0;
        for interval in &mut intervals {
            interval.rank = CallRank::new(completed);
            completed += usize::from(interval.ret != NEVER);
        }
        // Pending operations return at `NEVER`, so they end up last, and still by call.
        intervals.sort_by_key(|interval| interval.ret);
        let mut by_call = IdVec::from(vec![OpIndex::default(); completed]);
        for (op, interval) in id_range(0..completed).zip(&intervals) {
            by_call[interval.rank] = op;
        }
        let mut order = PartialOrder {
            intervals: intervals.into(),
            by_call,
            slack,
            has_thread_order,
            previous_in_thread: IdVec::default(),
        };
        if has_thread_order {
            order.link_threads();
        }
        order
    }

    fn link_threads(&mut self) {
        self.previous_in_thread = vec![Maybe::ABSENT; self.by_call.len()].into();
        let mut last: HashMap<Maybe<ThreadId>, OpIndex> = HashMap::default();
        for &op in self.by_call.iter() {
            let Interval {
                thread, call, rank, ..
            } = self.intervals[op];
            let Some(previous) = last.insert(thread, op) else {
                continue;
            };
            // Where the clocks already order the two, a frontier needs no link to keep them so.
            let previous = &mut self.intervals[previous];
            if previous.ret.saturating_add(self.slack) >= call {
                previous.next_in_thread = op.into();
                self.previous_in_thread[rank] = previous.rank.into();
            }
        }
    }

    /// Whether program order adds nothing, which makes this an interval order.
    #[inline]
    pub(crate) fn is_by_clocks_alone(&self) -> bool {
        !self.has_thread_order
    }

    pub(crate) fn len(&self) -> usize {
        self.intervals.len()
    }

    pub(crate) fn ops(&self) -> impl Iterator<Item = OpIndex> + use<> {
        self.intervals.ids()
    }

    /// The completed operations, by return.
    pub(crate) fn completed(&self) -> impl ExactSizeIterator<Item = OpIndex> + use<> {
        id_range(0..self.by_call.len())
    }

    /// The pending operations, by call.
    pub(crate) fn pending(&self) -> impl Iterator<Item = OpIndex> + use<> {
        id_range(self.by_call.len()..self.len())
    }

    #[inline]
    pub(crate) fn is_completed(&self, op: OpIndex) -> bool {
        op.index() < self.by_call.len()
    }

    /// The operations' numbers in the history.
    pub(crate) fn numbers(&self) -> impl ExactSizeIterator<Item = OpNumber> + '_ {
        self.intervals.iter().map(|interval| interval.number)
    }

    /// The latest call of an operation that can come before this one.
    #[inline]
    pub(crate) fn limit(&self, op: OpIndex) -> u64 {
        self[op].ret.saturating_add(self.slack)
    }

    #[inline]
    pub(super) fn is_earlier_in_thread(&self, first: OpIndex, second: OpIndex) -> bool {
        let (first, second) = (&self[first], &self[second]);
        first.thread == second.thread
            && first.thread.is_some()
            && first.rank < second.rank
            && first.ret != NEVER
    }

    #[inline]
    pub(crate) fn precedes(&self, first: OpIndex, second: OpIndex) -> bool {
        self.limit(first) < self[second].call || self.is_earlier_in_thread(first, second)
    }
}
