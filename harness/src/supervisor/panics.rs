//! Catching a subject's panics, with their place and without their noise.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Once};

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
    /// The panics since the last that was caught, in case the process aborts before they are reported.
    static UNREPORTED: Cell<String> = const { Cell::new(String::new()) };
    /// What this thread's first panic sets, and whether that was set already.
    static GROUP: Cell<Option<Arc<AtomicBool>>> = const { Cell::new(None) };
    static CAME_LATER: Cell<bool> = const { Cell::new(false) };
}

/// A subject may catch any number of its own panics, so only this many bytes of them are kept.
const MOST_UNREPORTED: usize = 4096;

/// Keeps the current thread's panics off standard error for good. The thread must be one of the
/// harness's own, which reports them itself. Other threads keep the hook that they had.
pub(crate) fn silence_this_thread() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let place = info.location().map(ToString::to_string);
            if let Ok(Some(has_panicked)) = GROUP.try_with(Cell::take) {
                CAME_LATER.set(has_panicked.swap(true, SeqCst));
            }
            if QUIET.get() {
                let _ = UNREPORTED.try_with(|slot| {
                    let earlier = Some(slot.take()).filter(|text| text.len() < MOST_UNREPORTED);
                    let message = describe(info.payload(), place.clone());
                    slot.set(format!(
                        "{}panicked: {message}\n",
                        earlier.unwrap_or_default()
                    ));
                });
            }
            // A second panic before the first is caught may abort the process, so it is heard.
            let is_kept = || PLACE.try_with(|slot| slot.replace(place).is_none()) == Ok(true);
            if !(QUIET.get() && is_kept()) {
                previous(info);
            }
        }));
    });
    QUIET.set(true);
    // Its first use may allocate, so that must not be in a signal handler.
    UNREPORTED.take();
}

/// Makes the current thread one of those that share `has_panicked`, for [`came_later`].
pub(crate) fn join_group(has_panicked: Arc<AtomicBool>) {
    GROUP.set(Some(has_panicked));
}

/// Whether another thread of the group panicked before this one did. That panic may be the cause of
/// this one, through a poisoned lock or a closed channel.
pub(crate) fn came_later() -> bool {
    CAME_LATER.get()
}

/// Gives `write` the current thread's panics that nobody has heard of. It frees nothing.
#[cfg(unix)]
pub(crate) fn take_unreported(write: impl FnOnce(&str)) {
    let _ = UNREPORTED.try_with(|slot| write(&std::mem::ManuallyDrop::new(slot.take())));
}

/// Runs `work`, and gives the message and place of its panic, if any.
pub(crate) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        UNREPORTED.take();
        describe(&*payload, PLACE.take())
    })
}

pub(crate) fn describe(payload: &dyn Any, place: Option<String>) -> String {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let message = owned.or_else(|| payload.downcast_ref::<&str>().copied());
    let message = message.unwrap_or("a panic with no message");
    match place {
        Some(place) => format!("{message} (at {place})"),
        None => message.to_owned(),
    }
}
