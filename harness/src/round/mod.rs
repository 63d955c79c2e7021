//! One round, however its threads are run: a scenario is generated, a fresh structure is given its
//! calls, and the history is checked.

pub(crate) mod client;
pub(crate) mod counts;
pub(crate) mod ending;
pub(crate) mod generate;
mod misfit;
pub(crate) mod plan;
pub(crate) mod recording;
mod scripted;
mod waiting;
pub(crate) mod workload;
mod writer;
