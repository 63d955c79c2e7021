//! The parts of `jepsen.log` that cannot be rows, however much they look like them.
//!
//! A log quotes rows in the test's map, in stack traces and in the closing analysis. A quotation
//! is no damaged row, and so gets neither an error nor a warning.

use super::lines::Text;
use crate::syntax::cursor::Line;

pub(super) const LEVELS: [&str; 5] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR"];

/// The loggers through which Jepsen prints rows.
const ROW_LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];

/// Whether a line starts a logger's message: whether one of its first words is a level.
pub(super) fn is_message(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace().take(6);
    !line.starts_with(['{', '(', '#'])
        && words.any(|word| LEVELS.contains(&word.trim_matches(['[', ']', ':'])))
}

/// How far a log has got.
#[derive(Debug, Default)]
pub(super) struct Log {
    has_messages: bool,
    /// Whether the first row was a logger's message.
    rows_are_messages: Option<bool>,
    /// Whether the run is over, so that only its analysis can follow.
    is_over: bool,
    /// The line of the first row that came after that all the same.
    second_run: Option<usize>,
}

impl Log {
    /// Takes in the next line, and tells whether it is to be passed over in silence.
    pub(super) fn is_aside(&mut self, line: Line<'_>, text: &Text<'_>) -> bool {
        let starts_message = !line.indented && is_message(line.text);
        self.has_messages |= starts_message;
        if let Text::Row { .. } = text {
            let is_bare = *self.rows_are_messages.get_or_insert(starts_message) && !starts_message;
            if self.is_over && !is_bare {
                self.second_run.get_or_insert(line.number);
                self.is_over = false;
            }
            return self.is_over;
        }
        if !starts_message {
            return self.is_over || self.has_messages && line.indented;
        }
        self.is_over |= self.rows_are_messages.is_some()
            && line.text.contains("jepsen.core")
            && (line.text.contains("Run complete") || line.text.contains("Analyzing"));
        self.is_over || has_other_logger(line.text)
    }

    pub(super) fn warning(&self) -> Option<String> {
        let line = self.second_run?;
        Some(format!(
            "line {line}: rows go on after the end of the run, so several runs may have been read \
             as one"
        ))
    }
}

/// Whether a message comes from Jepsen or Maelstrom, and not from the logger that prints rows.
fn has_other_logger(message: &str) -> bool {
    let mut words = message.split_ascii_whitespace();
    let logger = words.find(|word| word.starts_with("jepsen.") || word.starts_with("maelstrom."));
    logger.is_some_and(|logger| !ROW_LOGGERS.contains(&logger.trim_end_matches(':')))
}
