//! Draws an interleaving with a column for each thread.
//!
//! ```text
//!       thread 0              thread 1
//!    1  pop()
//!    2    load head = node 1  ┆                          aba_stack.rs:52  <- A
//!    3  ┆                     pop()
//! ```

use linpoint_histories::History;

use super::printer::{Emphasis, Printer};
use crate::interleaving::{Action, Interleaving, Step};
use crate::text::{fit, listed, width};
use crate::trace::Row;

/// About the most rows that a trace takes.
const ROWS: usize = 120;
/// The same for a dense one, which then fits a screen with the lines around it.
const DENSE_ROWS: usize = 32;

/// The fewest columns for the steps themselves. On a narrower terminal, rows wrap.
const NARROWEST: usize = 20;

pub(super) fn draw(printer: &mut Printer, history: &History, trace: &Interleaving) {
    printer.blank();
    let [setup, drain] = trace.alone(history, 2 * printer.width() - 40);
    if let Some(setup) = setup {
        printer.paragraph(Emphasis::Plain, &setup, 2);
    }
    let rows = match trace.is_dense {
        true => trace.rows_near_switches(DENSE_ROWS),
        false => trace.rows(ROWS),
    };
    if !rows.is_empty() {
        steps(printer, history, trace, &rows);
    }
    if let Some(drain) = drain {
        printer.paragraph(Emphasis::Plain, &drain, 2);
    }
    let files = trace.files(&rows);
    if trace.is_dense && !files.is_empty() {
        let files = listed(files.iter(), ", ", 3 * printer.width() - 60);
        printer.paragraph(Emphasis::Faint, &format!("Files: {files}"), 3);
    }
    for paragraph in trace.paragraphs() {
        printer.blank();
        printer.paragraph(Emphasis::Notice, &paragraph, 6);
    }
}

fn steps(printer: &mut Printer, history: &History, trace: &Interleaving, rows: &[Row]) {
    let shown = rows.iter().filter_map(|row| match row {
        Row::Step(index) => Some((*index, &trace.steps[*index])),
        _ => None,
    });
    let widest = |text: &dyn Fn(usize, &Step) -> String| {
        let widths = shown.clone().map(|(index, step)| width(&text(index, step)));
        widths.max().unwrap_or(0)
    };
    let role = |index| {
        trace
            .role(index)
            .map_or(String::new(), |role| format!("  <- {role}"))
    };
    let margin = 2 + trace.steps.len().to_string().len() + 2;
    let cells = widest(&|_, step| cell(history, step));
    let places = widest(&|_, step| step.place());
    let room = (printer.width())
        .saturating_sub(margin + 2 + places + widest(&|index, _| role(index)))
        .max(NARROWEST);

    // A row has one cell, so columns may overlap when they cannot stand side by side.
    let headings = trace.headings();
    let later = headings.len() - 1;
    let apart = cells.max(headings.iter().map(|h| width(h)).max().unwrap_or(0)) + 2;
    let least = (room / 2 / later.max(1)).min(10);
    let stride = (room.saturating_sub(cells) / later.max(1))
        .max(least)
        .min(apart);
    let room = room.min(stride * later + apart - 2);

    let heading = |(column, text)| match column == later {
        true => fit(text, room - stride * later),
        false => padded(fit(text, stride.saturating_sub(1)), stride),
    };
    let headings: String = headings.iter().enumerate().map(heading).collect();
    printer.line(&(" ".repeat(margin) + &printer.paint(Emphasis::Strong, &headings)));
    for row in rows {
        let line = match row {
            &Row::Step(index) => {
                let step = &trace.steps[index];
                let start = stride * step.thread;
                let text = fit(cell(history, step), room - start);
                let emphasis = match step.action {
                    _ if trace.role(index).is_some() => Emphasis::Notice,
                    Action::Call(_) | Action::Return(_) => Emphasis::Strong,
                    _ => Emphasis::Plain,
                };
                let rule = |from: usize, to: usize| -> String {
                    let is_rule =
                        |x: usize| stride > 0 && x.is_multiple_of(stride) && x / stride <= later;
                    (from..to)
                        .map(|x| if is_rule(x) { '┆' } else { ' ' })
                        .collect()
                };
                let before = format!("{:>1$}  {2}", index + 1, margin - 2, rule(0, start));
                let after = rule(start + width(&text) + 1, room + 1);
                let after = format!(" {after} {}", padded(step.place(), places));
                let role = role(index);
                let after = if role.is_empty() {
                    after.trim_end()
                } else {
                    &after
                };
                let parts = [
                    (Emphasis::Faint, &*before),
                    (emphasis, &text),
                    (Emphasis::Faint, after),
                    (emphasis, &role),
                ];
                parts
                    .map(|(emphasis, text)| printer.paint(emphasis, text))
                    .concat()
            }
            hidden => {
                let line = format!("{:>1$}  {2}", "⋮", margin - 2, hidden.summary());
                printer.paint(Emphasis::Faint, &line)
            }
        };
        printer.line(&line);
    }
}

/// The step's words, with what happens inside an operation indented under its call.
fn cell(history: &History, step: &Step) -> String {
    let indent = match step.action {
        Action::Call(_) | Action::Return(_) => "",
        _ => "  ",
    };
    format!("{indent}{}", step.action.describe(history))
}

fn padded(text: String, columns: usize) -> String {
    let padding = " ".repeat(columns.saturating_sub(width(&text)));
    text + &padding
}
