//! Crashes, breakpoints, and the parent's word that a thread has stalled.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::SeqCst;
use std::{io, mem, ptr};

use libc::{siginfo_t, ucontext_t};

use super::caller::{Caller, export};
use crate::control::{Control, Hook, Running};
use crate::event::{Crash, Fault, Site, Uncontrolled};
use crate::process::{STALL_SIGNAL, Stall};
use crate::system::layout::HOST_HEAP;
use crate::system::{fiber, real};
use crate::thread::ThreadId;

const SIGNAL_STACK: usize = 256 << 10;
const FATAL: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV"),
    (libc::SIGBUS, "SIGBUS"),
    (libc::SIGILL, "SIGILL, an illegal instruction"),
    (libc::SIGFPE, "SIGFPE"),
    (libc::SIGABRT, "SIGABRT"),
    (libc::SIGTRAP, "SIGTRAP"),
];

type Handler = extern "C" fn(c_int, &siginfo_t, &mut ucontext_t);

pub(crate) fn install() -> io::Result<()> {
    let stack = libc::stack_t {
        ss_sp: vec![0_u8; SIGNAL_STACK]
            .leak()
            .as_mut_ptr()
            .cast::<c_void>(),
        ss_flags: 0,
        ss_size: SIGNAL_STACK,
    };
    // SAFETY: the stack is never freed.
    if unsafe { libc::sigaltstack(&raw const stack, ptr::null_mut()) } != 0 {
        return Err(io::Error::last_os_error());
    }
    for (signal, _) in FATAL {
        handle(signal, on_fatal, libc::SA_ONSTACK)?;
    }
    handle(STALL_SIGNAL, on_stall, libc::SA_ONSTACK | libc::SA_RESTART)?;
    // This handler lets other threads run, so it stays on its own thread's stack.
    handle(libc::SIGTRAP, on_breakpoint, 0)
}

fn handle(signal: c_int, handler: Handler, flags: c_int) -> io::Result<()> {
    // SAFETY: the handler has the type that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as usize;
        // A handler may never return, so it must leave no signal blocked.
        action.sa_flags = flags | libc::SA_SIGINFO | libc::SA_NODEFER;
        libc::sigaddset(&raw mut action.sa_mask, signal);
        libc::pthread_sigmask(
            libc::SIG_UNBLOCK,
            &raw const action.sa_mask,
            ptr::null_mut(),
        );
        libc::sigemptyset(&raw mut action.sa_mask);
        match libc::sigaction(signal, &raw const action, ptr::null_mut()) {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

fn control() -> &'static Control {
    Control::get().expect("the handlers are installed by a machine")
}

fn instruction(context: &mut ucontext_t) -> &mut libc::greg_t {
    &mut context.uc_mcontext.gregs[libc::REG_RIP as usize]
}

/// Ends the execution with a fault of the running thread at `pc`.
fn fail(pc: usize, fault: impl FnOnce(ThreadId, Site) -> Fault) -> ! {
    let hook = Hook(control());
    hook.0.set_running(Running::Hook);
    hook.with(|execution| {
        // To unwind a stack that is corrupt can crash again, and then this fault stands.
        let first = execution.fault.is_none();
        if first {
            execution.fault = Some(fault(execution.current, Site { pc, stack: None }));
            std::hint::black_box(&execution.fault);
            let with_stack = execution.sites.here(pc);
            if let Some(Fault::Crash(_, site, _) | Fault::Uncontrolled(_, site, _)) =
                &mut execution.fault
            {
                *site = with_stack;
            }
        }
    });
    hook.stop_for_good()
}

extern "C" fn on_fatal(signal: c_int, info: &siginfo_t, context: &mut ucontext_t) {
    let control = control();
    // SAFETY: the field is only a number, whichever signal this is.
    let address = unsafe { info.si_addr() } as usize;
    // SAFETY: neither the snapshot nor the host's heap touches a watched page that is read-only,
    // so this has interrupted neither.
    let is_first_write = signal == libc::SIGSEGV
        && unsafe { &mut *control.snapshot.get() }
            .as_mut()
            .is_some_and(|snapshot| {
                // SAFETY: as above.
                snapshot.note_write(address, unsafe { &mut *control.heap.get() })
            });
    if is_first_write {
        return;
    }
    if control.running() == Running::Host {
        // SAFETY: the signal's own action ends the process.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
        return;
    }
    let crash = match signal {
        libc::SIGSEGV if fiber::is_guard(address) => Crash::StackOverflow,
        // The kernel names no address for one that no page could have.
        libc::SIGSEGV if info.si_code != libc::SI_KERNEL => Crash::BadAddress(address),
        libc::SIGABRT => Crash::Abort,
        _ => Crash::Signal(
            FATAL
                .iter()
                .find(|f| f.0 == signal)
                .map_or("a signal", |f| f.1),
        ),
    };
    let pc = *instruction(context) as usize + 1;
    fail(pc, |thread, site| Fault::Crash(thread, site, crash))
}

extern "C" fn on_stall(_: c_int, _: &siginfo_t, context: &mut ucontext_t) {
    let control = control();
    // The parent sends it again until it arrives in the subject's own code.
    if control.running() == Running::Subject
        && let Some(stall) = control.pulse.stall()
    {
        let cause = match stall {
            Stall::Asleep(call) => Uncontrolled::SystemCall(call),
            Stall::Busy => Uncontrolled::NoStep,
        };
        let pc = *instruction(context) as usize + 1;
        fail(pc, |thread, site| Fault::Uncontrolled(thread, site, cause))
    }
}

extern "C" fn on_breakpoint(signal: c_int, info: &siginfo_t, context: &mut ucontext_t) {
    let pc = *instruction(context) as usize;
    // SAFETY: the breakpoints do not change once they are in the code.
    let Some(&breakpoint) = unsafe { &*control().breakpoints.get() }.get(&(pc - 1)) else {
        return on_fatal(signal, info, context);
    };
    match (
        breakpoint.operand(&context.uc_mcontext.gregs),
        Hook::enter(),
    ) {
        (Some((address, size)), Some(hook)) if !HOST_HEAP.contains(&address) => {
            // The unwinder takes this frame's address for an instruction's, and adds one.
            let site = hook.with(|execution| execution.approach(pc + 1));
            hook.suspend();
            hook.with(|e| e.native_update(address..address.saturating_add(size), site));
        }
        (None, Some(hook)) => hook.with(|execution| execution.fence(SeqCst, pc + 1)),
        _ => {}
    }
    *instruction(context) = breakpoint.copy as libc::greg_t;
}

fn is_in_execution() -> bool {
    Control::get().is_some_and(|control| control.running() == Running::Subject)
}

extern "C" fn abort(at: Caller) -> ! {
    if is_in_execution() {
        fail(at.pc(), |thread, site| {
            Fault::Crash(thread, site, Crash::Abort)
        });
    }
    // SAFETY: it has no arguments.
    unsafe { real::abort() }
}

extern "C" fn exit(status: c_int, at: Caller) -> ! {
    if is_in_execution() {
        fail(at.pc(), |thread, site| {
            Fault::Crash(thread, site, Crash::Exit(status))
        });
    }
    // SAFETY: the caller's argument is passed on.
    unsafe { real::exit(status) }
}

export! {
    "__wrap_abort" => abort;
    "__wrap_exit" => exit;
}
