//! The one place that chooses between std's primitives and loom's.

#[cfg(loom)]
pub(crate) use modelled::*;
#[cfg(not(loom))]
pub(crate) use real::*;

/// Whether this build runs on loom's model of memory.
pub(crate) const LOOM: bool = cfg!(loom);

/// Asks for the cache line of `address`, which need not be valid. It does nothing off x86-64.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch accesses nothing, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    let _ = address;
}

#[cfg(not(loom))]
mod real {
    pub(crate) use std::alloc::dealloc;
    pub(crate) use std::hint::spin_loop;
    pub(crate) use std::sync::{Arc, Mutex, atomic};
    pub(crate) use std::thread::yield_now;
    pub(crate) use std::thread_local;

    /// std's `UnsafeCell` with loom's interface, which shows where an access ends.
    pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        #[inline(always)]
        pub(crate) fn new(value: T) -> Self {
            Self(value.into())
        }

        #[inline(always)]
        pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
            access(self.0.get())
        }
    }

    /// A `&'static` reference to a value that the whole process shares.
    macro_rules! global {
        ($type:ty = $value:expr) => {{
            static GLOBAL: $type = $value;
            &GLOBAL
        }};
    }
    pub(crate) use global;
}

#[cfg(loom)]
mod modelled {
    pub(crate) use loom::hint::spin_loop;
    pub(crate) use loom::sync::{Arc, Mutex, atomic};
    pub(crate) use loom::thread::yield_now;
    pub(crate) use loom::thread_local;

    /// Frees nothing. An execution must not depend on which addresses the allocator reuses.
    pub(crate) unsafe fn dealloc(_: *mut u8, _: std::alloc::Layout) {}

    /// loom's `UnsafeCell`, whose drop counts as a write: freeing a node too early is then a race.
    pub(crate) struct UnsafeCell<T>(loom::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        #[track_caller]
        pub(crate) fn new(value: T) -> Self {
            Self(loom::cell::UnsafeCell::new(value))
        }

        #[track_caller]
        pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
            self.0.with_mut(access)
        }
    }

    impl<T> Drop for UnsafeCell<T> {
        fn drop(&mut self) {
            if !std::thread::panicking() {
                self.with_mut(|_| ());
            }
        }
    }

    /// A `&'static` reference to a value that one execution shares. It is leaked, because loom
    /// drops its statics before its thread-locals.
    macro_rules! global {
        ($type:ty = $value:expr) => {{
            loom::lazy_static! {
                static ref GLOBAL: &'static $type = Box::leak(Box::new($value));
            }
            *GLOBAL
        }};
    }
    pub(crate) use global;
}
