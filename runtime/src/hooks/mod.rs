//! The functions that instrumented code calls, and the handlers of its signals.
//!
//! Outside a machine, and for the host, each does only what it stands for. `build/fallback.s`
//! does the same in a program that does not link this crate.

mod accesses;
mod allocation;
mod caller;
mod environment;
mod locks;
pub(crate) mod signals;
pub(crate) mod threads;
mod waiting;
