//! Lines, paragraphs and tables, in colour or not. The text given must already be printable.

use anstyle::AnsiColor;

use crate::text::{fit, width};

/// How to write for a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Style {
    color: bool,
    width: usize,
}

impl Style {
    /// No colour, and 100 columns.
    pub const fn plain() -> Self {
        Self {
            color: false,
            width: 100,
        }
    }

    /// Turns ANSI colours on or off. Nothing is shown by colour alone.
    pub const fn color(mut self, color: bool) -> Self {
        self.color = color;
        self
    }

    /// Sets the terminal's width. Reports use at least 72 columns, and at most 160.
    pub fn width(mut self, columns: usize) -> Self {
        self.width = columns.clamp(72, 160);
        self
    }
}

impl Default for Style {
    fn default() -> Self {
        Self::plain()
    }
}

/// What a piece of text is, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Emphasis {
    Plain,
    Faint,
    Strong,
    Good,
    Bad,
    Notice,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Align {
    Left,
    Right,
}

#[derive(Debug)]
pub(super) struct Printer {
    style: Style,
    text: String,
}

impl Printer {
    pub(super) fn new(style: Style) -> Self {
        let text = String::new();
        Self { style, text }
    }

    pub(super) fn width(&self) -> usize {
        self.style.width
    }

    pub(super) fn paint(&self, emphasis: Emphasis, text: &str) -> String {
        let plain = anstyle::Style::new();
        let style = match emphasis {
            _ if !self.style.color || text.is_empty() => plain,
            Emphasis::Plain => plain,
            Emphasis::Faint => plain.dimmed(),
            Emphasis::Strong => plain.bold(),
            Emphasis::Good => AnsiColor::Green.on_default().bold(),
            Emphasis::Bad => AnsiColor::Red.on_default().bold(),
            Emphasis::Notice => AnsiColor::Yellow.on_default().bold(),
        };
        format!("{style}{text}{style:#}")
    }

    pub(super) fn line(&mut self, line: &str) {
        self.text += line.trim_end_matches(' ');
        self.text.push('\n');
    }

    pub(super) fn blank(&mut self) {
        self.line("");
    }

    /// Indents `text` and wraps it, shortening it until it takes at most `most` lines.
    pub(super) fn paragraph(&mut self, emphasis: Emphasis, text: &str, most: usize) {
        let room = self.width() - 2;
        let options =
            textwrap::Options::new(room).word_splitter(textwrap::WordSplitter::NoHyphenation);
        let wrap = |columns| textwrap::fill(&fit(text, columns), &options);
        let mut attempts = (room..=room * most).rev().step_by(4).map(wrap);
        let wrapped = attempts.find(|wrapped| wrapped.lines().count() <= most);
        for line in wrapped.unwrap_or_else(|| wrap(room)).lines() {
            self.line(&format!("  {}", self.paint(emphasis, line)));
        }
    }

    /// Writes a table after `margin`, in which a row in [`Emphasis::Bad`] gets a pointer.
    pub(super) fn table(
        &mut self,
        margin: &str,
        headings: &[(&str, Align)],
        rows: &[(Emphasis, Vec<String>)],
    ) {
        let head = (
            Emphasis::Faint,
            headings.iter().map(|h| h.0.to_owned()).collect(),
        );
        let rows = || std::iter::once(&head).chain(rows);
        let widest = |column: usize| rows().map(|row| width(&row.1[column])).max().unwrap_or(0);
        let widths: Vec<_> = (0..headings.len()).map(widest).collect();
        for (emphasis, cells) in rows() {
            let pad = |(column, cell): (usize, &String)| {
                let padding = " ".repeat(widths[column] - width(cell));
                match headings[column].1 {
                    Align::Left => format!("{cell}{padding}"),
                    Align::Right => format!("{padding}{cell}"),
                }
            };
            let cells: Vec<_> = cells.iter().enumerate().map(pad).collect();
            let margin = match emphasis {
                Emphasis::Bad => format!("{:>1$}", "> ", margin.len()),
                _ => margin.to_owned(),
            };
            self.line(&self.paint(*emphasis, (margin + &cells.join("  ")).trim_end()));
        }
    }

    pub(super) fn finish(self) -> String {
        self.text
    }
}
