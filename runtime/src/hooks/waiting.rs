//! Futexes, sleeps, yields and the clock. Every lock, condition variable and channel of std and of
//! parking_lot blocks through these.

use std::ffi::{c_int, c_long};
use std::time::Duration;

use libc::{clockid_t, timespec};

use super::caller::{Caller, export};
use super::environment::getrandom;
use crate::control::Hook;
use crate::event::Site;
use crate::execution::Wait;
use crate::system::real;

/// What the wall clock adds to the monotonic one: a day in 2036, after any epoch that a program
/// counts from.
const WALL_CLOCK: Duration = Duration::from_secs(2_100_000_000);
/// The commands of `membarrier` that run a barrier, as opposed to asking or registering.
const BARRIERS: usize = 1 | 2 | 8 | 32;

fn offset(clock: clockid_t) -> Duration {
    match clock {
        libc::CLOCK_REALTIME | libc::CLOCK_REALTIME_COARSE => WALL_CLOCK,
        _ => Duration::ZERO,
    }
}

fn duration(time: &timespec) -> Duration {
    let nanos = Duration::from_nanos(time.tv_nsec.max(0) as u64);
    Duration::from_secs(time.tv_sec.max(0) as u64).saturating_add(nanos)
}

fn fail(error: c_int) -> c_long {
    // SAFETY: `errno` is the running thread's own.
    unsafe { *libc::__errno_location() = error };
    -1
}

/// Stops before a step at `at`.
pub(super) fn step(hook: &Hook, at: Caller) -> Site {
    let site = hook.with(|execution| execution.approach(at.pc()));
    hook.suspend();
    site
}

/// Blocks, and tells whether the wait timed out.
pub(super) fn block(hook: &Hook, wait: Wait, deadline: Option<Duration>, site: Site) -> bool {
    hook.with(|execution| execution.block(wait, deadline, site));
    hook.suspend();
    hook.with(|execution| execution.unblock(site))
}

/// `syscall`, whose seventh argument is the only one on the stack.
unsafe extern "C" fn syscall(
    number: c_long,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
    at: Caller,
) -> c_long {
    // SAFETY: the arguments are what the caller would have given the kernel.
    unsafe {
        match (number, Hook::enter_for(a)) {
            (libc::SYS_futex, Some(hook)) => {
                let timeout = d as *const timespec;
                if let Some(result) = futex(&hook, a, b as c_int, c as u32, timeout, f as u32, at) {
                    return result;
                }
            }
            (libc::SYS_membarrier, Some(hook)) if a & BARRIERS != 0 => {
                let site = step(&hook, at);
                hook.with(|execution| execution.membarrier(site));
                return 0;
            }
            (libc::SYS_gettid, Some(hook)) => {
                // Above any real one, so that a signal sent to it reaches nobody.
                return (1 << 23) + hook.with(|execution| execution.current.index()) as c_long;
            }
            (libc::SYS_getrandom, Some(hook)) => {
                drop(hook);
                return getrandom(a as *mut _, b, c as u32) as c_long;
            }
            _ => {}
        }
        real::syscall(number, a, b, c, d, e, f)
    }
}

/// The result of a futex call, unless it is of a kind that we leave to the kernel.
unsafe fn futex(
    hook: &Hook,
    address: usize,
    operation: c_int,
    value: u32,
    timeout: *const timespec,
    bits: u32,
    at: Caller,
) -> Option<c_long> {
    let command = operation & libc::FUTEX_CMD_MASK;
    let bits = match command {
        libc::FUTEX_WAIT | libc::FUTEX_WAKE => u32::MAX,
        libc::FUTEX_WAIT_BITSET | libc::FUTEX_WAKE_BITSET => bits,
        _ => return None,
    };
    let site = step(hook, at);
    if let libc::FUTEX_WAKE | libc::FUTEX_WAKE_BITSET = command {
        let woken = hook.with(|execution| execution.wake(address, bits, value as usize, site));
        return Some(woken as c_long);
    }
    if hook.with(|execution| execution.read_futex(address)) != value {
        return Some(fail(libc::EAGAIN));
    }
    // SAFETY: a wait's fourth argument is null or a time.
    let deadline = unsafe { timeout.as_ref() }.map(|time| match command {
        libc::FUTEX_WAIT => hook.with(|execution| execution.deadline_after(duration(time))),
        _ if operation & libc::FUTEX_CLOCK_REALTIME != 0 => {
            duration(time).saturating_sub(WALL_CLOCK)
        }
        _ => duration(time),
    });
    let timed_out = block(hook, Wait::Futex(address, bits), deadline, site);
    hook.with(|execution| execution.read_futex(address));
    Some(if timed_out { fail(libc::ETIMEDOUT) } else { 0 })
}

extern "C" fn sched_yield(at: Caller) -> c_int {
    let Some(hook) = Hook::enter() else {
        // SAFETY: it has no arguments.
        return unsafe { real::sched_yield() };
    };
    let site = step(&hook, at);
    hook.with(|execution| execution.yielded(site));
    0
}

unsafe extern "C" fn nanosleep(time: *const timespec, left: *mut timespec, at: Caller) -> c_int {
    // SAFETY: the caller's arguments are passed on.
    unsafe {
        match Hook::enter().map(drop) {
            Some(()) => clock_nanosleep(libc::CLOCK_MONOTONIC, 0, time, left, at),
            None => real::nanosleep(time, left),
        }
    }
}

unsafe extern "C" fn clock_nanosleep(
    clock: clockid_t,
    flags: c_int,
    time: *const timespec,
    left: *mut timespec,
    at: Caller,
) -> c_int {
    // SAFETY: the caller gives a time, which may be the same place as `left`.
    unsafe {
        let Some(hook) = Hook::enter() else {
            return real::clock_nanosleep(clock, flags, time, left);
        };
        let deadline = match flags & libc::TIMER_ABSTIME {
            0 => hook.with(|execution| execution.deadline_after(duration(&*time))),
            _ => duration(&*time).saturating_sub(offset(clock)),
        };
        let site = hook.with(|execution| execution.approach(at.pc()));
        block(&hook, Wait::Time, Some(deadline), site);
    }
    0
}

unsafe extern "C" fn clock_gettime(clock: clockid_t, time: *mut timespec, _: Caller) -> c_int {
    // SAFETY: the caller gives a place for the time.
    unsafe {
        let Some(hook) = Hook::enter() else {
            return real::clock_gettime(clock, time);
        };
        let now = hook.with(|execution| execution.read_clock());
        let now = now.saturating_add(offset(clock));
        time.write(timespec {
            tv_sec: now.as_secs().min(i64::MAX as u64) as i64,
            tv_nsec: now.subsec_nanos().into(),
        });
    }
    0
}

export! {
    "__wrap_syscall" => syscall;
    "__wrap_sched_yield" => sched_yield;
    "__wrap_nanosleep" => nanosleep;
    "__wrap_clock_nanosleep" => clock_nanosleep;
    "__wrap_clock_gettime" => clock_gettime;
}
