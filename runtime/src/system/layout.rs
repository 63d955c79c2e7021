//! The machine's regions of memory. They are at fixed addresses, so that code which hashes or
//! compares pointers takes the same steps in every process.

use std::io;
use std::ops::Range;

use crate::thread::MOST_THREADS;

pub(crate) const PAGE: usize = 4096;
/// The room for one thread's guard, stack and thread-locals.
pub(crate) const SLOT: usize = 16 << 20;

/// Far from where Linux puts a program, its heap, its libraries and its stack.
const BASE: usize = 0x2000_0000_0000;
const GIB: usize = 1 << 30;

pub(crate) const SUBJECT_HEAP: Range<usize> = BASE..BASE + 4 * GIB;
pub(crate) const STACKS: Range<usize> = BASE + 8 * GIB..BASE + 8 * GIB + MOST_THREADS * SLOT;
pub(crate) const HOST_HEAP: Range<usize> = BASE + 16 * GIB..BASE + 32 * GIB;

/// Maps zeroed pages, which take memory only once they are touched.
pub(crate) fn reserve(range: &Range<usize>) -> io::Result<()> {
    let flags =
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_FIXED_NOREPLACE;
    let protection = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: the flags forbid replacing an existing mapping.
    let start = unsafe { libc::mmap(range.start as *mut _, range.len(), protection, flags, -1, 0) };
    match start as usize == range.start {
        true => Ok(()),
        false => Err(io::Error::last_os_error()),
    }
}

/// Sets the protection of the pages that hold `range`.
///
/// # Safety
///
/// Whatever uses those pages must be able to cope.
pub(crate) unsafe fn protect(range: &Range<usize>, protection: i32) -> io::Result<()> {
    let start = range.start / PAGE * PAGE;
    // SAFETY: the caller's promise.
    match unsafe { libc::mprotect(start as *mut _, range.end - start, protection) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
