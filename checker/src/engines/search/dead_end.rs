//! Remembers where a failing search got furthest, to explain the failure.

use super::path::PathStep;
use super::path::witness_of;
use crate::engines::machine::{Machine, StateId};
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::types::diagnosis::Diagnosis;
use crate::types::sub_history::OpIndex;

/// A message shows only a few states, and says so if there are more.
const MAX_STATES: usize = 8;

#[derive(Default)]
pub(super) struct DeadEnd {
    /// How far the search got, by a measure that the caller chooses.
    progress: Option<usize>,
    /// The states of the culprit's partition that were seen there.
    states: Vec<StateId>,
    /// The longest path there, and what could have come next in which state.
    path: Vec<PathStep>,
    next: Vec<(OpIndex, StateId)>,
    /// How much of `path` the search's own path still shares.
    shared: usize,
}

impl DeadEnd {
    pub(super) fn backtrack(&mut self, length: usize) {
        self.shared = self.shared.min(length);
    }

    pub(super) fn visit(
        &mut self,
        progress: usize,
        frontier: &Frontier,
        path: &[PathStep],
        state_for: impl Fn(OpIndex) -> StateId,
    ) {
        if Some(progress) < self.progress {
            return;
        }
        let is_further = Some(progress) > self.progress;
        if is_further {
            self.progress = Some(progress);
            self.states.clear();
        }
        // Nodes that got equally far may be stuck at different operations. The first is kept.
        let culprit = frontier.minimal()[0];
        if !is_further && self.next.first().is_none_or(|&(op, _)| op != culprit) {
            return;
        }
        if self.states.len() < MAX_STATES && !self.states.contains(&state_for(culprit)) {
            self.states.push(state_for(culprit));
        }
        if is_further || path.len() > self.path.len() {
            // Copying the whole path at each new record would take quadratic time.
            self.path.truncate(self.shared);
            self.path.extend_from_slice(&path[self.shared..]);
            self.shared = path.len();
            self.next = frontier
                .minimal()
                .iter()
                .map(|&op| (op, state_for(op)))
                .collect();
        }
    }

    pub(super) fn diagnosis(
        self,
        machine: &dyn Machine,
        order: &PartialOrder,
    ) -> Option<Diagnosis> {
        let &(culprit, _) = self.next.first()?;
        let rejection = |&(op, state): &(OpIndex, StateId)| {
            Some((order[op].number, machine.refusal(state, op)?))
        };
        let states = || self.states.iter().copied();
        Some(Diagnosis {
            culprit: order[culprit].number,
            states: states().map(|state| machine.describe(state)).collect(),
            has_more_states: self.states.len() == MAX_STATES,
            refusals: states()
                .filter_map(|state| machine.refusal(state, culprit))
                .collect(),
            rejections: self.next.iter().filter_map(rejection).collect(),
            prefix: witness_of(order, &self.path),
        })
    }
}
