//! How a spec reads a history, and what a built-in model tells the engines beyond its spec.

pub(crate) mod collection;
mod collection_fault;
pub(crate) mod commands;
pub(crate) mod contents;
pub(crate) mod custom;
pub(crate) mod data_type;
pub(crate) mod holds;
pub(crate) mod reading;
pub(crate) mod traits;
pub(crate) mod translation;
pub(crate) mod value_bundles;
