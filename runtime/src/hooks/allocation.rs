//! `malloc` and its relatives. Once there is a machine, the subject and the host each have a heap,
//! and libc's is left as it is.

use std::ffi::{c_int, c_void};
use std::ptr;

use super::accesses::plain_range;
use super::caller::{Caller, export};
use crate::control::{Control, Hook};
use crate::system::host_heap::HostHeap;
use crate::system::layout::{HOST_HEAP, SUBJECT_HEAP};
use crate::system::real;

const ALIGN: usize = 16;

fn allocate_for_host(control: &Control, size: usize, align: usize) -> *mut c_void {
    // SAFETY: one thread runs, and the heap does not call itself.
    unsafe { (*control.heap.get()).allocate(size, align).cast() }
}

fn allocate(control: &Control, size: usize, align: usize, at: Caller) -> *mut c_void {
    match Hook::enter() {
        Some(hook) => hook.with(|execution| execution.allocate(size, align, at.pc())) as _,
        None => allocate_for_host(control, size, align),
    }
}

unsafe extern "C" fn malloc(size: usize, at: Caller) -> *mut c_void {
    match Control::get() {
        Some(control) => allocate(control, size, ALIGN, at),
        // SAFETY: the caller's arguments are passed on.
        None => unsafe { real::malloc(size) },
    }
}

unsafe extern "C" fn calloc(count: usize, size: usize, at: Caller) -> *mut c_void {
    let (Some(control), Some(bytes)) = (Control::get(), count.checked_mul(size)) else {
        // SAFETY: the caller's arguments are passed on.
        return unsafe { real::calloc(count, size) };
    };
    let block = allocate(control, bytes, ALIGN, at);
    if !block.is_null() {
        // SAFETY: the block is new, and that long.
        unsafe { ptr::write_bytes(block.cast::<u8>(), 0, bytes) };
    }
    block
}

unsafe extern "C" fn posix_memalign(
    block: *mut *mut c_void,
    align: usize,
    size: usize,
    at: Caller,
) -> c_int {
    // SAFETY: the caller gives a place for the block.
    unsafe {
        let Some(control) = Control::get().filter(|_| align.is_power_of_two()) else {
            return real::posix_memalign(block, align, size);
        };
        *block = allocate(control, size, align.max(ALIGN), at);
        if (*block).is_null() { libc::ENOMEM } else { 0 }
    }
}

unsafe extern "C" fn malloc_usable_size(block: *mut c_void, _: Caller) -> usize {
    let address = block as usize;
    // SAFETY: the caller gives a block, and its address tells whose it is. The subject's heap is
    // only read, and not by a hook that is changing it.
    unsafe {
        match Control::get() {
            Some(_) if HOST_HEAP.contains(&address) => HostHeap::room(address),
            Some(control) if SUBJECT_HEAP.contains(&address) => {
                let heap = &(*control.execution.get()).heap;
                heap.block(address).map_or(0, |block| block.size)
            }
            _ => real::malloc_usable_size(block),
        }
    }
}

unsafe extern "C" fn realloc(old: *mut c_void, size: usize, at: Caller) -> *mut c_void {
    // SAFETY: the caller gives a block or null, and no more is copied than both blocks hold.
    unsafe {
        let Some(control) = Control::get() else {
            return real::realloc(old, size);
        };
        let room = malloc_usable_size(old, at);
        let new = match HOST_HEAP.contains(&(old as usize)) {
            true if size <= room => return old,
            true => allocate_for_host(control, size, ALIGN),
            false => allocate(control, size, ALIGN, at),
        };
        if !new.is_null() && !old.is_null() {
            plain_range(new as usize, size.min(room), true, at);
            ptr::copy(old.cast::<u8>(), new.cast(), size.min(room));
            free(old, at);
        }
        new
    }
}

unsafe extern "C" fn free(block: *mut c_void, at: Caller) {
    let address = block as usize;
    match Control::get() {
        // SAFETY: the caller's argument is passed on.
        None => unsafe { real::free(block) },
        // SAFETY: one thread runs, and the caller gives a live block.
        Some(control) if HOST_HEAP.contains(&address) => unsafe {
            (*control.heap.get()).free(address);
        },
        Some(_) => {
            if let Some(hook) = Hook::enter().filter(|_| SUBJECT_HEAP.contains(&address)) {
                hook.with(|execution| execution.free(address, at.pc()));
            }
        }
    }
}

export! {
    "__wrap_malloc" => malloc;
    "__wrap_calloc" => calloc;
    "__wrap_posix_memalign" => posix_memalign;
    "__wrap_malloc_usable_size" => malloc_usable_size;
    "__wrap_realloc" => realloc;
    "__wrap_free" => free;
}
