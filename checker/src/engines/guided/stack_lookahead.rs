//! For a stack with distinct values: a value is pushed only if it can be popped before those beneath.

use foldhash::HashMap;

use super::collection_history::{CollectionHistory, Kind};
use crate::engines::intern::SliceInterner;
use crate::engines::order::frontier::Frontier;
use crate::types::budget::Stop;
use crate::types::id::{IdVec, Maybe, Word, id, id_range};
use crate::types::outcome::Witness;
use crate::types::sub_history::{OpIndex, OpNumber};

id! {
    /// An interned set of the pops, of values on the stack, that can matter to a later push.
    pub(super) struct Deadlines;
    /// A place in the order in which operations are tried.
    pub(super) struct Turn;
}

pub(crate) struct StackLookahead<'a> {
    history: &'a CollectionHistory,
    deadlines: SliceInterner<Deadlines>,
    /// The "empty" answers, by return.
    empties: Vec<OpIndex>,
    first_pending_pop: Option<u64>,
    /// Each operation's place in a monitor's witness. Empty if there is none.
    turns: IdVec<OpIndex, Maybe<Turn>>,
}

impl<'a> StackLookahead<'a> {
    pub(crate) fn new(
        history: &'a CollectionHistory,
        hint: Option<&Witness>,
    ) -> StackLookahead<'a> {
        let turns = hint.map(|hint| {
            let turns: HashMap<OpNumber, Turn> = hint
                .order
                .iter()
                .copied()
                .zip(id_range(0..hint.order.len()))
                .collect();
            history
                .order
                .numbers()
                .map(|number| turns.get(&number).copied().into())
                .collect()
        });
        let is_empty = |&op: &OpIndex| history.label(op).kind == Kind::Empty;
        StackLookahead {
            history,
            deadlines: SliceInterner::with_capacity(16),
            empties: history.order.completed().filter(is_empty).collect(),
            first_pending_pop: history.pending_removal_calls().first().copied(),
            turns: turns.unwrap_or_default(),
        }
    }

    /// Operations are tried in the hint's order, with those that it left out last, or else by return.
    pub(super) fn turn(&self, op: OpIndex) -> Maybe<Turn> {
        self.turns
            .get(op)
            .copied()
            .unwrap_or(Turn::new(op.index()).into())
    }

    /// The deadlines after this push, or `None` if it cannot be part of a witness.
    pub(super) fn push(
        &mut self,
        frontier: &Frontier,
        deadlines: Maybe<Deadlines>,
        push: OpIndex,
    ) -> Result<Option<Maybe<Deadlines>>, Stop> {
        let (history, order) = (self.history, &self.history.order);
        let beneath = deadlines
            .get()
            .map_or(&[][..], |set| self.deadlines.get(set));
        let beneath = beneath.iter().map(|&word| OpIndex::from_word(word));
        // What returns before the first minimal operation has been taken.
        let taken = self
            .empties
            .partition_point(|&op| op < frontier.minimal()[0]);
        let mut later_empties = self.empties[taken..].iter().copied();
        let next_empty = later_empties.find(|&op| !frontier.is_taken(order, op));
        // None of these can take effect while the new value is on the stack.
        let mut blocked = beneath.clone().chain(next_empty);
        let Some(pop) = history.removal(push) else {
            let can_be_popped = blocked.all(|op| {
                self.first_pending_pop
                    .is_some_and(|call| call <= order.limit(op))
            });
            return Ok(can_be_popped.then_some(deadlines));
        };
        // A value that must be pushed before this pop and popped after it has to go in first.
        let goes_beneath = |&other: &OpIndex| {
            let outlasts = || match history.removal(other) {
                Some(later) => order.precedes(pop, later),
                None => self.first_pending_pop.is_none(),
            };
            other != push
                && history.label(other).kind == Kind::Insert
                && order.precedes(other, pop)
                && outlasts()
        };
        if blocked.any(|op| order.precedes(op, pop)) || frontier.minimal().iter().any(goes_beneath)
        {
            return Ok(None);
        }
        // The earliest return says it all, but for program order among the pops that tie with it.
        // Keeping no more lets more stacks share a top.
        let mut kept: Vec<OpIndex> = beneath
            .filter(|&op| !order.precedes(pop, op))
            .chain([pop])
            .collect();
        kept.sort_unstable();
        let (earliest, has_ties) = (kept[0], !order.is_by_clocks_alone());
        kept.retain(|&op| op == earliest || (has_ties && order[op].ret <= order.limit(earliest)));
        let words: Vec<u32> = kept.into_iter().map(Word::word).collect();
        Ok(Some(self.deadlines.intern(&words, ())?.0.into()))
    }

    pub(super) fn bytes(&self) -> usize {
        self.deadlines.bytes()
    }
}
