//! Threads that take turns on one thread of the system, each with its own thread-locals.
//!
//! To hand the turn over through the kernel costs microseconds. Here it is a change of the stack
//! pointer and of the `fs` register, through which x86-64 finds thread-locals. Each fiber borrows
//! its `fs` from a real thread, its *donor*, which libc has set up and which then sleeps for good.
//! The donor's thread-locals are copied while they are new, and put back before each execution.

use std::arch::{asm, naked_asm};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{io, mem, ptr, slice};

use super::layout::{self, SLOT, STACKS};
use super::real;
use crate::thread::ThreadId;

/// The inaccessible start of a slot, where a stack that overflows faults.
const GUARD: usize = 64 << 10;
/// What is left to the donor's own frames.
const DONOR_STACK: usize = 16 << 10;
const ARCH_SET_FS: usize = 0x1002;
const HWCAP2_FSGSBASE: u64 = 2;

/// Where a suspended thread goes on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Context {
    stack_pointer: usize,
    thread_pointer: usize,
}

impl Context {
    /// The context of the running thread, for [`switch`] to complete.
    pub(crate) fn current() -> Self {
        Self {
            stack_pointer: 0,
            thread_pointer: thread_pointer(),
        }
    }
}

/// The address of the running thread's control block. Its thread-locals lie just below.
pub(crate) fn thread_pointer() -> usize {
    let pointer;
    // SAFETY: the ABI makes the block's first word its own address.
    unsafe { asm!("mov {}, fs:0", out(reg) pointer, options(nostack, readonly)) };
    pointer
}

/// Whether a program may set `fs` without a system call, which Linux allows from 5.9 on.
pub(crate) fn can_write_fs() -> bool {
    // SAFETY: it only reads what the kernel gave the process.
    unsafe { libc::getauxval(libc::AT_HWCAP2) & HWCAP2_FSGSBASE != 0 }
}

/// Saves the running thread in `from`, and goes on with `to`. It returns when something switches
/// back, and `fs` is then as it was, so the compiler may keep the address of a thread-local.
///
/// # Safety
///
/// `from` must be the running thread's context, and `to` a suspended or new one.
pub(crate) unsafe fn switch(from: *mut Context, to: Context, can_write_fs: bool) {
    // SAFETY: no thread-local is touched between the two changes.
    unsafe {
        if can_write_fs {
            asm!("wrfsbase {}", in(reg) to.thread_pointer, options(nostack));
        } else {
            asm!(
                "syscall",
                inout("rax") libc::SYS_arch_prctl => _,
                in("rdi") ARCH_SET_FS,
                in("rsi") to.thread_pointer,
                out("rcx") _,
                out("r11") _,
                options(nostack),
            );
        }
        switch_stacks(&raw mut (*from).stack_pointer, to.stack_pointer);
    }
}

/// The registers that a function must preserve, which a suspended stack holds.
const SAVED_REGISTERS: usize = 6;

#[unsafe(naked)]
unsafe extern "C" fn switch_stacks(from: *mut usize, to: usize) {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov [rdi], rsp",
        "mov rsp, rsi",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
    )
}

/// A stack and a set of thread-locals.
#[derive(Debug)]
pub(crate) struct Fiber {
    /// What `pthread_self` gives on it.
    pub(crate) handle: libc::pthread_t,
    /// Where the donor's frames end, and its thread-locals begin.
    boundary: usize,
    /// The memory from there to the end of the slot, as it was at first.
    new_locals: Vec<u8>,
}

impl Fiber {
    /// Starts the donor of `thread`, in the region of stacks, which is mapped.
    pub(crate) fn new(thread: ThreadId) -> io::Result<Self> {
        let slot = STACKS.start + thread.index() * SLOT;
        let (boundary, mut handle) = (AtomicUsize::new(0), 0);
        // SAFETY: the slot is this thread's alone, the attributes are initialized before use, and
        // `boundary` outlives the donor's only use of it.
        let status = unsafe {
            layout::protect(&(slot..slot + GUARD), libc::PROT_NONE)?;
            let (mut attributes, mut all, mut mask) = mem::zeroed();
            libc::pthread_attr_init(&raw mut attributes);
            libc::pthread_attr_setstack(&raw mut attributes, (slot + GUARD) as _, SLOT - GUARD);
            // A thread inherits its creator's mask, and no signal may wake a donor.
            libc::sigfillset(&raw mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const all, &raw mut mask);
            let argument = boundary.as_ptr().cast();
            let status =
                real::pthread_create(&raw mut handle, &raw const attributes, donor, argument);
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const mask, ptr::null_mut());
            status
        };
        if status != 0 {
            return Err(io::Error::from_raw_os_error(status));
        }
        // The donor's first instructions end this, and the parent process bounds the wait.
        while boundary.load(Ordering::Acquire) == 0 {
            std::thread::yield_now();
        }
        let boundary = boundary.into_inner();
        // SAFETY: the donor will never touch memory again.
        let locals =
            unsafe { slice::from_raw_parts(boundary as *const u8, slot + SLOT - boundary) };
        Ok(Self {
            handle,
            boundary,
            new_locals: locals.to_vec(),
        })
    }

    /// Forgets whatever ran on the fiber, and gives a context that starts `entry` on it.
    pub(crate) fn start(&mut self, entry: extern "C" fn() -> !) -> Context {
        // The null above the entry's address is the return address that ends a backtrace.
        let mut frame = [0; SAVED_REGISTERS + 2];
        frame[SAVED_REGISTERS] = entry as usize;
        let stack_pointer = (self.boundary - DONOR_STACK) / 16 * 16 - size_of_val(&frame);
        // SAFETY: both places are in the fiber's slot, on which nothing is running.
        unsafe {
            let locals = self.new_locals.as_ptr();
            ptr::copy_nonoverlapping(locals, self.boundary as *mut u8, self.new_locals.len());
            ptr::write(stack_pointer as *mut _, frame);
        }
        Context {
            stack_pointer,
            // glibc's handle of a thread is the address of its control block.
            thread_pointer: self.handle as usize,
        }
    }
}

/// Publishes its stack pointer, and sleeps for good without touching memory.
#[unsafe(naked)]
unsafe extern "C" fn donor(boundary: *mut libc::c_void) -> *mut libc::c_void {
    naked_asm!(
        "mov [rdi], rsp",
        "2: mov eax, {pause}",
        "syscall",
        "jmp 2b",
        pause = const libc::SYS_pause,
    )
}

/// The thread whose stack or thread-locals hold `address`.
pub(crate) fn owner(address: usize) -> Option<ThreadId> {
    (STACKS.contains(&address)).then(|| ThreadId::new((address - STACKS.start) / SLOT))
}

/// All of a thread's slot but its guard.
pub(crate) fn stack(thread: ThreadId) -> Range<usize> {
    let slot = STACKS.start + thread.index() * SLOT;
    slot + GUARD..slot + SLOT
}

pub(crate) fn is_guard(address: usize) -> bool {
    STACKS.contains(&address) && (address - STACKS.start) % SLOT < GUARD
}
