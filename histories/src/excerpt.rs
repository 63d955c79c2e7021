//! Pieces of a user's file, made fit for a message.

const MOST_CHARS: usize = 80;

/// The start of `text`, with its control characters escaped.
pub(crate) fn shorten(text: &str) -> String {
    let mut short = String::new();
    let mut chars = text.chars();
    for c in chars.by_ref().take(MOST_CHARS) {
        match c {
            '\t' => short.push(' '),
            _ if c.is_control() => short.extend(c.escape_default()),
            _ => short.push(c),
        }
    }
    if chars.next().is_some() {
        short.push_str("...");
    }
    short
}

/// The start of `text`, in backquotes.
pub(crate) fn cite(text: &str) -> String {
    format!("`{}`", shorten(text.trim()))
}
