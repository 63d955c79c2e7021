//! What a search learns about a fault, before it is put into words.

use super::outcome::Witness;
use super::sub_history::OpNumber;
use super::text::MAX_ALTERNATIVES;

/// Where every legal order of an invalid sub-history gets stuck.
pub(crate) struct Diagnosis {
    /// The operation that no order gets past.
    pub(crate) culprit: OpNumber,
    /// The states in which it was tried, and why it failed in each.
    pub(crate) states: Vec<String>,
    pub(crate) refusals: Vec<Refusal>,
    /// Whether `states` may be only some of them.
    pub(crate) has_more_states: bool,
    /// A legal order up to the culprit, and why operations that could follow it fail.
    pub(crate) prefix: Witness,
    pub(crate) rejections: Vec<(OpNumber, Refusal)>,
}

impl Diagnosis {
    /// The distinct results that the culprit could have given.
    pub(crate) fn results(&self) -> Vec<&str> {
        let mut results = Vec::new();
        for refusal in &self.refusals {
            let Refusal::Returns(returns) = refusal else {
                continue;
            };
            for result in returns.iter().take(MAX_ALTERNATIVES + 1) {
                if !results.contains(&result.as_str()) {
                    results.push(result.as_str());
                }
            }
        }
        results
    }
}

/// Why an operation cannot take effect in some state.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Refusal {
    Blocks,
    /// It would give one of these results.
    Returns(Vec<String>),
}
