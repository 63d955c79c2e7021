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

mod printer;
mod timeline;
mod trace;

use linpoint_checker::{Consistency, Counterexample};
use linpoint_histories::{History, Operation};

pub use printer::Style;
use printer::{Align, Emphasis, Printer};

use crate::bench::BenchRow;
use crate::explanation::{Explanation, Grade};
use crate::input::{Input, Status};
use crate::text::{counted, fit, nanoseconds, width};
use crate::{dead_end, operation, window};

/// The most operations that one screen shows.
const OPERATIONS: usize = 10;
/// The most rejected candidates that one screen shows.
const REJECTIONS: usize = 4;
/// What comes before each row of the table of operations.
const MARGIN: &str = "    ";

pub(crate) fn render(input: &Input<'_>, style: Style) -> String {
    let explanation = Explanation::of(input);
    let mut printer = Printer::new(style);
    headline(&mut printer, input, &explanation);
    let lines_each = if explanation.summary.len() > 2 { 2 } else { 4 };
    for paragraph in &explanation.summary {
        printer.paragraph(Emphasis::Strong, paragraph, lines_each);
    }
    let involved = explanation.involved.iter().copied();
    let shown = window::nearest(input.history, &explanation, involved, OPERATIONS);
    if !shown.is_empty() {
        printer.blank();
        let lettered = timeline::draw(&mut printer, &shown, &explanation);
        if input.consistency == Consistency::Sequential {
            let note = "Only the order within each thread counts, not the time.";
            printer.paragraph(Emphasis::Faint, note, 1);
        }
        printer.blank();
        table(&mut printer, &shown, &explanation, lettered);
    }
    if let Some(counterexample) = input.counterexample() {
        reasons(&mut printer, input.history, counterexample);
    }
    if !explanation.advice.is_empty() {
        printer.blank();
        for advice in &explanation.advice {
            printer.paragraph(Emphasis::Plain, advice, 4);
        }
    }
    if let Some(interleaving) = input.interleaving {
        trace::draw(&mut printer, input.history, interleaving);
    }
    printer.finish()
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
        .map(|row| (Emphasis::Plain, row.cells().to_vec()))
        .collect();
    let mut printer = Printer::new(style);
    printer.table("", &headings, &rows);
    printer.finish()
}

fn headline(printer: &mut Printer, input: &Input<'_>, explanation: &Explanation) {
    let emphasis = match explanation.grade {
        Grade::Pass => Emphasis::Good,
        Grade::Fail => Emphasis::Bad,
        Grade::Undecided => Emphasis::Notice,
    };
    // A path is worth more whole, even if the terminal has to wrap it.
    let title = fit(input.title, 4 * printer.width());
    let mut line = format!("{title}: {}", printer.paint(emphasis, explanation.verdict));
    if let (Grade::Pass, Status::Checked(outcome)) = (explanation.grade, input.status) {
        let operations = counted(input.history.len(), "operation");
        let time = nanoseconds(outcome.check_time.as_secs_f64() * 1e9);
        line += &printer.paint(
            Emphasis::Faint,
            &format!(" ({operations}, {}, {time})", outcome.engine),
        );
    }
    printer.line(&line);
}

/// Lists the operations, each with its place in the file. Columns that would be empty are left out.
fn table(
    printer: &mut Printer,
    shown: &[Operation<'_>],
    explanation: &Explanation,
    lettered: bool,
) {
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
    let mut rows = vec![(Emphasis::Plain, Vec::new()); shown.len()];
    let mut room = printer.width() - MARGIN.len();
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
    for ((emphasis, cells), &op) in rows.iter_mut().zip(shown) {
        let remark = match (op.return_time(), explanation.is_open(op)) {
            (None, _) => " (pending)",
            (_, true) => " (still running)",
            _ => "",
        };
        cells.push(operation::whole(op, room.saturating_sub(remark.len())) + remark);
        if Some(op.number()) == explanation.culprit {
            *emphasis = Emphasis::Bad;
        }
    }
    printer.table(MARGIN, &headings, &rows);
    if let more @ 1.. = explanation.involved.len() - shown.len() {
        let more = counted(more, "more operation");
        printer.paragraph(
            Emphasis::Faint,
            &format!("  and {more}, further from the failure"),
            1,
        );
    }
}

fn reasons(printer: &mut Printer, history: &History, found: &Counterexample) {
    let reasons = dead_end::reasons(history, found, printer.width() - 2, REJECTIONS);
    if !reasons.is_empty() {
        printer.blank();
    }
    for reason in reasons {
        let heading = printer.paint(Emphasis::Faint, &format!("{}:", reason.heading));
        let separator = if reason.is_short { " " } else { "\n    " };
        printer.line(&format!(
            "  {heading}{separator}{}",
            reason.lines.join(separator)
        ));
    }
}
