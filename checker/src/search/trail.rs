//! Remembers where a failing search got furthest, to explain the failure.

use super::{Machine, Order, Position};
use crate::Witness;
use crate::explain::Diagnosis;
use crate::part::NONE;

const MAX_STATES: usize = 8;

#[derive(Default)]
pub(super) struct Trail {
    /// How far the search got, by a measure that the caller chooses.
    reach: Option<u32>,
    /// The states of the culprit's cell that were seen there.
    states: Vec<u32>,
    /// The longest path there, as (operation, choice), and what could have come next in which state.
    path: Vec<(u32, u32)>,
    next: Vec<(u32, u32)>,
    /// How much of `path` the search's own path still shares.
    shared: usize,
}

impl Trail {
    pub(super) fn retreat(&mut self, length: usize) {
        self.shared = self.shared.min(length);
    }

    pub(super) fn visit(
        &mut self,
        reach: u32,
        position: &Position,
        path: &[(u32, u32)],
        state_for: impl Fn(u32) -> u32,
    ) {
        if Some(reach) < self.reach {
            return;
        }
        let is_further = Some(reach) > self.reach;
        if is_further {
            self.reach = Some(reach);
            self.states.clear();
        }
        let culprit = position.eligible()[0];
        if !is_further && self.next.first().map_or(NONE, |next| next.0) != culprit {
            return;
        }
        if self.states.len() < MAX_STATES && !self.states.contains(&state_for(culprit)) {
            self.states.push(state_for(culprit));
        }
        if is_further || path.len() > self.path.len() {
            self.path.truncate(self.shared);
            self.path.extend_from_slice(&path[self.shared..]);
            self.shared = path.len();
            self.next = position
                .eligible()
                .iter()
                .map(|&op| (op, state_for(op)))
                .collect();
        }
    }

    pub(super) fn diagnosis(self, machine: &dyn Machine, order: &Order) -> Option<Diagnosis> {
        let &(culprit, _) = self.next.first()?;
        let rejection =
            |&(op, state): &(u32, u32)| Some((order.slot(op).number, machine.refusal(state, op)?));
        Some(Diagnosis {
            culprit: order.slot(culprit).number,
            states: self
                .states
                .iter()
                .map(|&state| machine.describe(state))
                .collect(),
            has_more_states: self.states.len() == MAX_STATES,
            refusals: self
                .states
                .iter()
                .filter_map(|&state| machine.refusal(state, culprit))
                .collect(),
            rejections: self.next.iter().filter_map(rejection).collect(),
            prefix: witness(order, &self.path),
        })
    }
}

/// The witness of a path of (operation, choice).
pub(super) fn witness(order: &Order, path: &[(u32, u32)]) -> Witness {
    let numbered = path
        .iter()
        .map(|&(op, choice)| (order.slot(op).number, choice));
    Witness {
        order: numbered.clone().map(|(number, _)| number).collect(),
        choices: numbered.filter(|&(_, choice)| choice != 0).collect(),
    }
}
