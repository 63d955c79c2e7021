//! Operations, values and states as messages show them.

use super::sub_history::Operation;

/// More alternatives than this do not read as a sentence.
pub(crate) const MAX_ALTERNATIVES: usize = 4;
const MAX_SHOWN_CHARS: usize = 60;

/// The operation without its result: `dequeue`, `enqueue(7)`, `put("k", 1)`.
pub(crate) fn call_of(operation: Operation<'_>) -> String {
    let show = |value| clip(operation.values().display(value));
    let arguments: Vec<String> = operation
        .key()
        .into_iter()
        .chain(operation.arg())
        .map(show)
        .collect();
    match arguments.is_empty() {
        true => clip(operation.name()),
        false => format!("{}({})", clip(operation.name()), arguments.join(", ")),
    }
}

/// `a`, `a or b`, `a, b or c`, or the first few and a hint of the rest.
pub(crate) fn either(items: &[impl AsRef<str>], has_more: bool) -> String {
    let mut shown: Vec<String> = items
        .iter()
        .take(MAX_ALTERNATIVES)
        .map(|item| clip(item.as_ref()))
        .collect();
    if has_more || items.len() > MAX_ALTERNATIVES {
        shown.push("the like".to_owned());
    }
    match shown.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

/// Shortens long text from the middle, since values that were appended to differ at the end.
pub(crate) fn clip(text: impl ToString) -> String {
    let text = text.to_string();
    let length = text.chars().count();
    if length <= MAX_SHOWN_CHARS {
        return text;
    }
    let head = text.chars().take(MAX_SHOWN_CHARS / 3);
    let tail = text.chars().skip(length - MAX_SHOWN_CHARS * 2 / 3 + 1);
    head.chain(['…']).chain(tail).collect()
}

/// `[1, 2, 3]`, with the middle of a long list left out.
pub(crate) fn show_list(items: impl ExactSizeIterator<Item = impl ToString>) -> String {
    const ENDS: usize = 10;
    let count = items.len();
    let shown = items.enumerate().filter_map(|(index, item)| match index {
        _ if count <= 3 * ENDS || index < ENDS || index >= count - ENDS => Some(item.to_string()),
        ENDS => Some(format!("… {} more …", count - 2 * ENDS)),
        _ => None,
    });
    format!("[{}]", shown.collect::<Vec<_>>().join(", "))
}
