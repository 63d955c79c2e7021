//! The state of one execution. Nothing here switches threads.

mod accesses;
mod allocation;
mod repeats;
mod sites;
mod state;
mod waiting;

pub(crate) use accesses::{Operation, Request};
pub(crate) use state::{Execution, Wait};
