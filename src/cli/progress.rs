//! One line on standard error that shows how long work is going, on a terminal only.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner than this shows nothing.
const QUIET: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// The line now on the screen.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Keeps the line on the screen until it is dropped.
#[derive(Debug)]
pub(crate) struct Spinner(Option<(Sender<()>, JoinHandle<()>)>);

impl Spinner {
    /// Shows the elapsed time and `describe()`, which is called ten times a second from another
    /// thread, and never when standard error is not a terminal.
    pub(crate) fn start(describe: impl Fn() -> String + Send + 'static) -> Spinner {
        if !io::stderr().is_terminal() {
            return Spinner(None);
        }
        let (stop, stopped) = mpsc::channel();
        let painter = thread::spawn(move || {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
            let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
            let mut pause = QUIET;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                pause = REFRESH;
                let message = linpoint_report::printable(&describe()).into_owned();
                let mut shown = shown();
                let bar = shown.get_or_insert_with(|| bar.clone());
                bar.set_message(message);
                bar.tick();
            }
            if let Some(bar) = shown().take() {
                bar.finish_and_clear();
            }
        });
        Spinner(Some((stop, painter)))
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.0.take() {
            drop(stop);
            // A panic in `describe` has been printed, and costs only the progress line.
            let _ = painter.join();
        }
    }
}

/// Takes the line off the screen while something else is written.
pub(super) fn hidden_while<T>(write: impl FnOnce() -> T) -> T {
    match &*shown() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}
