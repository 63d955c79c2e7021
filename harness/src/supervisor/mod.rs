//! Runs a subject on threads that may never come back, and outlives them.
//!
//! The caller's thread only supervises: it takes no core from the others, and never enters the
//! subject, so it can still report when they all hang.

pub(crate) mod panics;
pub(crate) mod search;
pub(crate) mod supervision;
pub(crate) mod watchdog;
