//! The host's allocator, once there is a machine.
//!
//! libc's heap is a part of the snapshot, so whatever was written there during an execution is
//! undone at its end. What must outlive an execution is allocated here. One thread uses it.

use std::ptr;

use super::layout::{HOST_HEAP, PAGE};

/// The two words before a block: the start of its chunk, and the chunk's size class.
const HEADER: usize = 16;
/// Freed chunks of this size or more give their pages back to the system.
const LARGE: usize = 1 << 22;

/// Chunks whose sizes are powers of two, with a list of free ones for each size.
#[derive(Debug)]
pub(crate) struct HostHeap {
    next: usize,
    free: [usize; usize::BITS as usize],
}

impl HostHeap {
    /// A heap in the region from `start` on, which is mapped and unused.
    pub(crate) fn new(start: usize) -> Self {
        Self {
            next: start.next_multiple_of(PAGE),
            free: [0; usize::BITS as usize],
        }
    }

    /// A block, or null. `align` is a power of two.
    pub(crate) fn allocate(&mut self, size: usize, align: usize) -> *mut u8 {
        let needed = size.checked_add(align.max(HEADER));
        let Some(bytes) = needed.and_then(usize::checked_next_power_of_two) else {
            return ptr::null_mut();
        };
        let class = bytes.trailing_zeros() as usize;
        let chunk = match self.free[class] {
            0 if bytes > HOST_HEAP.end - self.next => return ptr::null_mut(),
            0 => {
                self.next += bytes;
                self.next - bytes
            }
            chunk => {
                // SAFETY: a free chunk starts with the address of the next.
                self.free[class] = unsafe { *(chunk as *const usize) };
                chunk
            }
        };
        let block = (chunk + HEADER).next_multiple_of(align);
        // SAFETY: the header lies inside the chunk, which is ours.
        unsafe { *((block - HEADER) as *mut [usize; 2]) = [chunk, class] };
        block as *mut u8
    }

    /// The bytes that `block` can hold.
    ///
    /// # Safety
    ///
    /// It must be a live block of this heap.
    pub(crate) unsafe fn room(block: usize) -> usize {
        // SAFETY: the caller's promise.
        let [chunk, class] = unsafe { *((block - HEADER) as *const [usize; 2]) };
        chunk + (1 << class) - block
    }

    /// # Safety
    ///
    /// `block` must be a live block of this heap.
    pub(crate) unsafe fn free(&mut self, block: usize) {
        // SAFETY: the block has a header, and from here on its chunk is ours.
        unsafe {
            let [chunk, class] = *((block - HEADER) as *const [usize; 2]);
            if 1 << class >= LARGE {
                let inner = chunk.next_multiple_of(PAGE) as *mut _;
                libc::madvise(inner, (1 << class) - PAGE, libc::MADV_DONTNEED);
            }
            *(chunk as *mut usize) = self.free[class];
            self.free[class] = chunk;
        }
    }
}
