//! Sequential consistency for models that need it.

use linpoint_structures::sync::{Access, AccessKind, Mode, Ordering};

/// loom gives `SeqCst` accesses no more than acquire and release, but does model `SeqCst` fences.
/// This mode puts one after each `SeqCst` store, as a compiler does for x86.
pub(crate) struct Fenced;

// SAFETY: it only adds fences.
unsafe impl Mode for Fenced {
    type Label = ();

    fn after(access: &Access) {
        if (access.site.kind, access.site.ordering) == (AccessKind::Store, Ordering::SeqCst) {
            loom::sync::atomic::fence(Ordering::SeqCst);
        }
    }
}
