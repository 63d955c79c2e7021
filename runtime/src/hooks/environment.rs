//! Whatever else would make one execution, or one machine, differ from the next.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::{ptr, slice};

use super::caller::export;
use crate::control::Hook;
use crate::system::real;

/// The number of cores that the subject is told of. Sharded structures size themselves by it.
const CORES: usize = 2;

pub(super) unsafe extern "C" fn getrandom(
    buffer: *mut c_void,
    length: usize,
    flags: c_uint,
) -> isize {
    // SAFETY: the caller gives `length` bytes to fill.
    unsafe {
        let Some(hook) = Hook::enter() else {
            return real::getrandom(buffer, length, flags);
        };
        if length > 0 {
            ptr::write_bytes(buffer.cast::<u8>(), 0, length);
            let bytes = slice::from_raw_parts_mut(buffer.cast(), length);
            hook.with(|execution| execution.fill_randomly(bytes));
        }
    }
    length as isize
}

/// The getrandom crate looks its function up by name, out of the linker's reach.
unsafe extern "C" fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void {
    // SAFETY: the caller gives a name.
    unsafe {
        match CStr::from_ptr(name) == c"getrandom" {
            true => getrandom as *mut c_void,
            false => real::dlsym(library, name),
        }
    }
}

unsafe extern "C" fn sched_getaffinity(
    process: libc::pid_t,
    size: usize,
    set: *mut libc::cpu_set_t,
) -> c_int {
    // SAFETY: the caller gives `size` bytes to fill.
    unsafe {
        if size == 0 || Hook::enter().is_none() {
            return real::sched_getaffinity(process, size, set);
        }
        ptr::write_bytes(set.cast::<u8>(), 0, size);
        set.cast::<u8>().write((1 << CORES) - 1);
    }
    0
}

extern "C" fn sched_getcpu() -> c_int {
    match Hook::enter() {
        Some(hook) => (hook.with(|execution| execution.current.index()) % CORES) as c_int,
        // SAFETY: it has no arguments.
        None => unsafe { real::sched_getcpu() },
    }
}

/// `available_parallelism` also reads a container's quota, which is slow and differs by machine.
unsafe extern "C" fn open64(path: *const c_char, flags: c_int, mode: c_uint) -> c_int {
    // SAFETY: the caller gives a path, and `errno` is the running thread's own.
    unsafe {
        if Hook::enter().is_some() && CStr::from_ptr(path) == c"/proc/self/cgroup" {
            *libc::__errno_location() = libc::ENOENT;
            return -1;
        }
        real::open64(path, flags, mode)
    }
}

export! {
    "__wrap_getrandom" => getrandom;
    "__wrap_dlsym" => dlsym;
    "__wrap_sched_getaffinity" => sched_getaffinity;
    "__wrap_sched_getcpu" => sched_getcpu;
    "__wrap_open64" => open64;
}
