//! The one place that chooses between std's primitives and loom's.

#[cfg(loom)]
pub(crate) use loom::{hint::spin_loop, sync::atomic, thread::yield_now};
#[cfg(not(loom))]
pub(crate) use std::{hint::spin_loop, sync::atomic, thread::yield_now};

/// Whether this build runs on loom's model of memory.
pub(crate) const LOOM: bool = cfg!(loom);
