//! Rows as text, `3 :ok :read 5`, in `history.txt` or after a logger's prefix.

use super::row::{Kind, Row, Spelling};
use crate::excerpt::cite;
use crate::syntax::cursor::within;
use crate::syntax::edn;
use crate::value::Value;
use crate::values::Values;

/// What a line of text is.
#[derive(Debug)]
pub(super) enum Text<'a> {
    /// A row, whose parts are yet to be parsed.
    Row {
        process: &'a str,
        kind: Kind,
        rest: &'a str,
    },
    /// It has the shape of a row, with a part missing or misspelt.
    Damaged,
    /// It speaks of a row, as a stack trace or Jepsen's own analysis may.
    Mention,
    Noise,
}

/// Each word of a line, with all that follows it.
fn words(line: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = line;
    std::iter::from_fn(move || {
        let start = rest.trim_ascii_start();
        let end = start.bytes().position(|byte| byte.is_ascii_whitespace());
        let word;
        (word, rest) = start.split_at(end.unwrap_or(start.len()));
        (!word.is_empty()).then_some((word, rest))
    })
}

fn is_number(word: &str) -> bool {
    word.parse::<i64>().is_ok()
}

/// Not a stack frame such as `[jepsen.nemesis$start invoke nemesis.clj 9]`.
fn is_nemesis(word: &str) -> bool {
    word.contains("nemesis") && !word.contains(['.', '$', '['])
}

pub(super) fn classify(line: &str) -> Text<'_> {
    find_row(line).unwrap_or_else(|| {
        if mentions_row(line) {
            Text::Mention
        } else {
            Text::Noise
        }
    })
}

/// Where the first map in a line starts. Jepsen's log has `{GMT}` after each time, which is none.
pub(super) fn first_map(line: &str) -> Option<usize> {
    let mut braces = line.match_indices('{').map(|(at, _)| at);
    braces.find(|&at| line[at + 1..].starts_with([':', '"']))
}

fn find_row(line: &str) -> Option<Text<'_>> {
    let (mut before, mut previous) = ("", "");
    for (word, rest) in words(line) {
        if first_map(word).is_some() {
            break;
        }
        // Whether the previous word starts the line, or the message after a logger's name.
        let starts_message =
            matches!(before, "" | "-") || before.ends_with(':') || before.starts_with("jepsen.");
        let is_process = is_number(previous) || is_nemesis(previous);
        let is_keyword = word.starts_with(':');
        let next_is_keyword = || rest.trim_ascii_start().starts_with(':');
        match Kind::named(word) {
            Some(kind) if is_process && (is_keyword || before.is_empty() || next_is_keyword()) => {
                return Some(Text::Row {
                    process: previous,
                    kind,
                    rest,
                });
            }
            // A row with no process, or with one that has a name.
            Some(_) if is_keyword && !previous.starts_with(':') && next_is_keyword() => {
                return Some(Text::Damaged);
            }
            None if is_keyword && is_number(previous) && starts_message => {
                return Some(Text::Damaged);
            }
            _ => (before, previous) = (previous, word),
        }
    }
    None
}

/// Whether a line has `:type :ok`, `:ok :read` or the like, in EDN or JSON.
fn mentions_row(line: &str) -> bool {
    line.match_indices("type").any(|(at, key)| {
        let after = line[at + key.len()..].trim_start_matches(['"', ':', ' ']);
        let end = after.find(|c: char| !c.is_ascii_alphabetic());
        line[..at].ends_with([':', '"'])
            && Kind::named(&after[..end.unwrap_or(after.len())]).is_some()
    }) || line.contains(":invoke")
        || [":ok", ":fail", ":info"].iter().any(|kind| {
            line.split(kind)
                .skip(1)
                .any(|after| after.trim_ascii_start().starts_with(':'))
        })
}

/// Parses the parts of a [`Text::Row`].
pub(super) fn row(
    process: &str,
    kind: Kind,
    rest: &str,
    line: usize,
    values: &mut Values,
) -> Result<Row, String> {
    let process = within(process, |cursor| edn::value(cursor, values, 0))?.0;
    let has_tabs = rest.starts_with('\t');
    let (name, rest) = words(rest)
        .next()
        .ok_or("the row has no operation name and no value")?;
    let f = within(name, |cursor| edn::value(cursor, values, 0))?.0;
    let rest = rest.trim_ascii_start();
    let parsed = within(rest, |cursor| edn::value(cursor, values, 0));
    let before = |extra: &str| rest.strip_suffix(extra).unwrap_or(rest);
    // Only these values are needed, and the others are often an exception's text.
    let needed = process.as_int().is_some() && matches!(kind, Kind::Invoke | Kind::Ok);
    let (value, error) = match parsed {
        Ok((_, extra)) if needed && kind == Kind::Invoke && !extra.is_empty() => {
            return Err(format!(
                "expected the end of the row after its value, found {}",
                cite(extra)
            ));
        }
        // Jepsen puts a tab before an error. After a space comes more of a value that was not quoted.
        Ok((_, extra))
            if needed && has_tabs && !extra.is_empty() && !before(extra).contains('\t') =>
        {
            return Err(format!("the value {} is not one EDN element", cite(rest)));
        }
        Ok(parsed) => parsed,
        Err(_) if rest.is_empty() && needed => return Err("the row has no value".into()),
        Err(cause) if needed => return Err(cause),
        Err(_) => (Value::NULL, rest),
    };
    if process.as_int().is_some()
        && !error.is_empty()
        && matches!(find_row(error), Some(Text::Row { .. }))
    {
        return Err("two rows are run together on this line".into());
    }
    let mut spelling = Spelling::default();
    spelling.note_value(before(error).trim_end());
    let error = match (kind, error) {
        (Kind::Info, "") => (!values.text(value).is_empty()).then_some(value),
        (Kind::Info, text) => Some(values.string(text.trim_start_matches(':'))),
        _ => None,
    };
    Ok(Row {
        value: Some(value),
        error,
        spelling,
        ..Row::new(line, process, kind, Some(f), values)?
    })
}
