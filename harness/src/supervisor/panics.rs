//! Catching a subject's panics, with their place and without their noise.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// Keeps the current thread's panics off standard error for good. The thread must be one of the
/// harness's own, which reports them itself. Other threads keep the hook that they had.
pub(crate) fn silence_this_thread() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let place = info.location().map(ToString::to_string);
            // A second panic before the first is caught may abort the process, so it is heard.
            let is_kept = || PLACE.try_with(|slot| slot.replace(place).is_none()) == Ok(true);
            if !(QUIET.get() && is_kept()) {
                previous(info);
            }
        }));
    });
    QUIET.set(true);
}

/// Runs `work`, and gives the message and place of its panic, if any.
pub(crate) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| describe(&*payload, PLACE.take()))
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
