//! Turns the values of a user's own spec or reference into what a history holds, and into hashes.
//!
//! They promise only `Debug`, so its text is all there is to go by. Nothing else reads
//! that text, and no verdict depends on it: the checker is given the typed values.

use std::fmt::{self, Debug, Write};

use serde_json::Value;

use crate::rng::Rng;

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

/// The argument of a call on a reference. A tuple is several.
pub(crate) fn argument(argument: &dyn Debug) -> Option<Value> {
    let text = format!("{argument:?}");
    let inner = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    value(inner.unwrap_or(&text))
}

/// An operation's result, unless it is `()`.
pub(crate) fn result(result: &dyn Debug) -> Option<Value> {
    value(&format!("{result:?}"))
}

/// Numbers, truth values and lists of them read as JSON. Anything else stays text.
fn value(text: &str) -> Option<Value> {
    let is_nothing = matches!(text, "" | "()");
    let json = serde_json::from_str(text).ok();
    (!is_nothing).then(|| json.filter(|_| !text.contains('"')).unwrap_or(text.into()))
}

/// A hash of a value's text, and the text's length. The order of what stands between braces does not
/// count, since equal hash tables list their entries differently.
pub(super) fn fingerprint(value: &dyn Debug) -> (u64, usize) {
    let mut fingerprint = Fingerprint::default();
    // An error only cuts the text short, and the hash needs no more than to be the same again.
    let _ = write!(fingerprint, "{value:?}");
    (fingerprint.entry, fingerprint.length)
}

#[derive(Default)]
struct Fingerprint {
    /// The hash of the text since the last brace, or comma between braces.
    entry: u64,
    /// For each open brace, the hash before it and the sum of its entries so far.
    outer: Vec<(u64, u64)>,
    /// How many brackets and parentheses are open within each brace, and outside all.
    depths: Vec<usize>,
    depth: usize,
    length: usize,
}

impl Write for Fingerprint {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mix = |hash: u64| Rng::new(hash).next();
        self.length += text.len();
        for byte in text.bytes() {
            match (byte, self.outer.last_mut()) {
                (b' ', _) => {}
                (b'{', _) => {
                    self.outer.push((std::mem::take(&mut self.entry), 0));
                    self.depths.push(std::mem::take(&mut self.depth));
                }
                (b',', Some((_, sum))) if self.depth == 0 => {
                    *sum = sum.wrapping_add(mix(std::mem::take(&mut self.entry)));
                }
                (b'}', Some(&mut (before, sum))) => {
                    self.entry = mix(before ^ sum.wrapping_add(mix(self.entry)));
                    self.outer.pop();
                    self.depth = self.depths.pop().unwrap_or(0);
                }
                _ => {
                    self.depth += usize::from(matches!(byte, b'[' | b'('));
                    self.depth = self
                        .depth
                        .saturating_sub(matches!(byte, b']' | b')').into());
                    self.entry = (self.entry ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
                }
            }
        }
        Ok(())
    }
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

    #[test]
    fn a_fingerprint_heeds_the_order_of_a_list_and_not_that_of_a_table() {
        let of = |text: &str| fingerprint(&format_args!("{text}")).0;
        assert_eq!(of("T({1: [2, 3], 4: []})"), of("T({4: [], 1: [2, 3]})"));
        assert_ne!(of("{1: [2, 3], 4: []}"), of("{1: [3, 2], 4: []}"));
        assert_ne!(of("{1: 2, 3: 4}"), of("{1: 4, 3: 2}"));
        assert_ne!(of("[1, 2]"), of("[2, 1]"));
    }
}
