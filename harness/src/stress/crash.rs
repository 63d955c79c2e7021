//! Saying what is known of a run when its subject brings the process down.
//!
//! A signal handler may neither allocate nor take a lock. So it writes only what its thread has
//! already put into words, and waits while the supervisor, on another thread, tells the rest. Then
//! the process ends as it would have.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::supervisor::panics;

const SIGNALS: [c_int; 5] = [
    libc::SIGABRT,
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGTRAP,
];
/// How many hundredths of a second a handler waits for the supervisor, which may itself be stuck on
/// a lock that the crashed thread holds.
const WAITS: usize = 300;

/// What each of the signals did before.
static PREVIOUS: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

thread_local! {
    static CURRENT: Cell<*const Crash> = const { Cell::new(ptr::null()) };
}

/// What a crashed thread and its supervisor tell each other.
#[derive(Default)]
pub(super) struct Crash {
    has_happened: AtomicBool,
    is_told: AtomicBool,
}

impl Crash {
    /// Runs `work`, and watches the current thread meanwhile.
    pub(super) fn watch<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Unwatch;
        impl Drop for Unwatch {
            fn drop(&mut self) {
                CURRENT.set(ptr::null());
            }
        }
        PREVIOUS.get_or_init(|| SIGNALS.map(install));
        CURRENT.set(self);
        let _unwatch = Unwatch;
        work()
    }

    /// Runs `tell` if a watched thread has crashed, and then lets the process end.
    pub(super) fn attend(&self, tell: impl FnOnce()) {
        if self.has_happened.load(SeqCst) && !self.is_told.load(SeqCst) {
            tell();
            self.is_told.store(true, SeqCst);
        }
    }
}

/// Writes to standard error without std: a test's captured output is lost with the process, and
/// libtest keeps the stream locked after a panic that cannot unwind.
pub(super) fn say(text: &str) {
    // SAFETY: the pointer and the length are those of `text`.
    unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
}

fn install(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeroes is an empty `sigaction`, and `handle` has the type that `SA_SIGINFO` asks for.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, _) = std::mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        // After a stack overflow, only the stack that std has set aside has room.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(signal, &action, &mut previous);
        previous
    }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: `CURRENT` is set only while its `Crash` is borrowed, `info` is the kernel's, and each
    // of these calls is allowed in a handler.
    unsafe {
        if let Some(crash) = CURRENT.get().as_ref() {
            panics::take_unreported(say);
            crash.has_happened.store(true, SeqCst);
            for _ in (0..WAITS).take_while(|_| !crash.is_told.load(SeqCst)) {
                libc::poll(ptr::null_mut(), 0, 10);
            }
        }
        let index = SIGNALS.iter().position(|&known| known == signal);
        match PREVIOUS.get().zip(index) {
            Some((previous, index)) => {
                _ = libc::sigaction(signal, &previous[index], ptr::null_mut())
            }
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
        // A faulting instruction runs again, and so meets the previous handler. Nothing else does.
        if (*info).si_code <= 0 || signal == libc::SIGTRAP {
            libc::raise(signal);
        }
    }
}
