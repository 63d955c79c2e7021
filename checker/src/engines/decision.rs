//! What every engine gives back.

use crate::types::outcome::Witness;
use crate::types::sub_history::OpNumber;

/// Whether a sub-history has a legal order.
pub(crate) enum Decision {
    /// The witness has not been verified yet.
    Valid(Witness),
    /// Suspects: some operations near the fault, the likeliest first. They only tell the shrinker
    /// where to look.
    Invalid(Vec<OpNumber>),
}

impl Decision {
    /// Valid in this order, in which no operation had a choice of outcomes.
    pub(crate) fn valid(order: Vec<OpNumber>) -> Decision {
        let choices = Vec::new();
        Decision::Valid(Witness { order, choices })
    }

    pub(crate) fn invalid(suspect: OpNumber) -> Decision {
        Decision::Invalid(vec![suspect])
    }

    pub(crate) fn is_invalid(&self) -> bool {
        matches!(self, Decision::Invalid(_))
    }
}
