//! `linpoint list`.

use linpoint::catalogue::{self, Entry};

use super::status::{Error, Status};
use super::terminal;

const COLUMNS: [&str; 5] = ["name", "model", "expected", "progress", "family"];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

fn row(entry: &Entry) -> [String; 5] {
    [
        entry.name.to_owned(),
        entry.model(),
        entry.expected.to_string(),
        entry.progress.to_string(),
        entry.family.to_string(),
    ]
}

pub(crate) fn run(args: Args) -> Result<Status, Error> {
    let rows = catalogue::all().map(row);
    if args.json {
        for row in rows {
            let fields = COLUMNS.into_iter().zip(row);
            terminal::print_json(&fields.collect::<serde_json::Value>());
        }
        return Ok(Status::Holds);
    }
    let table: Vec<_> = [COLUMNS.map(str::to_uppercase)]
        .into_iter()
        .chain(rows)
        .collect();
    let width = |column: usize| table.iter().map(|row| row[column].len()).max().unwrap_or(0);
    for row in &table {
        let cells = row.iter().enumerate();
        let line: String = cells
            .map(|(c, cell)| format!("{cell:0$}  ", width(c)))
            .collect();
        terminal::print(&format!("{}\n", line.trim_end()));
    }
    Ok(Status::Holds)
}
