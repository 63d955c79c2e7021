//! Finding the rows in a file.

use super::lines::{self, Text};
use super::maps;
use super::pairing::Pairing;
use super::row::Row;
use crate::excerpt::cite;
use crate::format::Format;
use crate::parse::draft::Draft;
use crate::parse::grammar::{Grammar, Options};
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Line, Stop, within};
use crate::syntax::{edn, json};
use crate::values::Values;

/// What one line says about whether its file is Jepsen's.
pub(in crate::formats) enum Evidence {
    Row(Format),
    Mention,
    None,
}

pub(in crate::formats) fn evidence(line: &str) -> Evidence {
    match lines::classify(line) {
        Text::Row { .. } => Evidence::Row(Format::JepsenText),
        Text::Mention
            if line.starts_with(['[', '('])
                && opens_list(line, true) == Some(true)
                && line.contains(":type") =>
        {
            Evidence::Row(Format::Jepsen)
        }
        Text::Mention if is_bare_map(line) && line.contains(":process") => {
            Evidence::Row(Format::Jepsen)
        }
        Text::Mention => Evidence::Mention,
        Text::Damaged if line.contains(":invoke") => Evidence::Mention,
        Text::Damaged | Text::Noise => Evidence::None,
    }
}

fn is_bare_map(text: &str) -> bool {
    text.starts_with('{') || is_tagged(text)
}

/// Whether text starts with a record, such as `#jepsen.history.Op{`, and not with a comment.
pub(in crate::formats) fn is_tagged(text: &str) -> bool {
    text.starts_with('#') && after_tag(text).is_some_and(|rest| rest.starts_with(['{', '[', '(']))
}

/// What follows the tag that starts `text`. A user's tag has a namespace.
fn after_tag(text: &str) -> Option<&str> {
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
fn opens_list(text: &str, last: bool) -> Option<bool> {
    match text[1..].trim_start_matches([' ', '\t']).bytes().next() {
        Some(next) => Some(b"{#;/])\r\n".contains(&next)),
        None => last.then_some(true),
    }
}

pub(in crate::formats) fn grammar(options: &Options, is_text: bool) -> Box<dyn Grammar> {
    let mut pairing = Pairing::default();
    pairing.independent = options.independent;
    Box::new(Jepsen {
        is_text,
        pairing,
        prefix: None,
        first_mention: None,
        mentions: 0,
    })
}

struct Jepsen {
    /// Whether the rows are text, and not maps.
    is_text: bool,
    pairing: Pairing,
    /// What comes before the type in the first row of text, without its digits.
    prefix: Option<String>,
    first_mention: Option<usize>,
    mentions: usize,
}

impl Grammar for Jepsen {
    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        if !self.is_text && self.structure(cursor, draft)? {
            return Ok(());
        }
        let line = cursor.take_line()?;
        Ok(self.text(line, draft)?)
    }

    fn finish(&mut self, draft: &mut Draft) -> Result<(), ReadError> {
        if let Some(line) = self.first_mention {
            let others = match self.mentions - 1 {
                0 => String::new(),
                more => format!(", as were {more} more"),
            };
            draft.warnings.push(format!(
                "line {line}: this line mentions an operation but is not a row, and was skipped{others}"
            ));
        }
        self.pairing.finish(draft)
    }
}

impl Jepsen {
    /// Parses a map or what goes between maps, and tells whether that is what came next.
    fn structure(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<bool, Stop> {
        if cursor.eat_blanks() || cursor.eat(",") {
            return Ok(true);
        }
        let rest = cursor.rest();
        match cursor.peek()? {
            b'{' => {
                let row = maps::row(cursor, draft.builder.values_mut())?;
                self.pairing.row(row, draft)?;
            }
            b'#' if rest.starts_with("#_") => edn::discard(cursor, draft.builder.values_mut(), 0)?,
            b'#' => match after_tag(rest) {
                // A row's tag, with the row cut off or yet to come.
                Some("") if !cursor.is_last() || rest.contains('.') => {
                    return Err(Stop::Incomplete);
                }
                Some(after) if is_tagged(rest) => cursor.advance(rest.len() - after.len()),
                _ => drop(cursor.take_line()?),
            },
            b'/' => return json::comment(cursor),
            b'[' | b'(' if opens_list(rest, cursor.is_last()).ok_or(Stop::Incomplete)? => {
                draft.bracket(true, cursor.line())?;
                cursor.advance(1);
            }
            b']' | b')' => {
                draft.bracket(false, cursor.line())?;
                cursor.advance(1);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn text(&mut self, line: Line<'_>, draft: &mut Draft) -> Result<(), ReadError> {
        const MIXED: &str = "the file has rows both as maps and as text; keep only one kind";
        if line.text.starts_with(';')
            || line.text.starts_with("//")
            || (line.text.starts_with('#') && !is_tagged(line.text))
        {
            return Ok(());
        }
        let values = draft.builder.values_mut();
        let row = match lines::classify(line.text) {
            Text::Row {
                process,
                kind,
                rest,
            } => {
                let row = lines::row(process, kind, rest, line.number, values);
                let row = row.map_err(|cause| line.fault(cause))?;
                if !self.is_text && row.process.as_int().is_some() {
                    return Err(line.fault(MIXED));
                }
                self.prefix
                    .get_or_insert_with(|| shape(&line.text[..line.text.len() - rest.len()]));
                row
            }
            Text::Damaged => {
                let found = cite(line.text);
                return Err(line.fault(format!("expected `PROCESS :TYPE :F VALUE`, found {found}")));
            }
            Text::Mention => match self.logged_row(line, values)? {
                Some(_) if self.is_text => return Err(line.fault(MIXED)),
                Some(row) => row,
                None => {
                    self.first_mention.get_or_insert(line.number);
                    self.mentions += 1;
                    return Ok(());
                }
            },
            Text::Noise if !line.ended && self.starts_like_a_row(line.text) => {
                return Err(line.fault("this is the start of a row"));
            }
            Text::Noise => return Ok(()),
        };
        self.pairing.row(row, draft)
    }

    /// The row in a line that mentions one, if it is there to be read and not just quoted.
    fn logged_row(&self, line: Line<'_>, values: &mut Values) -> Result<Option<Row>, ReadError> {
        let (prefix, map) = line.text.split_at(lines::first_map(line.text).unwrap_or(0));
        let mut parse = || within(map, |cursor| maps::row(cursor, values));
        if self.is_text {
            // Jepsen's analysis quotes rows too, but indented, and so inside a larger map.
            let whole = !line.indented
                && map.starts_with('{')
                && (prefix.is_empty() || is_tagged(line.text));
            return Ok(whole.then(parse).and_then(Result::ok).map(|(row, _)| row));
        }
        let logger = prefix
            .split_whitespace()
            .rev()
            .find(|word| *word != "-" && !word.starts_with('#'));
        let is_message = prefix.contains(" - ") && prefix.trim_end().ends_with('-')
            || logger.is_some_and(|name| name.starts_with("jepsen."));
        if is_message {
            return match parse().map_err(|cause| line.fault(cause))? {
                (row, "") => Ok(Some(Row {
                    line: line.number,
                    ..row
                })),
                (_, extra) => Err(line.fault(format!(
                    "expected the end of the line, found {}",
                    cite(extra)
                ))),
            };
        }
        const LEVELS: [&str; 5] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR"];
        if LEVELS.iter().any(|level| line.text.contains(level)) {
            return Ok(None);
        }
        Err(line.fault(format!(
            "this looks like a damaged row: {}",
            cite(line.text)
        )))
    }

    fn starts_like_a_row(&self, text: &str) -> bool {
        let cut_prefix = |prefix: &String| prefix.starts_with(&shape(text));
        text.contains('\0') || (!text.is_empty() && self.prefix.as_ref().is_some_and(cut_prefix))
    }
}

/// What two rows' prefixes have in common.
fn shape(prefix: &str) -> String {
    prefix.replace(|c: char| c.is_ascii_digit() || c.is_whitespace(), "")
}
