//! The algorithms that decide one sub-history, and the verifier that checks their witnesses.
//!
//! Start at [`choice`], which says which of [`monitors`], [`bounds`], [`local_search`], [`guided`] and
//! [`search`] runs when.

pub(crate) mod bounds;
pub(crate) mod choice;
mod collections;
pub(crate) mod decision;
pub(crate) mod dyn_binding;
mod first_members;
mod guided;
mod intern;
mod local_search;
pub(crate) mod machine;
mod monitors;
pub(crate) mod order;
mod portfolio;
pub(crate) mod question;
mod random;
pub(crate) mod search;
pub(crate) mod transactions;
pub(crate) mod verify;
