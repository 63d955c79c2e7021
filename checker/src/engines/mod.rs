//! The algorithms that decide one sub-history, and the verifier that checks their witnesses.
//!
//! Start at [`choice`], which says which of [`monitors`], [`guided`] and [`search`] runs when.

pub(crate) mod choice;
pub(crate) mod decision;
pub(crate) mod dyn_binding;
mod guided;
mod intern;
pub(crate) mod machine;
mod monitors;
pub(crate) mod order;
pub(crate) mod search;
pub(crate) mod transactions;
pub(crate) mod verify;
