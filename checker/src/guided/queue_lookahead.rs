//! For a queue with distinct values: a value is enqueued only if it can also come out next.

use super::board::{Board, Kind};
use crate::part::NONE;
use crate::search::{Order, Position};

/// The order among the operations at the front of the queue: dequeues, peeks and "empty".
///
/// Values come out in the order that they go in. So a second position runs ahead in this order,
/// past a value's peeks and dequeue as soon as the value is enqueued.
pub(super) struct Lookahead {
    order: Order,
    /// Each operation's index in `order`, or [`NONE`].
    indices: Vec<u32>,
    pending_removal_calls: Vec<u64>,
}

impl Lookahead {
    pub(super) fn new(board: &Board) -> Lookahead {
        let is_at_front = |op| {
            op < board.order.completed() && !matches!(board.get(op).kind, Kind::Insert | Kind::Full)
        };
        let (order, ops) = board.order.restrict(is_at_front);
        let mut indices = vec![NONE; board.order.len() as usize];
        for (index, op) in (0..).zip(ops) {
            indices[op as usize] = index;
        }
        Lookahead {
            order,
            indices,
            pending_removal_calls: board.pending_removal_calls(),
        }
    }

    pub(super) fn start(&self) -> Position {
        self.order.start()
    }

    /// An "empty" is passed when it takes effect: what comes out after it goes in after it.
    pub(super) fn pass_empty(&self, ahead: &mut Position, op: u32) {
        self.order.take(ahead, self.indices[op as usize]);
    }

    /// Moves past the value's operations, or says that it cannot be the next in. `leftovers`
    /// counts the values enqueued so far that no completed dequeue takes.
    pub(super) fn pass_value(
        &self,
        board: &Board,
        ahead: &mut Position,
        leftovers: &mut u32,
        value: u32,
    ) -> bool {
        for &op in board.observers(value) {
            let index = self.indices[op as usize];
            if !ahead.eligible().contains(&index) {
                return false;
            }
            self.order.take(ahead, index);
        }
        if board.removal(value).is_some() || ahead.is_end() {
            return true;
        }
        // It is in the way of later operations, so a pending dequeue must take it in time.
        *leftovers += 1;
        (self.pending_removal_calls.get(*leftovers as usize - 1))
            .is_some_and(|&call| call <= self.order.horizon(ahead))
    }
}
