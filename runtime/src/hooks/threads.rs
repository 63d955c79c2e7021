//! The start and the end of a thread, and of its thread-locals.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};
use std::{mem, ptr};

use libc::{pthread_key_t, pthread_t};

use super::caller::{Caller, export};
use super::waiting::{block, step};
use crate::control::{Control, Hook};
use crate::event::{EventKind, Fault, Uncontrolled};
use crate::execution::Wait;
use crate::system::fiber;
use crate::system::real::{self, Destructor, Start};

/// glibc's limits: on keys, and on the rounds in which their destructors run.
const KEYS: usize = 1024;
const DESTRUCTOR_ROUNDS: usize = 4;

/// By key. These are statics, so that a snapshot keeps them in step with libc's own.
static KEY_DESTRUCTORS: [AtomicPtr<c_void>; KEYS] =
    [const { AtomicPtr::new(ptr::null_mut()) }; KEYS];
static KEYS_IN_USE: AtomicUsize = AtomicUsize::new(0);

/// The first function of every thread.
pub(crate) extern "C" fn entry() -> ! {
    let control = Control::get().expect("only a machine starts threads");
    let (thread, start) = Hook(control).with(|e| (e.current, e.thread().start));
    let result = match (start, control.body.get()) {
        // SAFETY: the subject gave this function and argument to `pthread_create`.
        (Some((start, argument)), _) => unsafe { start(argument) },
        (None, body) => {
            // SAFETY: the machine keeps the body until the execution has ended.
            unsafe { (*body.expect("an execution has a body"))(thread) };
            ptr::null_mut()
        }
    };
    drop_thread_locals();
    let hook = Hook::enter().expect("the subject was running");
    hook.with(|execution| {
        execution.thread().result = result;
        execution.finish();
    });
    hook.stop_for_good()
}

/// Does what libc does as a thread ends, while the thread still takes turns.
fn drop_thread_locals() {
    let next = || Hook::enter()?.with(|execution| execution.thread().destructors.pop());
    while let Some((destructor, object)) = next() {
        // SAFETY: the subject registered this call for the end of this thread.
        unsafe { destructor(object) };
    }
    for _ in 0..DESTRUCTOR_ROUNDS {
        for (key, destructor) in (0..).zip(&KEY_DESTRUCTORS[..KEYS_IN_USE.load(Relaxed)]) {
            // SAFETY: the pointer is null or the key's destructor, which takes the key's value.
            unsafe {
                let destructor: Option<Destructor> = mem::transmute(destructor.load(Relaxed));
                let value = libc::pthread_getspecific(key);
                if let Some(destructor) = destructor.filter(|_| !value.is_null()) {
                    libc::pthread_setspecific(key, ptr::null());
                    destructor(value);
                }
            }
        }
    }
}

unsafe extern "C" fn pthread_key_create(
    key: *mut pthread_key_t,
    destructor: Option<Destructor>,
) -> c_int {
    // SAFETY: the caller's arguments are passed on, and on success the key has been written.
    unsafe {
        let status = real::pthread_key_create(key, destructor);
        if status == 0 && (*key as usize) < KEYS {
            let destructor = destructor.map_or(ptr::null_mut(), |f| f as *mut c_void);
            KEY_DESTRUCTORS[*key as usize].store(destructor, Relaxed);
            KEYS_IN_USE.fetch_max(*key as usize + 1, Relaxed);
        }
        status
    }
}

unsafe extern "C" fn at_thread_exit(
    destructor: Destructor,
    object: *mut c_void,
    library: *mut c_void,
) -> c_int {
    match Hook::enter() {
        Some(hook) => hook.with(|e| e.thread().destructors.push((destructor, object))),
        // The host's thread-locals end with its process.
        None if Control::get().is_some() => {}
        // SAFETY: the caller's arguments are passed on.
        None => return unsafe { real::__cxa_thread_atexit_impl(destructor, object, library) },
    }
    0
}

unsafe extern "C" fn pthread_create(
    handle: *mut pthread_t,
    attributes: *const libc::pthread_attr_t,
    start: Start,
    argument: *mut c_void,
    at: Caller,
) -> c_int {
    let Some(hook) = Hook::enter() else {
        return match Control::get() {
            Some(_) => libc::EAGAIN,
            // SAFETY: the caller's arguments are passed on.
            None => unsafe { real::pthread_create(handle, attributes, start, argument) },
        };
    };
    let site = step(&hook, at);
    let thread = hook.with(|execution| {
        let (parent, thread) = (execution.current, execution.add_thread());
        match thread {
            Some(thread) => {
                execution.threads[thread.index()].start = Some((start, argument));
                execution.model.order(parent, thread);
                execution.is_shared = true;
                execution.record(EventKind::Spawn(thread), Some(site));
            }
            None => {
                let site = execution.sites.here(at.pc());
                execution.fault = Some(Fault::Uncontrolled(parent, site, Uncontrolled::Threads));
            }
        }
        thread
    });
    let thread = thread.expect("a fault stops the thread");
    // SAFETY: the caller gives a place for the handle.
    unsafe { handle.write(hook.0.prepare(thread, entry)) };
    0
}

unsafe extern "C" fn pthread_join(
    handle: pthread_t,
    result: *mut *mut c_void,
    at: Caller,
) -> c_int {
    // A handle is the address of the thread's control block.
    let (Some(hook), Some(thread)) = (Hook::enter(), fiber::owner(handle as usize)) else {
        // SAFETY: the caller's arguments are passed on.
        return unsafe { real::pthread_join(handle, result) };
    };
    let site = hook.with(|execution| execution.approach(at.pc()));
    if !hook.with(|execution| execution.has_finished(thread)) {
        block(&hook, Wait::Join(thread), None, site);
    }
    let value = hook.with(|execution| {
        execution.model.order(thread, execution.current);
        execution.threads[thread.index()].result
    });
    if !result.is_null() {
        // SAFETY: the caller gives a place for the result.
        unsafe { result.write(value) };
    }
    0
}

unsafe extern "C" fn pthread_detach(handle: pthread_t) -> c_int {
    match Control::get() {
        Some(_) => 0,
        // SAFETY: the caller's argument is passed on.
        None => unsafe { real::pthread_detach(handle) },
    }
}

/// libc knows of no guard on a stack that it was given, and std insists on one.
unsafe extern "C" fn pthread_getattr_np(
    handle: pthread_t,
    attributes: *mut libc::pthread_attr_t,
) -> c_int {
    // SAFETY: the caller gives a place for the attributes.
    unsafe {
        let Some(thread) = Control::get().and(fiber::owner(handle as usize)) else {
            return real::pthread_getattr_np(handle, attributes);
        };
        let stack = fiber::stack(thread);
        libc::pthread_attr_init(attributes);
        libc::pthread_attr_setstack(attributes, stack.start as *mut c_void, stack.len())
    }
}

export! {
    "__wrap_pthread_getattr_np" => pthread_getattr_np;
    "__wrap_pthread_key_create" => pthread_key_create;
    "__wrap___cxa_thread_atexit_impl" => at_thread_exit;
    "__wrap_pthread_create" => pthread_create;
    "__wrap_pthread_join" => pthread_join;
    "__wrap_pthread_detach" => pthread_detach;
}
