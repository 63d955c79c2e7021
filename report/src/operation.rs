//! The words for one operation.

use linpoint_histories::{Operation, Value};

use crate::text::{file_name, fit, width};

/// `enqueue(7)`, or `q.dequeue()` where there are several objects, in at most `columns`.
pub(crate) fn call(op: Operation<'_>, columns: usize) -> String {
    let show = |value: Value| op.values().display(value).to_string();
    let object = op.object().map(|object| name(op, object) + ".");
    let args: Vec<_> = op.key().into_iter().chain(op.arg()).map(show).collect();
    let (object, args) = (object.unwrap_or_default(), args.join(", "));
    fit(format_args!("{object}{}({args})", op.name()), columns)
}

/// The call and its result, `dequeue() -> 2`, in at most `columns`. Neither crowds the other out.
pub(crate) fn whole(op: Operation<'_>, columns: usize) -> String {
    let Some(result) = op.result() else {
        return call(op, columns);
    };
    let room = columns.saturating_sub(" -> ".len());
    let result = op.values().display(result).to_string();
    let call = call(op, room - width(&fit(&result, room / 2)).min(room));
    format!(
        "{call} -> {}",
        fit(result, room.saturating_sub(width(&call)))
    )
}

/// The name of its thread, if it has one.
pub(crate) fn thread(op: Operation<'_>) -> Option<String> {
    op.thread().map(|thread| name(op, thread))
}

/// Its line, if it came from a file: `7`, or `a.jsonl:7` in a history merged from several.
pub(crate) fn line(op: Operation<'_>) -> Option<String> {
    let file = op.file().map(|path| file_name(path) + ":");
    Some(format!("{}{}", file.unwrap_or_default(), op.line()?))
}

/// A thread or an object, without the quotes of a JSON string.
fn name(op: Operation<'_>, id: Value) -> String {
    match op.values().get(id) {
        linpoint_histories::Json::String(name) => fit(name, 16),
        _ => fit(op.values().display(id), 16),
    }
}

/// An operation with its result, on one printable line.
#[must_use]
pub fn operation_text(op: Operation<'_>) -> String {
    whole(op, 72)
}
