//! Which operations must come before which, and how far a search has got among them.

pub(super) mod frontier;
pub(super) mod interval;
pub(super) mod partial_order;
pub(super) mod pending;
pub(crate) mod precedence;
