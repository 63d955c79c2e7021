//! The calls that LLVM's ThreadSanitizer pass puts in place of, or before, each access.

use std::arch::asm;
use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::{self, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64};

use super::caller::{Caller, export};
use crate::control::Hook;
use crate::event::Instruction;
use crate::execution::{Operation, Request};

/// An ordering in the numbering of C++.
fn ordering(number: c_int) -> Ordering {
    match number {
        0 => Ordering::Relaxed,
        1 | 2 => Ordering::Acquire,
        3 => Ordering::Release,
        4 => Ordering::AcqRel,
        _ => SeqCst,
    }
}

/// An integer that can be atomic.
trait Word: Copy + Into<u128> {
    fn cut(value: u128) -> Self;

    /// Makes the access for real, and gives what it read.
    ///
    /// # Safety
    ///
    /// `address` must be valid for that access.
    unsafe fn perform(address: *mut Self, operation: Operation, ordering: Ordering) -> Self;
}

macro_rules! words {
    ($($word:ty: $atomic:ty),*) => {$(
        impl Word for $word {
            fn cut(value: u128) -> Self {
                value as Self
            }

            #[inline(always)]
            unsafe fn perform(address: *mut Self, operation: Operation, ordering: Ordering) -> Self {
                // SAFETY: the caller's promise.
                let atomic = unsafe { <$atomic>::from_ptr(address) };
                let apply = |old: Self| operation.apply(old.into()).map(Self::cut);
                match operation {
                    Operation::Load => atomic.load(SeqCst),
                    Operation::Store(new) if ordering != SeqCst => {
                        atomic.store(new as Self, Ordering::Release);
                        0
                    }
                    _ => atomic.fetch_update(SeqCst, SeqCst, apply).unwrap_or_else(|old| old),
                }
            }
        }
    )*};
}

words!(u8: AtomicU8, u16: AtomicU16, u32: AtomicU32, u64: AtomicU64);

impl Word for u128 {
    fn cut(value: u128) -> Self {
        value
    }

    unsafe fn perform(address: *mut Self, operation: Operation, _: Ordering) -> Self {
        let mut guess = 0;
        loop {
            let new = operation.apply(guess).unwrap_or(guess);
            let (mut low, mut high) = (guess as u64, (guess >> 64) as u64);
            // SAFETY: the caller's promise. LLVM keeps `rbx` for itself, so it is put back.
            unsafe {
                asm!(
                    "xchg rsi, rbx", "lock cmpxchg16b [rdi]", "mov rbx, rsi",
                    in("rdi") address, inout("rsi") new as u64 => _, in("rcx") (new >> 64) as u64,
                    inout("rax") low, inout("rdx") high, options(nostack),
                );
            }
            let found = u128::from(high) << 64 | u128::from(low);
            if std::mem::replace(&mut guess, found) == found {
                return found;
            }
        }
    }
}

#[inline(always)]
unsafe fn atomic<W: Word>(address: *mut W, operation: Operation, order: c_int, at: Caller) -> W {
    let Some(hook) = Hook::enter_for(address as usize) else {
        // SAFETY: the instrumented code was about to make this access.
        return unsafe { W::perform(address, operation, ordering(order)) };
    };
    let request = Request {
        address: address as usize,
        size: size_of::<W>(),
        operation,
        ordering: ordering(order),
    };
    W::cut(step(&hook, request, at.pc()))
}

#[inline(never)]
fn step(hook: &Hook, mut request: Request, pc: usize) -> u128 {
    let site = hook.with(|execution| execution.approach(pc));
    let is_reordered = hook.with(|execution| execution.announce(&mut request, site));
    hook.suspend();
    hook.with(|execution| execution.atomic(request, site, is_reordered))
}

unsafe extern "C" fn load<W: Word>(address: *mut W, order: c_int, at: Caller) -> W {
    // SAFETY: the instrumented code was about to make this access.
    unsafe { atomic(address, Operation::Load, order, at) }
}

unsafe extern "C" fn store<W: Word>(address: *mut W, value: W, order: c_int, at: Caller) {
    // SAFETY: as in `load`.
    unsafe { atomic(address, Operation::Store(value.into()), order, at) };
}

const UPDATES: [Instruction; 7] = [
    Instruction::Swap,
    Instruction::FetchAdd,
    Instruction::FetchSub,
    Instruction::FetchAnd,
    Instruction::FetchOr,
    Instruction::FetchXor,
    Instruction::FetchNand,
];

unsafe extern "C" fn update<W: Word, const KIND: usize>(
    address: *mut W,
    operand: W,
    order: c_int,
    at: Caller,
) -> W {
    let operation = Operation::Update(UPDATES[KIND], operand.into());
    // SAFETY: as in `load`.
    unsafe { atomic(address, operation, order, at) }
}

unsafe extern "C" fn compare_exchange<W: Word>(
    address: *mut W,
    expected: W,
    new: W,
    success: c_int,
    failure: c_int,
    at: Caller,
) -> W {
    let operation = Operation::CompareExchange {
        expected: expected.into(),
        new: new.into(),
        failure: ordering(failure),
    };
    // SAFETY: as in `load`.
    unsafe { atomic(address, operation, success, at) }
}

extern "C" fn fence(order: c_int, at: Caller) {
    match Hook::enter() {
        Some(hook) => hook.with(|execution| execution.fence(ordering(order), at.pc())),
        None if ordering(order) == SeqCst => std::sync::atomic::fence(SeqCst),
        None => {}
    }
}

extern "C" fn compiler_fence(order: c_int, _: Caller) {
    if let Some(hook) = Hook::enter().filter(|_| ordering(order) == SeqCst) {
        hook.with(|execution| execution.compiler_fence());
    }
}

/// A longer access than this has a wild length, and is about to crash.
const LONGEST_ACCESS: usize = 1 << 32;

#[inline(always)]
pub(super) fn plain_range(address: usize, size: usize, writes: bool, at: Caller) {
    if let Some(hook) = Hook::enter_for(address) {
        record_plain(&hook, address, size, writes, at.pc());
    }
}

#[inline(never)]
fn record_plain(hook: &Hook, address: usize, size: usize, writes: bool, pc: usize) {
    if (1..LONGEST_ACCESS).contains(&size)
        && let Some(end) = address.checked_add(size + size_of::<u64>())
    {
        if hook.with(|execution| execution.follows_pointer(address)) {
            let site = hook.with(|execution| execution.approach(pc));
            hook.suspend();
            hook.with(|execution| execution.count_step(site, address, 0));
        }
        hook.with(|execution| execution.plain(address..end - size_of::<u64>(), writes, pc));
    }
}

extern "C" fn plain<const SIZE: usize, const WRITES: bool>(address: usize, at: Caller) {
    plain_range(address, SIZE, WRITES, at);
}

extern "C" fn volatile<const SIZE: usize, const WRITES: bool>(address: usize, at: Caller) {
    if let Some(hook) = Hook::enter_for(address) {
        let site = hook.with(|execution| execution.approach(at.pc()));
        hook.suspend();
        let range = address..address.saturating_add(SIZE);
        hook.with(|execution| execution.volatile(range, WRITES, site));
    }
}

unsafe extern "C" fn copy(
    to: *mut c_void,
    from: *const c_void,
    size: usize,
    at: Caller,
) -> *mut c_void {
    plain_range(from as usize, size, false, at);
    plain_range(to as usize, size, true, at);
    // SAFETY: the instrumented code was about to make this copy.
    unsafe { libc::memmove(to, from, size) }
}

unsafe extern "C" fn fill(to: *mut c_void, byte: c_int, size: usize, at: Caller) -> *mut c_void {
    plain_range(to as usize, size, true, at);
    // SAFETY: the instrumented code was about to make this write.
    unsafe { libc::memset(to, byte, size) }
}

macro_rules! export_sizes {
    ($($word:ty: $bits:literal $bytes:literal),*) => {$(
        export! {
            concat!("__tsan_atomic", $bits, "_load") => load::<$word>;
            concat!("__tsan_atomic", $bits, "_store") => store::<$word>;
            concat!("__tsan_atomic", $bits, "_exchange") => update::<$word, 0>;
            concat!("__tsan_atomic", $bits, "_fetch_add") => update::<$word, 1>;
            concat!("__tsan_atomic", $bits, "_fetch_sub") => update::<$word, 2>;
            concat!("__tsan_atomic", $bits, "_fetch_and") => update::<$word, 3>;
            concat!("__tsan_atomic", $bits, "_fetch_or") => update::<$word, 4>;
            concat!("__tsan_atomic", $bits, "_fetch_xor") => update::<$word, 5>;
            concat!("__tsan_atomic", $bits, "_fetch_nand") => update::<$word, 6>;
            concat!("__tsan_atomic", $bits, "_compare_exchange_val") => compare_exchange::<$word>;
            concat!("__tsan_read", $bytes) => plain::<$bytes, false>;
            concat!("__tsan_write", $bytes) => plain::<$bytes, true>;
            concat!("__tsan_unaligned_read", $bytes) => plain::<$bytes, false>;
            concat!("__tsan_unaligned_write", $bytes) => plain::<$bytes, true>;
            concat!("__tsan_volatile_read", $bytes) => volatile::<$bytes, false>;
            concat!("__tsan_volatile_write", $bytes) => volatile::<$bytes, true>;
            concat!("__tsan_unaligned_volatile_read", $bytes) => volatile::<$bytes, false>;
            concat!("__tsan_unaligned_volatile_write", $bytes) => volatile::<$bytes, true>;
        }
    )*};
}

export_sizes!(u8: 8 1, u16: 16 2, u32: 32 4, u64: 64 8, u128: 128 16);

export! {
    "__tsan_atomic_thread_fence" => fence;
    "__tsan_atomic_signal_fence" => compiler_fence;
    "__tsan_memcpy" => copy;
    "__tsan_memmove" => copy;
    "__tsan_memset" => fill;
}
