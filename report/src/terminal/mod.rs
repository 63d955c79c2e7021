//! Reports for a terminal.
//!
//! ```text
//! queue.jsonl: not linearizable
//!   dequeue returned 2, but 1 was enqueued earlier and was still in the queue
//!
//!   thread 0  ├─ enqueue(1) ─┤ ├─ enqueue(2) ─┤
//!   thread 1                                    ┣━ dequeue() -> 2 ━┫
//!
//!     op  line  thread  operation
//!     #0     2       0  enqueue(1)
//!     #1     3       0  enqueue(2)
//!   > #2     4       1  dequeue() -> 2
//! ```

mod screen;
mod timeline;
mod trace;

use linpoint_checker::{Consistency, Counterexample};
use linpoint_histories::{History, Operation};

pub use screen::Style;
use screen::{Align, Ink, Screen};

use crate::account::{Account, Tone};
use crate::report::{Ending, Report};
use crate::text::{counted, fit, nanoseconds, width};
use crate::{BenchRow, operation, reason, window};

/// The most operations that one screen shows.
const OPERATIONS: usize = 10;
/// The most rejected candidates that one screen shows.
const REJECTIONS: usize = 4;
/// What comes before each row of the table of operations.
const MARGIN: &str = "    ";

pub(crate) fn render(report: &Report<'_>, style: Style) -> String {
    let account = Account::of(report);
    let mut screen = Screen::new(style);
    headline(&mut screen, report, &account);
    let lines_each = if account.summary.len() > 2 { 2 } else { 4 };
    for paragraph in &account.summary {
        screen.paragraph(Ink::Strong, paragraph, lines_each);
    }
    let involved = account.involved.iter().copied();
    let shown = window::nearest(report.history, &account, involved, OPERATIONS);
    if !shown.is_empty() {
        screen.blank();
        let lettered = timeline::draw(&mut screen, &shown, &account);
        if report.consistency == Consistency::Sequential {
            let note = "Only the order within each thread counts, not the time.";
            screen.paragraph(Ink::Faint, note, 1);
        }
        screen.blank();
        table(&mut screen, &shown, &account, lettered);
    }
    if let Some(counterexample) = report.counterexample() {
        reasons(&mut screen, report.history, counterexample);
    }
    if !account.advice.is_empty() {
        screen.blank();
        for advice in &account.advice {
            screen.paragraph(Ink::Plain, advice, 4);
        }
    }
    if let Some(interleaving) = report.interleaving {
        trace::draw(&mut screen, report.history, interleaving);
    }
    screen.finish()
}

/// Lays out a benchmark's rows as a table.
pub fn bench_table(rows: &[BenchRow], style: Style) -> String {
    let align = |(column, heading)| {
        (
            heading,
            if column < 2 {
                Align::Left
            } else {
                Align::Right
            },
        )
    };
    let headings: Vec<_> = BenchRow::HEADINGS
        .into_iter()
        .enumerate()
        .map(align)
        .collect();
    let rows: Vec<_> = rows
        .iter()
        .map(|row| (Ink::Plain, row.cells().to_vec()))
        .collect();
    let mut screen = Screen::new(style);
    screen.table("", &headings, &rows);
    screen.finish()
}

fn headline(screen: &mut Screen, report: &Report<'_>, account: &Account) {
    let ink = match account.tone {
        Tone::Good => Ink::Good,
        Tone::Bad => Ink::Bad,
        Tone::Undecided => Ink::Notice,
    };
    // A path is worth more whole, even if the terminal has to wrap it.
    let title = fit(report.title, 4 * screen.width());
    let mut line = format!("{title}: {}", screen.paint(ink, account.verdict));
    if let (Tone::Good, Ending::Checked(outcome)) = (account.tone, report.ending) {
        let operations = counted(report.history.len(), "operation");
        let time = nanoseconds(outcome.check_time.as_secs_f64() * 1e9);
        line += &screen.paint(
            Ink::Faint,
            &format!(" ({operations}, {}, {time})", outcome.engine),
        );
    }
    screen.line(&line);
}

/// Lists the operations, each with its place in the file. Columns that would be empty are left out.
fn table(screen: &mut Screen, shown: &[Operation<'_>], account: &Account, lettered: bool) {
    let cells = |(row, &op): (usize, &Operation<'_>)| {
        [
            lettered.then(|| timeline::letter(row)),
            Some(format!("#{}", op.number())),
            operation::line(op),
            operation::thread(op),
        ]
    };
    let cells: Vec<_> = shown.iter().enumerate().map(cells).collect();
    let mut headings = Vec::new();
    let mut rows = vec![(Ink::Plain, Vec::new()); shown.len()];
    let mut room = screen.width() - MARGIN.len();
    for (column, heading) in ["", "op", "line", "thread"].into_iter().enumerate() {
        let cells = cells.iter().map(|row| row[column].as_deref());
        if let Some(widest) = cells.clone().flatten().map(width).max() {
            room = room.saturating_sub(widest.max(heading.len()) + 2);
            headings.push((heading, Align::Right));
            for (row, cell) in rows.iter_mut().zip(cells) {
                row.1.push(cell.unwrap_or_default().to_owned());
            }
        }
    }
    headings.push(("operation", Align::Left));
    for ((ink, cells), &op) in rows.iter_mut().zip(shown) {
        let remark = match (op.return_time(), account.is_open(op)) {
            (None, _) => " (pending)",
            (_, true) => " (still running)",
            _ => "",
        };
        cells.push(operation::whole(op, room.saturating_sub(remark.len())) + remark);
        if Some(op.number()) == account.culprit {
            *ink = Ink::Bad;
        }
    }
    screen.table(MARGIN, &headings, &rows);
    if let more @ 1.. = account.involved.len() - shown.len() {
        let more = counted(more, "more operation");
        screen.paragraph(
            Ink::Faint,
            &format!("  and {more}, further from the failure"),
            1,
        );
    }
}

fn reasons(screen: &mut Screen, history: &History, found: &Counterexample) {
    let reasons = reason::reasons(history, found, screen.width() - 2, REJECTIONS);
    if !reasons.is_empty() {
        screen.blank();
    }
    for reason in reasons {
        let heading = screen.paint(Ink::Faint, &format!("{}:", reason.heading));
        let separator = if reason.is_short { " " } else { "\n    " };
        screen.line(&format!(
            "  {heading}{separator}{}",
            reason.lines.join(separator)
        ));
    }
}
