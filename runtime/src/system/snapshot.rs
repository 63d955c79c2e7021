//! Gives every execution the memory that the process had when the machine was made.
//!
//! Statics, and whatever the test allocated before it began to explore, would otherwise carry state
//! from one schedule to the next: an epoch, a poisoned lock, a pointer into a heap that is gone.
//! All that memory is made read-only. The first write to a page faults, which saves a copy of the
//! page and makes it writable for good. Only those few pages are exchanged around each execution.

use std::ops::Range;
use std::{fs, io, mem, ptr};

use super::fiber;
use super::host_heap::HostHeap;
use super::layout::{self, HOST_HEAP, PAGE, STACKS, SUBJECT_HEAP};

type Page = [u8; PAGE];

/// Room for the thread-locals of libc and other libraries, and for a thread's control block.
const LIBRARY_LOCALS: usize = 2 * PAGE;

struct Written {
    /// The page as it was before anything wrote it, which each execution starts from.
    first: Page,
    /// The host's version, while an execution runs.
    host: Page,
    address: usize,
    next: *mut Written,
}

#[derive(Debug)]
pub(crate) struct Snapshot {
    watched: Vec<Range<usize>>,
    /// A list that a fault's handler can grow without the global allocator, which may be the
    /// user's and write to a watched page itself.
    written: *mut Written,
}

impl Snapshot {
    /// A snapshot of all private, writable memory but the machine's own and the running thread's.
    pub(crate) fn of_process() -> io::Result<Self> {
        let maps = fs::read_to_string("/proc/self/maps")?;
        let mut watched: Vec<_> = maps.lines().filter_map(writable_range).collect();
        for own in [SUBJECT_HEAP, STACKS, HOST_HEAP, own_stack(), own_locals()] {
            let own = own.start / PAGE * PAGE..own.end.next_multiple_of(PAGE);
            let around =
                |r: &Range<usize>| [r.start..r.end.min(own.start), r.start.max(own.end)..r.end];
            let pieces = watched.iter().flat_map(around);
            watched = pieces.filter(|piece| !piece.is_empty()).collect();
        }
        let written = ptr::null_mut();
        Ok(Self { watched, written })
    }

    /// The ranges to make read-only, once faults go to [`note_write`](Self::note_write).
    pub(crate) fn watched(&self) -> Vec<Range<usize>> {
        self.watched.clone()
    }

    fn written(&mut self) -> impl Iterator<Item = &mut Written> {
        let mut next = self.written;
        std::iter::from_fn(move || {
            // SAFETY: the list's nodes are never freed, and only `self` reaches them.
            let page = unsafe { next.as_mut() }?;
            next = page.next;
            Some(page)
        })
    }

    /// Handles a fault at `address`, and tells whether it was the first write to a watched page.
    pub(crate) fn note_write(&mut self, address: usize, heap: &mut HostHeap) -> bool {
        let address = address / PAGE * PAGE;
        if !self.watched.iter().any(|range| range.contains(&address))
            || self.written().any(|page| page.address == address)
        {
            return false;
        }
        let node = heap.allocate(size_of::<Written>(), 64).cast::<Written>();
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the page was readable and writable before we watched it, and `node` is new.
        unsafe {
            if node.is_null() || layout::protect(&(address..address + PAGE), protection).is_err() {
                return false;
            }
            let first = ptr::read(address as *const Page);
            node.write(Written {
                first,
                host: first,
                address,
                next: self.written,
            });
        }
        self.written = node;
        true
    }

    /// Puts the host's memory aside, and the first memory in its place.
    pub(crate) fn enter(&mut self) {
        for page in self.written() {
            // SAFETY: the page is writable, and nothing else runs.
            unsafe {
                ptr::copy_nonoverlapping(page.address as *const Page, &raw mut page.host, 1);
                ptr::copy_nonoverlapping(&raw const page.first, page.address as *mut Page, 1);
            }
        }
    }

    /// Brings the host's memory back.
    pub(crate) fn leave(&mut self) {
        for page in self.written() {
            // SAFETY: as in `enter`.
            unsafe { ptr::copy_nonoverlapping(&raw const page.host, page.address as *mut _, 1) };
        }
    }
}

/// The range in a line of `/proc/self/maps`, such as `5000-7000 rw-p ...`.
fn writable_range(line: &str) -> Option<Range<usize>> {
    let (range, rest) = line.split_once(' ')?;
    let (start, end) = range.split_once('-')?;
    let address = |text| usize::from_str_radix(text, 16).ok();
    // The main thread's stack grows, and holds only frames and the environment.
    let is_state = rest.starts_with("rw-p") && !rest.ends_with("[stack]");
    is_state.then_some(address(start)?..address(end)?)
}

fn own_stack() -> Range<usize> {
    let (mut start, mut size) = (ptr::null_mut(), 0);
    // SAFETY: the attributes are read only once they have been filled in.
    unsafe {
        let mut attributes = mem::zeroed();
        if libc::pthread_getattr_np(libc::pthread_self(), &raw mut attributes) == 0 {
            libc::pthread_attr_getstack(&raw const attributes, &raw mut start, &raw mut size);
            libc::pthread_attr_destroy(&raw mut attributes);
        }
    }
    start as usize..start as usize + size
}

/// The running thread's thread-locals. The main thread's are not on its stack.
fn own_locals() -> Range<usize> {
    unsafe extern "C" fn first_module(
        module: *mut libc::dl_phdr_info,
        _: usize,
        lowest: *mut libc::c_void,
    ) -> libc::c_int {
        // SAFETY: libc passes a module's description, and the pointer that it was given.
        unsafe { *lowest.cast::<usize>() = (*module).dlpi_tls_data as usize };
        1
    }
    let mut lowest = 0_usize;
    // SAFETY: the callback writes one word. The first module is the program, and std gives it
    // thread-locals.
    unsafe { libc::dl_iterate_phdr(Some(first_module), (&raw mut lowest).cast()) };
    lowest - LIBRARY_LOCALS..fiber::thread_pointer() + LIBRARY_LOCALS
}
