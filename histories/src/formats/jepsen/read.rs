//! Finding the rows in a file.

use super::lines::{self, Text};
use super::log::{LEVELS, Log};
use super::maps;
use super::pairing::Pairing;
use super::row::Row;
use super::signs::{after_tag, is_tagged, opens_list};
use crate::excerpt::cite;
use crate::parse::draft::Draft;
use crate::parse::grammar::{Grammar, Options};
use crate::read_error::ReadError;
use crate::syntax::cursor::{Cursor, Line, Stop, within};
use crate::syntax::{edn, json};
use crate::values::Values;

/// How a file's rows are written.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(in crate::formats) enum Layout {
    Maps,
    Text,
    /// Text, because the user says so. A row that is a map is then no error.
    OnlyText,
    /// Maps, though the user said text, because no row is text.
    OnlyMaps,
}

pub(in crate::formats) fn grammar(options: &Options, layout: Layout) -> Box<dyn Grammar> {
    Box::new(Jepsen {
        layout,
        pairing: Pairing::new(options.clone()),
        log: Log::default(),
        prefix: None,
        first_mention: None,
        mentions: 0,
    })
}

struct Jepsen {
    layout: Layout,
    pairing: Pairing,
    log: Log,
    /// What comes before the type in the first row of text, without its digits.
    prefix: Option<String>,
    first_mention: Option<usize>,
    mentions: usize,
}

impl Grammar for Jepsen {
    fn takes_undecodable_bytes(&self) -> bool {
        true
    }

    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        if !self.is_text() && self.structure(cursor, draft)? {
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
        if self.layout == Layout::OnlyMaps {
            let warning = "no row is text, so the rows were read as maps";
            draft.warnings.push(warning.into());
        }
        draft.warnings.extend(self.log.warning());
        self.pairing.finish(draft)
    }
}

impl Jepsen {
    fn is_text(&self) -> bool {
        matches!(self.layout, Layout::Text | Layout::OnlyText)
    }

    /// Parses a map or what goes between maps, and tells whether that is what came next.
    fn structure(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<bool, Stop> {
        if cursor.eat_blanks() || cursor.eat(",") {
            return Ok(true);
        }
        let rest = cursor.rest();
        match cursor.peek()? {
            b'{' => {
                if let Some(row) = maps::row(cursor, draft.builder.values_mut())? {
                    self.pairing.row(row, draft)?;
                }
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
        let text = lines::classify(line.text);
        let is_cut =
            matches!(text, Text::Noise) && !line.ended && self.starts_like_a_row(line.text);
        if is_cut {
            return Err(line.fault("this is the start of a row"));
        }
        if self.is_text() && self.log.is_aside(line, &text) {
            return Ok(());
        }
        let row = match text {
            Text::Row {
                process,
                kind,
                rest,
            } => {
                let row = lines::row(process, kind, rest, line.number, values);
                let row = row.map_err(|cause| line.fault(cause))?;
                if !self.is_text() && row.process.as_int().is_some() {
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
                Some(_) if self.layout == Layout::Text => return Err(line.fault(MIXED)),
                Some(row) if !self.is_text() => row,
                // A row of text does not turn into a map by being damaged.
                None if self.is_text() && lines::first_map(line.text).is_some() => return Ok(()),
                _ => {
                    self.first_mention.get_or_insert(line.number);
                    self.mentions += 1;
                    return Ok(());
                }
            },
            Text::Noise => return Ok(()),
        };
        self.pairing.row(row, draft)
    }

    /// The row in a line that mentions one, if it is there to be read and not just quoted.
    fn logged_row(&self, line: Line<'_>, values: &mut Values) -> Result<Option<Row>, ReadError> {
        let (prefix, map) = line.text.split_at(lines::first_map(line.text).unwrap_or(0));
        let mut parse = || within(map, |cursor| maps::row(cursor, values));
        if self.is_text() {
            // Jepsen's analysis quotes rows too, but indented, and so inside a larger map.
            let whole = !line.indented
                && map.starts_with('{')
                && (prefix.is_empty() || is_tagged(line.text));
            return Ok(whole
                .then(parse)
                .and_then(Result::ok)
                .and_then(|(row, _)| row));
        }
        let logger = prefix
            .split_whitespace()
            .rev()
            .find(|word| *word != "-" && !word.starts_with('#'));
        let is_message = prefix.contains(" - ") && prefix.trim_end().ends_with('-')
            || logger.is_some_and(|name| name.starts_with("jepsen."));
        if is_message {
            return match parse().map_err(|cause| line.fault(cause))? {
                (row, "") => Ok(row.map(|row| Row {
                    line: line.number,
                    ..row
                })),
                (_, extra) => Err(line.fault(format!(
                    "expected the end of the line, found {}",
                    cite(extra)
                ))),
            };
        }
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
