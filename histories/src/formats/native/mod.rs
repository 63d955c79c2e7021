//! The native format: JSON Lines, version 1.

pub(super) mod fields;
pub(super) mod read;
mod shapes;
pub(super) mod write;
