//! Draws a few operations with a lane for each thread.

use linpoint_histories::Operation;

use super::printer::{Emphasis, Printer};
use crate::explanation::Explanation;
use crate::layout::{Bar, Layout};
use crate::operation;
use crate::text::width;

/// How roomily to draw: the longest label (or none, for a letter), the columns that a bar has
/// beyond its label, and the gap between moments. The first that fits is used, and the last
/// always fits.
const DENSITIES: [(Option<usize>, usize, usize); 6] = [
    (Some(48), 6, 2),
    (Some(28), 6, 2),
    (Some(28), 2, 1),
    (Some(18), 2, 1),
    (None, 4, 2),
    (None, 2, 1),
];

/// The label of the operation in this row, when there is no room for its text.
pub(super) fn letter(row: usize) -> String {
    char::from(b'a' + row as u8).to_string()
}

/// Draws `shown`, and tells whether it had to label them with letters.
pub(super) fn draw(
    printer: &mut Printer,
    shown: &[Operation<'_>],
    explanation: &Explanation,
) -> bool {
    let mut drawings = DENSITIES
        .iter()
        .map(|&density| Drawing::new(shown, explanation, density));
    let fitting = drawings
        .clone()
        .find(|drawing| drawing.width() <= printer.width());
    let Some(drawing) = fitting.or_else(|| drawings.next_back()) else {
        return false;
    };
    for lane in 0..drawing.layout.lanes.len() {
        let line = drawing.lane(printer, lane, explanation.culprit);
        printer.line(&line);
    }
    drawing.lettered
}

struct Drawing<'h> {
    bars: Vec<Bar<'h>>,
    labels: Vec<String>,
    layout: Layout,
    lettered: bool,
}

impl<'h> Drawing<'h> {
    fn new(
        shown: &[Operation<'h>],
        explanation: &Explanation,
        (longest, frame, gap): (Option<usize>, usize, usize),
    ) -> Self {
        let label = |(row, &op)| match longest {
            None => letter(row),
            Some(columns) if explanation.is_open(op) => operation::call(op, columns),
            Some(columns) => operation::whole(op, columns),
        };
        let labels: Vec<_> = shown.iter().enumerate().map(label).collect();
        let bar = |(&op, label): (_, &String)| Bar {
            op,
            open: explanation.is_open(op),
            length: width(label) + frame - 1,
        };
        let bars: Vec<_> = shown.iter().zip(&labels).map(bar).collect();
        Self {
            layout: Layout::new(&bars, gap),
            bars,
            labels,
            lettered: longest.is_none(),
        }
    }

    /// The columns before the timeline starts.
    fn margin(&self) -> usize {
        let headings = self.layout.lanes.iter().filter(|lane| !lane.is_empty());
        2 + headings.map(|lane| width(lane) + 2).max().unwrap_or(0)
    }

    fn width(&self) -> usize {
        self.margin() + self.layout.width + 1
    }

    fn lane(&self, printer: &Printer, lane: usize, culprit: Option<usize>) -> String {
        let heading = &self.layout.lanes[lane];
        let mut line = format!("  {}", printer.paint(Emphasis::Faint, heading));
        let mut column = 2 + width(heading);
        // The bars come in order of call, so those of one lane come from left to right.
        for ((bar, label), span) in self.bars.iter().zip(&self.labels).zip(&self.layout.spans) {
            if span.lane != lane {
                continue;
            }
            let (emphasis, [left, solid, right, dotted]) = match Some(bar.op.number()) == culprit {
                true => (Emphasis::Bad, ["┣", "━", "┫", "┅"]),
                false => (Emphasis::Plain, ["├", "─", "┤", "┄"]),
            };
            let spare = span.end - span.start - 1 - width(label);
            let space = if spare >= 2 { " " } else { "" };
            let spare = spare - 2 * space.len();
            let (before, after) = match bar.open {
                true => (spare.min(1), dotted.repeat(spare - spare.min(1) + 1)),
                false => (spare / 2, solid.repeat(spare - spare / 2) + right),
            };
            let text = format!("{left}{}{space}{label}{space}{after}", solid.repeat(before));
            line += &" ".repeat(self.margin() + span.start - column);
            line += &printer.paint(emphasis, &text);
            column = self.margin() + span.end + 1;
        }
        line
    }
}
