//! The types that every layer shares. They know nothing of models or engines.

pub(crate) mod budget;
pub(crate) mod diagnosis;
pub(crate) mod error;
pub(crate) mod id;
pub(crate) mod outcome;
pub(crate) mod partitions;
pub mod profile;
pub(crate) mod spec;
pub(crate) mod sub_history;
pub(crate) mod text;
