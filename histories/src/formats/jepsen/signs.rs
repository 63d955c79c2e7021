//! Telling from a file's first lines whether it is Jepsen's, and whether its rows are maps or text.

use super::lines::{self, Text};
use super::{log, maps};
use crate::format::Format;
use crate::syntax::cursor::within;
use crate::values::Values;

/// What the lines so far have shown.
#[derive(Debug, Default)]
pub(in crate::formats) struct Signs {
    is_log: bool,
    /// What the file is if no line settles it.
    hint: Option<Format>,
}

impl Signs {
    /// Takes in the next line, with its indentation, and gives the format if the line settles it.
    pub(in crate::formats) fn line(&mut self, whole: &str) -> Option<Format> {
        let line = whole.trim_start_matches('\u{feff}').trim();
        let is_indented = whole.starts_with([' ', '\t']);
        let text = lines::classify(line);
        let starts_map = matches!(text, Text::Mention) && starts_with_row(line);
        // A log quotes rows and templates of rows: in the test's map, in errors, in the analysis.
        let is_quoted = self.is_log && is_indented;
        match text {
            Text::Row { .. } => return Some(Format::JepsenText),
            _ if starts_map && (!self.is_log || !is_quoted && is_whole_row(line)) => {
                return Some(Format::Jepsen);
            }
            Text::Mention if !self.is_log && !log::is_message(line) || line.contains("process") => {
                self.hint = Some(Format::Jepsen);
            }
            Text::Mention => self.hint = self.hint.or(Some(Format::JepsenText)),
            Text::Damaged if line.contains(":invoke") => {
                self.hint = self.hint.or(Some(Format::JepsenText));
            }
            Text::Damaged | Text::Noise => {}
        }
        if !is_indented && log::is_message(line) {
            self.is_log = true;
            // The log of a run that never got to its first row.
            self.hint = self
                .hint
                .or(line.contains("jepsen.").then_some(Format::JepsenText));
        }
        None
    }

    /// Whether some line was a logger's.
    pub(in crate::formats) fn is_log(&self) -> bool {
        self.is_log
    }

    pub(in crate::formats) fn hint(&self) -> Option<Format> {
        self.hint
    }
}

/// Whether a line is a row, or starts one, whatever else it may look like.
pub(in crate::formats) fn is_row(line: &str) -> bool {
    Signs::default().line(line).is_some()
}

/// Whether some line is a row of text.
pub(in crate::formats) fn has_text_row(text: &str) -> bool {
    let is_text_row = |line: &str| matches!(lines::classify(line.trim()), Text::Row { .. });
    text.trim_start_matches('\u{feff}').lines().any(is_text_row)
}

fn starts_with_row(line: &str) -> bool {
    match line.starts_with(['[', '(']) {
        true => opens_list(line, true) == Some(true) && line.contains(":type"),
        false => (line.starts_with('{') || is_tagged(line)) && line.contains(":process"),
    }
}

fn is_whole_row(line: &str) -> bool {
    let map = &line[line.find('{').unwrap_or(0)..];
    let parsed = within(map, |cursor| maps::row(cursor, &mut Values::new()));
    map.starts_with('{') && matches!(parsed, Ok((Some(_), _)))
}

/// Whether text starts with a record, such as `#jepsen.history.Op{`, and not with a comment.
pub(in crate::formats) fn is_tagged(text: &str) -> bool {
    text.starts_with('#') && after_tag(text).is_some_and(|rest| rest.starts_with(['{', '[', '(']))
}

/// What follows the tag that starts `text`. A user's tag has a namespace.
pub(super) fn after_tag(text: &str) -> Option<&str> {
    let rest =
        text[1..].trim_start_matches(|c: char| c.is_ascii_alphanumeric() || ".:/-_$".contains(c));
    let tag = &text[1..text.len() - rest.len()];
    let named = tag.starts_with(|c: char| c.is_ascii_alphabetic() || c == ':');
    let spaced = tag.contains(['.', '/', ':']) || rest.starts_with(" {:");
    named.then(|| {
        if spaced {
            rest.trim_ascii_start()
        } else {
            rest
        }
    })
}

/// Whether the bracket that starts `text` opens a list of rows, and not a logger's `[main]`. It is
/// `None` if only more text can tell.
pub(super) fn opens_list(text: &str, last: bool) -> Option<bool> {
    match text[1..].trim_start_matches([' ', '\t']).bytes().next() {
        Some(next) => Some(b"{#;/])\r\n".contains(&next)),
        None => last.then_some(true),
    }
}
