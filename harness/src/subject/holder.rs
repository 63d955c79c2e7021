//! A handle that keeps a lock's guard from one operation to the next.

use std::fmt;
use std::sync::Arc;

/// Any value that a [`Holder`] keeps until it is released.
pub trait Guard {}

impl<G> Guard for G {}

/// A [handle](crate::Subject::role) that can hold a guard which borrows from the structure.
///
/// ```
/// # use linpoint_harness::{Holder, Subject};
/// Subject::new("mutex", |_| std::sync::Mutex::new(()))
///     .role(1.., |lock, _| Holder::new(lock))
///     .operation("acquire", |_| (), |it, ()| it.hold(|lock| Box::new(lock.lock())))
///     .then("release", |_| (), |it, ()| it.release())
///     .operation("try-acquire", |_| (), |it, ()| {
///         it.try_hold(|lock| Some(Box::new(lock.try_lock().ok()?)))
///     })
///     .then("release", |_| (), |it, ()| it.release());
/// ```
pub struct Holder<T: 'static> {
    /// They borrow from `structure`, so they must be dropped first.
    guards: Vec<Box<dyn Guard>>,
    structure: Arc<T>,
}

impl<T> Holder<T> {
    /// A handle on `structure` that holds nothing.
    #[must_use]
    pub fn new(structure: &Arc<T>) -> Self {
        let (guards, structure) = (Vec::new(), Arc::clone(structure));
        Self { guards, structure }
    }

    /// The structure.
    #[must_use]
    pub fn structure(&self) -> &T {
        &self.structure
    }

    /// Holds the guard that `acquire` gives.
    pub fn hold(&mut self, acquire: impl for<'a> FnOnce(&'a T) -> Box<dyn Guard + 'a>) {
        self.try_hold(|structure| Some(acquire(structure)));
    }

    /// Holds the guard that `acquire` gives, and tells whether there was one.
    pub fn try_hold(
        &mut self,
        acquire: impl for<'a> FnOnce(&'a T) -> Option<Box<dyn Guard + 'a>>,
    ) -> bool {
        // SAFETY: `acquire` works for any lifetime, so only its result can keep the borrow.
        let guard = acquire(unsafe { self.borrowed() });
        guard.map(|guard| self.guards.push(guard)).is_some()
    }

    /// Holds the guard that `acquire` gives when it is awaited.
    pub async fn hold_async(
        &mut self,
        acquire: impl for<'a> AsyncFnOnce(&'a T) -> Box<dyn Guard + 'a>,
    ) {
        // The future may be leaked while it has the borrow, so it has a share of its own.
        let share = Arc::clone(&self.structure);
        // SAFETY: as in `try_hold`. The future that `acquire` makes is dropped before `share`.
        let guard = acquire(unsafe { self.borrowed() }).await;
        self.guards.push(guard);
        drop(share);
    }

    /// Drops the guard that was taken last. Panics if none is held.
    pub fn release(&mut self) {
        drop(self.guards.pop().expect("no guard is held"));
    }

    /// # Safety
    ///
    /// The borrow must end up nowhere but in `guards`.
    unsafe fn borrowed(&self) -> &'static T {
        // SAFETY: the structure does not move, and `structure` outlives `guards`.
        unsafe { &*Arc::as_ptr(&self.structure) }
    }
}

impl<T> fmt::Debug for Holder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Holder")
            .field("guards", &self.guards.len())
            .finish_non_exhaustive()
    }
}
