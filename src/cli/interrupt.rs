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
