//! The structures as their users see them. Linearizability is tested by the `linpoint` package.

#![cfg(not(loom))]

mod drops;
mod ledger;
mod modes;
mod orderings;
mod pools;
mod sequential;
mod skip_map;
mod threads;
mod traits;
