//! Turns the operations and results of a user's own spec into what a history holds.
//!
//! Such a spec promises only `Debug`, so its text is all there is to go by. Nothing else reads
//! that text, and no verdict depends on it: the checker is given the typed values.

use std::fmt::Debug;

use serde_json::Value;

/// The name of an operation whose `Debug` text gives no better one.
pub(super) const APPLY: &str = "apply";

/// An operation's name and argument: `Add(3)` is `Add` with 3.
pub(crate) fn name_and_argument(operation: &dyn Debug) -> (String, Option<Value>) {
    let text = format!("{operation:?}");
    let (name, argument) = text.split_at(text.find(['(', ' ']).unwrap_or(text.len()));
    let (name, argument) = match argument.strip_prefix('(') {
        _ if !name.starts_with(char::is_alphabetic) => (APPLY, &*text),
        Some(inner) => (name, inner.strip_suffix(')').unwrap_or(inner)),
        None => (name, argument.trim()),
    };
    (name.to_owned(), value(argument))
}

/// An operation's result, unless it is `()`.
pub(crate) fn result(result: &dyn Debug) -> Option<Value> {
    value(&format!("{result:?}"))
}

/// Numbers, strings and lists of them read as JSON. Anything else stays text.
fn value(text: &str) -> Option<Value> {
    let is_nothing = matches!(text, "" | "()");
    (!is_nothing).then(|| serde_json::from_str(text).unwrap_or_else(|_| text.into()))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_operation_is_named_after_its_variant_or_else_apply() {
        let named = |name: &str, argument| (name.to_owned(), argument);
        assert_eq!(name_and_argument(&Some(3)), named("Some", Some(json!(3))));
        assert_eq!(name_and_argument(&None::<u8>), named("None", None));
        let pair = named("apply", Some(json!("(1, 2)")));
        assert_eq!(name_and_argument(&(1, 2)), pair);
    }

    #[test]
    fn a_result_is_json_where_it_can_be_and_unit_is_none() {
        assert_eq!(result(&[1, 2]), Some(json!([1, 2])));
        assert_eq!(result(&Some(1)), Some(json!("Some(1)")));
        assert_eq!(result(&()), None);
    }
}
