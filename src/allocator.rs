//! An allocator that asks Linux for huge pages behind large blocks.
//!
//! A long history and the checker's tables are each written once and then freed, so faulting them
//! in 4 KiB at a time can cost more than the work on them. Most distributions give huge pages only
//! to memory that asks. Small blocks go to the system's allocator as usual.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

/// The size of a huge page on x86-64, and on ARM with 4 KiB pages.
const HUGE_PAGE: usize = 2 << 20;
/// A multiple of the ordinary page size on every Linux system.
const PAGE: usize = 64 << 10;
/// The smallest page size, and so the alignment that a mapping keeps when it moves.
const ALIGNMENT: usize = 4 << 10;

#[derive(Debug)]
pub(crate) struct HugePages;

/// The length of a block's own mapping, if it is large enough to get one.
#[inline]
fn mapped_length(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE_PAGE && align <= ALIGNMENT).then(|| size.next_multiple_of(PAGE))
}

/// Maps `length` zeroed bytes that start at a huge page, or gives null.
#[cold]
fn map(length: usize) -> *mut u8 {
    let protection = libc::PROT_READ | libc::PROT_WRITE;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: a new anonymous mapping, at an address of the kernel's choice, disturbs nothing.
    let start = unsafe {
        libc::mmap(
            ptr::null_mut(),
            length + HUGE_PAGE,
            protection,
            flags,
            -1,
            0,
        )
    };
    if start == libc::MAP_FAILED {
        return ptr::null_mut();
    }
    let slack = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    // SAFETY: `slack < HUGE_PAGE`, so all three ranges lie in the new mapping, which nothing else
    // knows of. If one of these calls fails, only address space or speed is lost.
    unsafe {
        let block = start.byte_add(slack);
        if slack > 0 {
            libc::munmap(start, slack);
        }
        libc::munmap(block.byte_add(length), HUGE_PAGE - slack);
        libc::madvise(block, length, libc::MADV_HUGEPAGE);
        block.cast()
    }
}

// SAFETY: a block's layout alone decides whether it is a mapping or the system's, and callers give
// the same layout back. A mapping is zeroed, at least as long as asked, and aligned to `ALIGNMENT`.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match mapped_length(layout.size(), layout.align()) {
            Some(length) => map(length),
            // SAFETY: the caller's promises are those that `System` needs.
            None => unsafe { System.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        match mapped_length(layout.size(), layout.align()) {
            Some(length) => map(length),
            // SAFETY: as in `alloc`.
            None => unsafe { System.alloc_zeroed(layout) },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped_length(layout.size(), layout.align()) {
            // SAFETY: the block is a mapping of this length, and the caller is done with it.
            Some(length) => _ = unsafe { libc::munmap(block.cast(), length) },
            // SAFETY: the block came from `System` with this layout.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let align = layout.align();
        match (
            mapped_length(layout.size(), align),
            mapped_length(size, align),
        ) {
            // SAFETY: the block came from `System` with this layout.
            (None, None) => unsafe { System.realloc(block, layout, size) },
            (Some(old), Some(new)) => {
                // SAFETY: the block is a mapping of length `old`. The kernel moves its pages
                // without copying them, and leaves it as it was if it fails.
                let moved = unsafe { libc::mremap(block.cast(), old, new, libc::MREMAP_MAYMOVE) };
                if moved == libc::MAP_FAILED {
                    ptr::null_mut()
                } else {
                    moved.cast()
                }
            }
            // SAFETY: the caller promises that `size` makes a valid layout with this alignment.
            // The two blocks are distinct, and each holds the bytes that are copied.
            _ => unsafe {
                let new = self.alloc(Layout::from_size_align_unchecked(size, align));
                if !new.is_null() {
                    ptr::copy_nonoverlapping(block, new, size.min(layout.size()));
                    self.dealloc(block, layout);
                }
                new
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::HUGE_PAGE;

    #[test]
    fn contents_survive_growing_and_shrinking_across_the_threshold() {
        let pattern = |at: usize| (at % 251) as u8;
        let mut bytes = Vec::new();
        for size in [
            100,
            HUGE_PAGE,
            3 * HUGE_PAGE + 1,
            HUGE_PAGE + 7,
            HUGE_PAGE - 1,
            10,
        ] {
            bytes.truncate(size);
            bytes.reserve_exact(size - bytes.len());
            bytes.extend((bytes.len()..size).map(pattern));
            bytes.shrink_to_fit();
            assert!(
                bytes
                    .iter()
                    .enumerate()
                    .all(|(at, &byte)| byte == pattern(at)),
                "{size}"
            );
        }
    }

    #[test]
    fn a_large_zeroed_block_is_zero_and_starts_at_a_huge_page() {
        let bytes = std::hint::black_box(vec![0u8; HUGE_PAGE + 1]);
        assert!(bytes.iter().all(|&byte| byte == 0));
        assert_eq!(bytes.as_ptr().addr() % HUGE_PAGE, 0);
    }
}
