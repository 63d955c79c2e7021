//! Reductions that cost time at every node, and so are used only once a search has to backtrack.

use crate::engines::machine::{Machine, StateId};
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::types::id::IdVec;
use crate::types::outcome::Choice;
use crate::types::sub_history::OpIndex;

/// Which operations are equal.
///
/// Where the clocks give the whole order, a witness that takes one minimal operation now and an
/// equal one later can swap the two, if the other returns sooner. So only the soonest is tried, and
/// 64 calls of `acquire` are one move. A pending operation returns last, and has no result to keep.
pub(super) struct Equals(IdVec<OpIndex, [OpIndex; 2]>);

impl Equals {
    /// `None` if that would rule out nothing.
    pub(super) fn new(machine: &dyn Machine, order: &PartialOrder) -> Option<Equals> {
        let firsts = order.is_by_clocks_alone().then(|| machine.first_equals())?;
        let has_equals = firsts.with_ids().any(|(op, firsts)| firsts[0] != op);
        has_equals.then_some(Equals(firsts))
    }

    /// Whether another minimal operation can do all that this one can.
    #[inline]
    pub(super) fn has_better(
        &self,
        machine: &mut dyn Machine,
        order: &PartialOrder,
        frontier: &Frontier,
        (state, op, choice): (StateId, OpIndex, Choice),
    ) -> bool {
        let mut sooner = frontier.minimal().iter().take_while(|&&other| other < op);
        match order.is_completed(op) {
            true => sooner.any(|&other| self.0[other][1] == self.0[op][1]),
            false => sooner.any(|&other| {
                self.0[other][0] == self.0[op][0] && machine.step(state, other, choice).is_some()
            }),
        }
    }
}
