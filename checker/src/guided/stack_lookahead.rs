//! For a stack with distinct values: a value is pushed only if it can be popped before those beneath.

use foldhash::HashMap;

use super::board::{Board, Kind};
use crate::Witness;
use crate::budget::Stop;
use crate::part::NONE;
use crate::search::{Position, Slices};

pub(super) struct Lookahead<'a> {
    board: &'a Board,
    /// Sets of deadlines: the pops, of values on the stack, that can matter to a later push.
    deadlines: Slices,
    /// The "empty" answers, by return.
    empties: Vec<u32>,
    first_pending_pop: Option<u64>,
    /// Each operation's place in a monitor's witness. Empty if there is none.
    places: Vec<u32>,
}

impl<'a> Lookahead<'a> {
    /// The deadlines of an empty stack.
    pub(super) const NO_DEADLINES: u32 = NONE;

    pub(super) fn new(board: &'a Board, hint: Option<&Witness>) -> Lookahead<'a> {
        let places = hint.map(|hint| {
            let places: HashMap<u32, u32> = hint.order.iter().copied().zip(0..).collect();
            board
                .order
                .numbers()
                .map(|number| places.get(&number).copied().unwrap_or(NONE))
                .collect()
        });
        Lookahead {
            board,
            deadlines: Slices::with_capacity(16),
            empties: (0..board.order.completed())
                .filter(|&op| board.get(op).kind == Kind::Empty)
                .collect(),
            first_pending_pop: board.pending_removal_calls().first().copied(),
            places: places.unwrap_or_default(),
        }
    }

    /// Operations with lower ranks are tried first.
    pub(super) fn rank(&self, op: u32) -> u32 {
        self.places.get(op as usize).copied().unwrap_or(op)
    }

    /// The deadlines after this push, or `None` if it cannot be part of a witness.
    pub(super) fn push(
        &mut self,
        position: &Position,
        deadlines: u32,
        push: u32,
    ) -> Result<Option<u32>, Stop> {
        let (board, order) = (self.board, &self.board.order);
        let beneath = if deadlines == Self::NO_DEADLINES {
            &[]
        } else {
            self.deadlines.get(deadlines)
        };
        let later = &self.empties[self
            .empties
            .partition_point(|&op| op < position.eligible()[0])..];
        let next_empty = later.iter().find(|&&op| !order.is_taken(position, op));
        let mut after = beneath.iter().chain(next_empty).copied();
        let Some(pop) = board.removal(board.get(push).value) else {
            let can_be_popped = after.all(|op| {
                self.first_pending_pop
                    .is_some_and(|call| call <= order.limit(op))
            });
            return Ok(can_be_popped.then_some(deadlines));
        };
        // A value that must be pushed before this pop and popped after it has to go in first.
        let goes_beneath = |&other: &u32| {
            let outlasts = || {
                board
                    .removal(board.get(other).value)
                    .map_or(self.first_pending_pop.is_none(), |later| {
                        order.precedes(pop, later)
                    })
            };
            other != push
                && board.get(other).kind == Kind::Insert
                && order.precedes(other, pop)
                && outlasts()
        };
        if after.any(|op| order.precedes(op, pop)) || position.eligible().iter().any(goes_beneath) {
            return Ok(None);
        }
        // The earliest return says it all, but for program order among the pops that tie with it.
        let mut kept: Vec<u32> = beneath
            .iter()
            .copied()
            .filter(|&op| !order.precedes(pop, op))
            .chain([pop])
            .collect();
        kept.sort_unstable();
        let (earliest, has_ties) = (kept[0], !order.is_by_clocks_alone());
        kept.retain(|&op| {
            op == earliest || (has_ties && order.slot(op).ret <= order.limit(earliest))
        });
        Ok(Some(self.deadlines.intern(&kept, 0)?.0))
    }

    pub(super) fn bytes(&self) -> usize {
        self.deadlines.bytes()
    }
}
