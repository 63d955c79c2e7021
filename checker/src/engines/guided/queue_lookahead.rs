//! For a queue with distinct values: a value is enqueued only if it can also come out next.

use super::collection_history::{CollectionHistory, Kind};
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::engines::order::pending::Move;
use crate::types::id::{IdVec, Maybe};
use crate::types::sub_history::{NEVER, OpIndex};

/// The order among the operations at the front of the queue: dequeues, peeks and "empty".
///
/// Values come out in the order that they go in. So a second frontier runs ahead in this order,
/// past a value's peeks and dequeue as soon as the value is enqueued.
pub(crate) struct QueueLookahead {
    order: PartialOrder,
    /// For each operation of the whole history, its index in `order`.
    indices: IdVec<OpIndex, Maybe<OpIndex>>,
    pending_removal_calls: Vec<u64>,
}

impl QueueLookahead {
    pub(crate) fn new(history: &CollectionHistory) -> QueueLookahead {
        let is_at_front = |op| {
            history.order.is_completed(op)
                && !matches!(history.label(op).kind, Kind::Insert | Kind::Full)
        };
        let (order, ops) = history.order.restrict(is_at_front);
        let mut indices = IdVec::from(vec![Maybe::ABSENT; history.order.len()]);
        for (index, &op) in ops.with_ids() {
            indices[op] = index.into();
        }
        QueueLookahead {
            order,
            indices,
            pending_removal_calls: history.pending_removal_calls(),
        }
    }

    pub(super) fn start(&self) -> Frontier {
        Frontier::start(&self.order)
    }

    #[inline]
    fn index(&self, op: OpIndex) -> OpIndex {
        self.indices[op].expect("the operation is at the front")
    }

    /// Sorts moves that are in order of return. The enqueues take the place of the first of them,
    /// in the order in which their values most likely came out.
    pub(super) fn sort(history: &CollectionHistory, moves: &mut [Move]) {
        let is_enqueue = |step: &Move| history.label(step.op).kind == Kind::Insert;
        let Some(first) = moves.iter().copied().find(is_enqueue) else {
            return;
        };
        let middle = |op: OpIndex| history.order[op].call.midpoint(history.order[op].ret);
        moves.sort_by_key(|step| match is_enqueue(step) {
            true => (first.op, history.removal(step.op).map_or(NEVER, middle)),
            false => (step.op, 0),
        });
    }

    /// An "empty" is passed when it takes effect: what comes out after it goes in after it.
    pub(super) fn pass_empty(&self, ahead: &mut Frontier, op: OpIndex) {
        ahead.take(&self.order, self.index(op));
    }

    /// Moves past the operations on the enqueue's value, or says that it cannot be the next in.
    /// `leftovers` counts the values enqueued so far that no completed dequeue takes.
    pub(super) fn pass_value(
        &self,
        history: &CollectionHistory,
        ahead: &mut Frontier,
        leftovers: &mut u32,
        enqueue: OpIndex,
    ) -> bool {
        for &op in history.observers(history.inserted(enqueue)) {
            let index = self.index(op);
            // Something else must be seen at the front first, and so must go in first.
            if !ahead.minimal().contains(&index) {
                return false;
            }
            ahead.take(&self.order, index);
        }
        if history.removal(enqueue).is_some() || ahead.is_end() {
            return true;
        }
        // It is in the way of later operations, so a pending dequeue must take it in time.
        *leftovers += 1;
        (self.pending_removal_calls.get(*leftovers as usize - 1))
            .is_some_and(|&call| call <= ahead.horizon(&self.order))
    }
}
