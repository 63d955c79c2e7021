//! The operations that a search has put in order.

use crate::engines::order::partial_order::PartialOrder;
use crate::types::outcome::{Choice, Witness};
use crate::types::sub_history::OpIndex;

/// An operation, and which of its outcomes it had.
#[derive(Copy, Clone)]
pub(super) struct PathStep {
    pub(super) op: OpIndex,
    pub(super) choice: Choice,
}

pub(super) fn witness_of(order: &PartialOrder, path: &[PathStep]) -> Witness {
    let numbered = path.iter().map(|step| (order[step.op].number, step.choice));
    Witness {
        order: numbered.clone().map(|(number, _)| number).collect(),
        choices: numbered
            .filter(|&(_, choice)| choice != Choice::FIRST)
            .collect(),
    }
}
