//! Parsing tables.

use super::cells::{self, SEPARATORS};
use crate::excerpt::cite;
use crate::format::Format;
use crate::formats::native::fields::{self, Field, SETTINGS};
use crate::parse::draft::{Draft, Entry};
use crate::parse::grammar::Grammar;
use crate::parse::times::Time;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::syntax::cursor::{Cursor, Line, Stop, within};
use crate::syntax::json;
use crate::value::Value;
use crate::values::Values;

/// The format of a file in which this line names the columns.
pub(in crate::formats) fn format_of(line: &str) -> Option<Format> {
    let (separator, _) = heading(line)?;
    Some(if separator == b'\t' {
        Format::Tsv
    } else {
        Format::Csv
    })
}

/// The separator and the names in a line, if it names the columns.
fn heading(line: &str) -> Option<(u8, Vec<String>)> {
    const LONGEST: usize = 64 << 10;
    if line.len() > LONGEST || !line.to_ascii_lowercase().contains("call") {
        return None;
    }
    let line = line.trim_start_matches('\u{feff}');
    // NumPy writes the names in a comment.
    let line = line.strip_prefix('#').unwrap_or(line);
    SEPARATORS.bytes().find_map(|separator| {
        let mut names = Vec::new();
        within(line, |cursor| cells::row(cursor, separator, &mut names)).ok()?;
        let has = |field| {
            names
                .iter()
                .any(|name| Field::named(name.trim()) == Some(field))
        };
        let owned = || names.iter().map(|name| name.trim().to_owned()).collect();
        (has(Field::Op) && has(Field::Call)).then(|| (separator, owned()))
    })
}

pub(in crate::formats) fn grammar() -> Box<dyn Grammar> {
    Box::new(Table::default())
}

#[derive(Debug, PartialEq)]
enum Column {
    Field(Field),
    /// A key of the native header, which any row may give.
    Setting(&'static str),
    Note(String),
}

#[derive(Debug, Default)]
struct Table {
    separator: u8,
    /// Empty until the line that names them.
    columns: Vec<Column>,
    /// The lines above that one which hold something.
    titles: Vec<(usize, String)>,
    /// Whether some row has left out its last, empty cells.
    is_ragged: bool,
    /// The first time, such as `1.234`, whose mark may separate thousands.
    doubtful_time: Option<ReadError>,
    /// Whether some time has shown that mark to be a decimal point.
    mark_is_decimal: bool,
}

impl Grammar for Table {
    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        let start = cursor.rest();
        let first = start.trim_start_matches([' ', '\u{feff}']);
        let is_comment =
            first.starts_with("//") || (first.starts_with('#') && !is_spreadsheet_error(first));
        if self.columns.is_empty() || is_comment {
            let line = cursor.take_line()?;
            if self.columns.is_empty() {
                self.preamble(
                    line,
                    &start[..start.len() - cursor.rest().len()],
                    is_comment,
                )?;
            } else if self.looks_like_a_row(line.text) && draft.warnings.is_empty() {
                // CSV has no comments of its own, so this may be a row whose first cell is `#1`.
                let number = line.number;
                draft.warnings.push(format!("line {number}: this row starts as a comment does, and was skipped with any others like it"));
            }
            return Ok(());
        }
        let number = cursor.line();
        let mut cells = Vec::with_capacity(self.columns.len());
        let ended = cells::row(cursor, self.separator, &mut cells)?;
        let line = Line {
            text: "",
            number,
            ended,
            indented: false,
        };
        Ok(self.row(&cells, line, draft)?)
    }

    fn finish(&mut self, _: &mut Draft) -> Result<(), ReadError> {
        if let (true, Some((line, _))) = (self.columns.is_empty(), self.titles.first()) {
            let cause =
                "not a history: no row names the columns, which must include `op` and `call`";
            return Err(ReadError::new(ReadErrorKind::NotAHistory, cause).at(*line));
        }
        self.doubtful_time
            .take()
            .filter(|_| !self.mark_is_decimal)
            .map_or(Ok(()), Err)
    }
}

impl Table {
    /// Reads a line above the first row: a title, or the names of the columns.
    fn preamble(
        &mut self,
        line: Line<'_>,
        untrimmed: &str,
        is_comment: bool,
    ) -> Result<(), ReadError> {
        const MOST_TITLES: usize = 1000;
        let Some((separator, names)) = heading(untrimmed) else {
            if !line.text.is_empty() && !is_comment && self.titles.len() < MOST_TITLES {
                self.titles.push((line.number, untrimmed.to_owned()));
            }
            return Ok(());
        };
        self.separator = separator;
        for name in names {
            let setting = SETTINGS
                .into_iter()
                .find(|key| key.eq_ignore_ascii_case(&name));
            let column = Field::named(&name)
                .map(Column::Field)
                .or(setting.map(Column::Setting));
            if column
                .as_ref()
                .is_some_and(|column| self.columns.contains(column))
            {
                return Err(line.fault(format!("two columns are named {}", cite(&name))));
            }
            self.columns.push(column.unwrap_or(Column::Note(name)));
        }
        if self.position(Field::Return).is_none() {
            return Err(line.fault("no column is named `return`"));
        }
        match self
            .titles
            .iter()
            .find(|(_, title)| self.looks_like_a_row(title))
        {
            Some((number, _)) => Err(ReadError::malformed(
                *number,
                "this operation is above the row that names the columns",
            )),
            None => Ok(()),
        }
    }

    fn position(&self, field: Field) -> Option<usize> {
        self.columns
            .iter()
            .position(|column| *column == Column::Field(field))
    }

    fn looks_like_a_row(&self, text: &str) -> bool {
        let mut cells = Vec::new();
        let _ = within(text, |cursor| {
            cells::row(cursor, self.separator, &mut cells)
        });
        let cell = |field| self.position(field).and_then(|at| cells.get(at));
        cell(Field::Op).is_some_and(|name| !name.is_empty())
            && cell(Field::Call).is_some_and(|time| Time::parse(&time.replace(',', ".")).is_ok())
    }

    fn row(
        &mut self,
        cells: &[std::borrow::Cow<'_, str>],
        line: Line<'_>,
        draft: &mut Draft,
    ) -> Result<(), ReadError> {
        // Joined files repeat the names of the columns.
        let repeats_name = |(column, cell): (&Column, &std::borrow::Cow<'_, str>)| match column {
            Column::Field(field) => Field::named(cell) == Some(*field),
            _ => true,
        };
        let is_heading =
            cells.len() == self.columns.len() && self.columns.iter().zip(cells).all(repeats_name);
        if is_heading || cells.iter().all(|cell| cell.is_empty()) {
            return Ok(());
        }
        let (found, named) = (cells.len(), self.columns.len());
        let overflows = cells.iter().skip(named).any(|cell| !cell.is_empty());
        if overflows || (found < named && !line.ended && !self.is_ragged) {
            return Err(line.fault(format!(
                "this row has {found} cells, and there are {named} columns"
            )));
        }
        self.is_ragged |= found < named;

        let mut entry = Entry::default();
        let mut settings = Vec::new();
        for (at, cell) in cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
        {
            let values = draft.builder.values_mut();
            match self.columns[at] {
                Column::Note(ref name) if name.is_empty() => {}
                Column::Note(ref name) => {
                    entry.notes.push((values.string(name), value(cell, values)))
                }
                Column::Setting(key) => settings.push((key.to_owned(), value(cell, values))),
                Column::Field(_) if is_rounded(cell) => {
                    return Err(line.fault(format!(
                        "a spreadsheet has rounded {}; save its column as text or with all digits",
                        cite(cell)
                    )));
                }
                Column::Field(_) if is_spreadsheet_error(cell) => {
                    return Err(
                        line.fault(format!("a cell holds the spreadsheet error {}", cite(cell)))
                    );
                }
                Column::Field(Field::Op) => entry.name = Some(draft.builder.name(cell.trim())),
                Column::Field(Field::Call) => entry.call = self.time(cell, line)?,
                Column::Field(Field::Return) => entry.ret = self.time(cell, line)?,
                Column::Field(field) => field.set(&mut entry, value(cell, values)),
            }
        }
        if !settings.is_empty() {
            fields::declare(draft, settings, line.number)?;
        }
        draft
            .add(entry, line.number)
            .map_err(|cause| line.fault(cause))
    }

    fn time(&mut self, cell: &str, line: Line<'_>) -> Result<Option<Time>, ReadError> {
        let cell = cell.trim();
        if cell.eq_ignore_ascii_case("null") {
            return Ok(None);
        }
        // Semicolons separate cells where the comma is the decimal point.
        let other_mark = if self.separator == b';' { '.' } else { ',' };
        if let Some((whole, fraction)) = cell.trim_start_matches('-').split_once(other_mark) {
            let may_be_thousands =
                fraction.len() == 3 && whole.len() <= 3 && !whole.starts_with('0');
            self.mark_is_decimal |= !may_be_thousands;
            self.doubtful_time.get_or_insert_with(|| {
                let cause = format!(
                    "the `{other_mark}` in the time {} may be a decimal point or may separate \
                     thousands; save the times as plain numbers",
                    cite(cell)
                );
                ReadError::malformed(line.number, cause)
            });
        }
        let parsed = Time::parse(cell)
            .or_else(|cause| Time::parse(&cell.replacen(',', ".", 1)).map_err(|_| cause));
        parsed.map(Some).map_err(|cause| line.fault(cause))
    }
}

/// Whether text starts with what a spreadsheet saves for a formula that failed.
fn is_spreadsheet_error(text: &str) -> bool {
    const ERRORS: [&str; 7] = [
        "#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!",
    ];
    text.starts_with('#') && ERRORS.iter().any(|error| text.starts_with(error))
}

/// Whether a cell has the form `1.70002E+18`, in which a spreadsheet saves a long integer.
fn is_rounded(cell: &str) -> bool {
    cell.split_once("E+").is_some_and(|(digits, exponent)| {
        Time::parse(&digits.replace(',', ".")).is_ok()
            && exponent.parse::<u32>().is_ok_and(|it| it >= 11)
    })
}

/// A cell's JSON, or else its text.
fn value(cell: &str, values: &mut Values) -> Value {
    // Spreadsheets write TRUE, and Python writes True.
    match ["null", "true", "false"]
        .iter()
        .position(|word| word.eq_ignore_ascii_case(cell))
    {
        Some(0) => Value::NULL,
        Some(at) => Value::from(at == 1),
        None => match within(cell, |cursor| json::value(cursor, values, 0)) {
            Ok((value, "")) => value,
            _ => values.string(cell),
        },
    }
}
