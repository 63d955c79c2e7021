//! Thin atomics: write a structure once, and run it natively, with jitter, under a controlled
//! schedule or under loom.
//!
//! Each type here takes a [`Mode`], whose hooks run around every shared access. The default,
//! [`Native`], has empty hooks and no data, so it compiles to std's atomics. Under `--cfg loom`
//! the same types are built on loom's.
//!
//! # Examples
//!
//! ```
//! use linpoint_structures::sync::{AtomicBool, Mode, Native, Ordering, spin_until};
//!
//! struct Lock<M: Mode = Native>(AtomicBool<M>);
//!
//! impl<M: Mode> Lock<M> {
//!     fn lock(&self) {
//!         spin_until::<M>(|| !self.0.swap(true, Ordering::Acquire));
//!     }
//! }
//!
//! let lock: Lock = Lock(AtomicBool::new(false).named("held"));
//! lock.lock();
//! assert!(lock.0.load(Ordering::Relaxed));
//! ```

mod access;
mod atomic;
mod mode;
pub(crate) mod primitive;
mod spin;

pub use std::sync::atomic::Ordering;

pub use access::{Access, AccessKind, Label, LabelStore, Mark, Notation, Site};
pub use atomic::{Atomic, AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, Word, fence};
pub use mode::{Mode, Native};
pub use spin::{Backoff, spin_until};
