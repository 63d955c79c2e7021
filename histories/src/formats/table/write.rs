//! Writing CSV and TSV.

use std::collections::BTreeSet;
use std::io::{self, Write};

use crate::format::Format;
use crate::formats::native::fields::{self, Field, SETTINGS};
use crate::history::History;
use crate::operation::Operation;
use crate::plan::{Inexpressible, Plan, Target};
use crate::value::Value;
use crate::values::{Json, Values};

pub(in crate::formats) fn plan<'h>(
    target: &Target,
    history: &'h History,
) -> Result<Plan<'h>, Inexpressible> {
    let odd_names: Vec<_> = history.names().iter().map(|name| !is_bare(name)).collect();
    if let Some(op) = history.iter().find(|op| odd_names[op.name_index()]) {
        return Err(target.refuse(op, "this operation's name"));
    }
    let is_used = |field: &Field| match field {
        Field::Thread | Field::Object | Field::Key => {
            history.iter().any(|op| field.get(op).is_some())
        }
        _ => true,
    };
    let columns: Vec<_> = Field::ALL.into_iter().filter(is_used).collect();
    let keys: BTreeSet<_> = history
        .iter()
        .flat_map(Operation::notes)
        .map(|(key, _)| key)
        .collect();
    let is_setting = |key: &str| SETTINGS.iter().any(|known| known.eq_ignore_ascii_case(key));
    // The reader finds the separator by trying each on the names.
    let hides_columns = |key: &str| key.contains(|c| super::cells::SEPARATORS.contains(c));
    let notes: Vec<_> = keys
        .iter()
        .copied()
        .filter(|key| is_bare(key) && !is_setting(key) && !hides_columns(key))
        .collect();
    let drops_notes = notes.len() < keys.len();
    let separator = if target.format == Format::Tsv {
        '\t'
    } else {
        ','
    };

    let plan = Plan::new(move |out| {
        let mut settings = fields::settings(history);
        let names = columns.iter().map(|field| field.name());
        let names = names
            .chain(settings.iter().map(|(key, _)| *key))
            .chain(notes.iter().copied());
        row(out, separator, names.map(str::to_owned))?;
        let (width, mut table) = (settings.len(), Values::new());
        history.iter().try_for_each(|op| {
            let show =
                |value: Option<Value>| value.map(|it| cell(op.values(), it)).unwrap_or_default();
            let mut cells: Vec<_> = columns
                .iter()
                .map(|&field| match field {
                    Field::Op => op.name().to_owned(),
                    Field::Call => op.call_time().to_string(),
                    Field::Return => op
                        .return_time()
                        .map(|time| time.to_string())
                        .unwrap_or_default(),
                    _ => show(field.get(op)),
                })
                .collect();
            // The settings go in the first row alone.
            for (_, json) in settings.drain(..) {
                let value = table.intern(&json);
                cells.push(cell(&table, value));
            }
            cells.resize(columns.len() + width, String::new());
            let note = |key: &&str| op.notes().find(|note| note.0 == *key).map(|note| note.1);
            row(
                out,
                separator,
                cells.into_iter().chain(notes.iter().map(note).map(show)),
            )
        })
    });
    Ok(plan
        .without_events(history)
        .noting(drops_notes, "some of the operations' notes are left out"))
}

/// Whether a string reads back as itself without JSON's quotes. No such string is a formula.
fn is_bare(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text.trim() == text
        && !text.contains(char::is_control)
        && !["null", "true", "false"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
}

fn cell(values: &Values, value: Value) -> String {
    match values.get(value) {
        Json::String(text) if is_bare(text) => text.to_owned(),
        _ => values.display(value).to_string(),
    }
}

fn row(
    out: &mut dyn Write,
    separator: char,
    cells: impl Iterator<Item = String>,
) -> io::Result<()> {
    let mut line = String::new();
    for cell in cells {
        if cell.contains(['"', separator]) {
            line.extend(["\"", &cell.replace('"', "\"\""), "\""]);
        } else {
            line.push_str(&cell);
        }
        line.push(separator);
    }
    line.pop();
    writeln!(out, "{line}")
}
