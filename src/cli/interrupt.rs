//! Ctrl-C.

use std::process;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// What a shell reports for a process that Ctrl-C killed.
const KILLED_BY_INTERRUPT: i32 = 130;

/// A flag that the first Ctrl-C sets, so that the command can stop, report and save its files. A
/// second Ctrl-C ends the process at once, as the first does in a command that never asks for this.
pub(crate) fn flag() -> Arc<AtomicBool> {
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    Arc::clone(FLAG.get_or_init(|| {
        let flag = Arc::new(AtomicBool::new(false));
        if is_ignored() {
            return flag;
        }
        let pressed = Arc::clone(&flag);
        // Where no handler can be set, Ctrl-C keeps its usual meaning.
        let _ = ctrlc::set_handler(move || {
            if pressed.swap(true, Ordering::SeqCst) {
                process::exit(KILLED_BY_INTERRUPT);
            }
        });
        flag
    }))
}

/// Whether the process was started with Ctrl-C ignored, as a shell starts one in the background so
/// that the key reaches only the foreground.
fn is_ignored() -> bool {
    #[cfg(unix)]
    // SAFETY: `sigaction` is plain data, for which all zeros are valid. With no new action, the call
    // only writes the current one into it.
    return unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGINT, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    #[cfg(not(unix))]
    false
}
