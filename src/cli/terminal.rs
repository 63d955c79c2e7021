//! Standard output and standard error. Unlike `println!`, nothing here panics on a closed pipe.

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use linpoint_report::{Style, printable};

use super::progress;
use super::status::Error;

/// The first failure to write to standard output. Nothing is written after it.
static FAILURE: OnceLock<io::Error> = OnceLock::new();

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);

/// Writes text to standard output as it is, adding no newline.
pub(crate) fn print(text: &str) {
    stream(|out| out.write_all(text.as_bytes()));
}

/// Writes one line of JSON to standard output.
pub(crate) fn print_json(object: &impl serde::Serialize) {
    stream(|out| {
        let mut line = serde_json::to_vec(object)?;
        line.push(b'\n');
        out.write_all(&line)
    });
}

/// Lends out standard output. A failure is kept for [`delivered`].
pub(crate) fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
    HAS_PRINTED.store(true, Ordering::Relaxed);
    if FAILURE.get().is_none() {
        let written = progress::hidden_while(|| {
            let mut out = io::stdout().lock();
            write(&mut out).and_then(|()| out.flush())
        });
        if let Err(failure) = written {
            FAILURE.get_or_init(|| failure);
        }
    }
}

/// Whether anything has been sent to standard output.
pub(crate) fn has_printed() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
}

/// Fails if output was lost. A reader that closed its pipe wanted no more, and lost nothing.
pub(crate) fn delivered() -> Result<(), Error> {
    match FAILURE.get() {
        Some(failure) if failure.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(format!(
            "cannot write to standard output: {failure}"
        ))),
        _ => Ok(()),
    }
}

/// Writes `error: MESSAGE` to standard error.
pub(crate) fn error(message: impl Display) {
    tell("error", "1;31", &message);
}

/// Writes `warning: MESSAGE` to standard error.
pub(crate) fn warn(message: impl Display) {
    tell("warning", "1;33", &message);
}

/// Writes `note: MESSAGE` to standard error.
pub(crate) fn note(message: impl Display) {
    tell("note", "1", &message);
}

fn tell(label: &str, escape: &str, message: &dyn Display) {
    let message = message.to_string();
    let message = printable(&message);
    let line = if wants_color(&io::stderr()) {
        format!("\x1b[{escape}m{label}:\x1b[0m {message}\n")
    } else {
        format!("{label}: {message}\n")
    };
    // If standard error is gone, there is nowhere left to say so.
    let _ = progress::hidden_while(|| io::stderr().write_all(line.as_bytes()));
}

/// How to lay out reports for standard output.
pub(crate) fn style() -> Style {
    let style = Style::plain().color(wants_color(&io::stdout()));
    match width() {
        Some(columns) => style.width(columns),
        None => style,
    }
}

fn width() -> Option<usize> {
    let asked = env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let measured = || Some(console::Term::stdout().size_checked()?.1.into());
    asked
        .or_else(measured)
        .filter(|_| io::stdout().is_terminal())
}

fn wants_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
}
