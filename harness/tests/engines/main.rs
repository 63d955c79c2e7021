//! The harness as a user meets it, on small structures written for the purpose.

mod description;
mod ends;
mod explore;
#[cfg(feature = "loom")]
mod loom;
mod promises;
mod reference;
mod replay;
mod stress;
mod waiting;
