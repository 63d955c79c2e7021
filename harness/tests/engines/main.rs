//! The harness as a user meets it, on small structures written for the purpose.

mod description;
mod explore;
#[cfg(feature = "loom")]
mod loom;
mod replay;
mod stress;
