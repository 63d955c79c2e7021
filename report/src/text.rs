//! Makes other people's text safe to show, and short enough to fit.

use std::borrow::Cow;
use std::fmt::Display;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Returns `text` with every character that a terminal or a browser would obey written as an
/// escape: controls, line breaks, bidirectional overrides and invisible formatting.
///
/// ```
/// assert_eq!(linpoint_report::printable("a\x1b[2J\n"), r"a\u{1b}[2J\n");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_obeyed) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_obeyed(c) {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    Cow::Owned(escaped)
}

fn is_obeyed(c: char) -> bool {
    c.is_control()
        || matches!(c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}'
            | '\u{e0000}'..='\u{e007f}')
}

/// Writes `n` with a comma between thousands.
///
/// ```
/// assert_eq!(linpoint_report::grouped(1_234_567), "1,234,567");
/// ```
pub fn grouped(n: u64) -> String {
    match n {
        0..1000 => n.to_string(),
        _ => format!("{},{:03}", grouped(n / 1000), n % 1000),
    }
}

/// "1 operation", "1,200 operations".
pub(crate) fn counted(n: usize, noun: &str) -> String {
    let plural = if n == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(n as u64))
}

/// A duration in its most fitting unit: "85 ns", "1.2 ms".
pub(crate) fn nanoseconds(ns: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    match units.into_iter().find(|&(size, _)| ns >= size * 0.9995) {
        Some((size, unit)) => format!("{:.1} {unit}", ns / size),
        None => format!("{ns:.0} ns"),
    }
}

/// The columns that printable text takes in a terminal.
pub(crate) fn width(text: &str) -> usize {
    text.width()
}

/// Printable text of at most `columns` columns. What is too long loses its middle, because long
/// values (logs, appended strings) tend to differ at the end.
pub(crate) fn fit(text: impl Display, columns: usize) -> String {
    let text = text.to_string();
    let text = printable(&text);
    // Combining marks take no room, so the bytes are bounded as well as the columns.
    if text.len() <= 8 * columns && width(&text) <= columns {
        return text.into_owned();
    }
    let room = columns.saturating_sub(1);
    let head = bytes_within(text.chars(), room - room / 2);
    let tail = bytes_within(text[head..].chars().rev(), room / 2);
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

/// The last part of a path, printable and short.
pub(crate) fn file_name(path: &str) -> String {
    fit(path.rsplit(['/', '\\']).next().unwrap_or(path), 24)
}

/// The length in bytes of the leading `chars` that fit in `columns`.
fn bytes_within(chars: impl Iterator<Item = char>, columns: usize) -> usize {
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(1).max(1);
        used <= columns
    };
    chars.take_while(fits).map(char::len_utf8).sum()
}

/// Joins as many leading `items` as fit in `columns` (at least one), and counts the rest.
pub(crate) fn listed(
    items: impl ExactSizeIterator<Item = impl Display>,
    separator: &str,
    columns: usize,
) -> String {
    let total = items.len();
    let rest = |shown: usize| match total - shown {
        0 => String::new(),
        more => format!(" and {} more", grouped(more as u64)),
    };
    let mut line = String::new();
    for (index, item) in items.enumerate() {
        let room = columns.saturating_sub(rest(index + 1).len());
        let item = fit(item, room);
        if index > 0 {
            if width(&line) + width(separator) + width(&item) > room {
                return line + &rest(index);
            }
            line += separator;
        }
        line += &item;
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_and_overrides_become_escapes_and_other_scripts_stay() {
        assert_eq!(
            printable("\r\x07\u{9b}\u{202e}\u{2066}é漢"),
            r"\r\u{7}\u{9b}\u{202e}\u{2066}é漢"
        );
    }

    #[test]
    fn long_text_keeps_both_ends() {
        assert_eq!(fit("abcdefghij", 10), "abcdefghij");
        assert_eq!(fit("abcdefghijk", 8), "abcd…ijk");
        assert_eq!(fit("漢字漢字漢字", 8), "漢字…字");
    }

    #[test]
    fn a_flood_of_combining_marks_is_cut() {
        assert!(fit(format!("a{}", "\u{301}".repeat(10_000)), 20).len() < 50);
    }

    #[test]
    fn a_list_counts_what_does_not_fit() {
        assert_eq!(listed(1..4, ", ", 20), "1, 2, 3");
        assert_eq!(listed(1..2001, ", ", 22), "1, 2, 3 and 1,997 more");
    }
}
