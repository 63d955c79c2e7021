//! Freeing a node that another thread may still be reading.
//!
//! The textbook structures use epochs, from crossbeam-epoch. The fast ones use hazard pointers,
//! which a thread can keep from one operation to the next. None of this is a step of an algorithm,
//! so none of it passes through the mode's hooks.

mod garbage;
mod hazard;
mod leftovers;
mod limbo;
mod spares;

pub(crate) use hazard::{Hazard, Hazards};
pub(crate) use limbo::{Limbo, Retire};
pub(crate) use spares::Spares;

/// Frees `node` once every thread that is pinned now has unpinned.
///
/// # Safety
///
/// `node` came from a `Box`, has been unlinked, and is retired once. Dropping it touches no value
/// of the user's, so that it may happen on any thread and at any later time.
#[inline]
pub(crate) unsafe fn free_after_epoch<N>(guard: &crossbeam_epoch::Guard, node: *mut N) {
    // SAFETY: only threads that are pinned now can still reach the node.
    unsafe { guard.defer_unchecked(move || drop(Box::from_raw(node))) }
    // A model is too short to fill a batch.
    if crate::sync::primitive::LOOM {
        guard.flush();
    }
}
