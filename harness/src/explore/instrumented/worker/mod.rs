//! What runs in the instrumented program.
//!
//! From the bottom up: the [`executor`] runs one schedule on a machine. [`places`], [`names`],
//! [`faults`] and [`interleaving`] put it into words. [`batches`] says what to try, [`diagnosis`]
//! takes over a failure, and the [`pool`] spreads batches over processes.

mod batches;
mod diagnosis;
mod executor;
mod explain;
mod faults;
mod interleaving;
mod names;
mod places;
mod pool;
mod threads;

pub(super) use pool::serve;
