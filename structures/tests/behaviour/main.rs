//! The structures as their users see them. Linearizability is tested by the `linpoint` package.

#![cfg(not(loom))]

mod drops;
mod modes;
mod orderings;
mod pools;
mod sequential;
mod threads;
mod traits;
