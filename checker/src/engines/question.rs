//! What an engine is asked.

use super::dyn_binding::DynBinding;
use super::order::precedence::Precedence;
use crate::types::partitions::Partitions;
use crate::types::sub_history::SubHistory;

/// Whether the sub-history has a legal order that respects the precedence.
#[derive(Copy, Clone)]
pub(crate) struct Question<'a> {
    pub(crate) binding: &'a dyn DynBinding,
    pub(crate) partitions: &'a Partitions,
    pub(crate) sub_history: &'a SubHistory<'a>,
    pub(crate) precedence: Precedence,
}

/// Which engines may answer.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) enum Engines {
    Fastest,
    /// The general search alone.
    SearchOnly,
    /// All, with no turn for a complete search until the others have had one.
    Thorough,
}
