//! The executor for subjects on shuttle's atomics and locks, or on linpoint's own in [`Traced`]
//! mode. Their threads are coroutines on one OS thread.

mod context;
mod event;
mod executor;
mod hooks;
mod interleaving;

pub(super) use executor::ShuttleExecutor;
pub use hooks::Traced;
