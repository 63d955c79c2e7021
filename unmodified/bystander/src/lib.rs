//! A member of the workspace that does not use linpoint. In an instrumented build it gets the hooks
//! that do only what they stand for, and must behave as it always does.
//!
//! ```
//! assert_eq!(bystander::count_on_threads(), 4_000);
//! ```

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

pub fn count_on_threads() -> u32 {
    let count = AtomicU32::new(0);
    let add = || (0..1_000).for_each(|_| _ = count.fetch_add(1, SeqCst));
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(add)));
    count.into_inner()
}

/// Asserts the result of each kind of access on atomics of each size.
pub fn check_every_access() {
    macro_rules! check {
        ($($atomic:ident: $word:ty),*) => {$(
            let atomics = [0b1100, 7].map(std::sync::atomic::$atomic::new);
            let [atomic, neighbour] = std::hint::black_box(&atomics);
            assert_eq!(atomic.fetch_and(0b1010, SeqCst), 0b1100);
            assert_eq!(atomic.fetch_or(0b1001, SeqCst), 0b1000);
            assert_eq!(atomic.fetch_xor(0b0011, SeqCst), 0b1001);
            assert_eq!(atomic.fetch_nand(0b0110, SeqCst), 0b1010);
            assert_eq!(atomic.fetch_add(4, SeqCst), !0b0010);
            assert_eq!(atomic.fetch_sub(2, SeqCst), 1);
            assert_eq!(atomic.swap(5, SeqCst), <$word>::MAX);
            assert_eq!(atomic.compare_exchange(4, 6, SeqCst, SeqCst), Err(5));
            assert_eq!(atomic.compare_exchange(5, 6, SeqCst, SeqCst), Ok(5));
            assert_eq!(atomic.fetch_max(8, SeqCst), 6);
            assert_eq!(atomic.load(SeqCst), 8);
            atomic.store(9, SeqCst);
            assert_eq!((atomic.load(SeqCst), neighbour.load(SeqCst)), (9, 7));
        )*};
    }
    check!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64);
}

#[test]
fn atomics_and_threads_work_as_ever() {
    check_every_access();
    assert_eq!(count_on_threads(), 4_000);
    assert_eq!(env!("FROM_THE_BUILD_SCRIPT"), "7");
}

#[test]
#[should_panic = "overflow"]
fn the_profile_s_checks_stay_on() {
    let _ = std::hint::black_box(u8::MAX) + 1;
}
