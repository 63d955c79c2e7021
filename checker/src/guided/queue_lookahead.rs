//! For a queue with distinct values: a value is enqueued only if it can also come out next.

use super::board::{Board, Kind};
use crate::part::{NEVER, NONE};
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

    /// Sorts moves that are in order of return. The enqueues take the place of the first of them,
    /// in the order in which their values most likely came out.
    pub(super) fn sort(board: &Board, moves: &mut [(u32, u32)]) {
        let is_enqueue = |op: u32| board.get(op).kind == Kind::Insert;
        let Some(&(first, _)) = moves.iter().find(|step| is_enqueue(step.0)) else {
            return;
        };
        let middle = |op: u32| board.order.slot(op).call.midpoint(board.order.slot(op).ret);
        moves.sort_by_key(|&(op, _)| match is_enqueue(op) {
            true => (
                first,
                board.removal(board.get(op).value).map_or(NEVER, middle),
            ),
            false => (op, 0),
        });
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
