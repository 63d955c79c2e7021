//! Terminal timelines and HTML pages for linpoint's verdicts.
//!
//! A [`Report`] turns a history and what became of it into one screen of text, or into one HTML
//! file that works offline. Both are pure functions of plain data, both are bounded in size
//! whatever the history holds, and in both the history's own text stays text.
//!
//! ```
//! use linpoint_checker::{Checker, Model};
//! use linpoint_histories::Reader;
//! use linpoint_report::{Report, Style};
//!
//! let file = r#"{"thread":0,"op":"dequeue","result":7,"call":1,"return":2}"#;
//! let (history, model) = (Reader::new().read(file.as_bytes())?.history, Model::named("queue")?);
//! let outcome = Checker::new().check(&history, &model)?;
//!
//! let report = Report::checked("queue.jsonl", &history, &outcome).model(&model);
//! assert!(report.text(Style::plain()).starts_with("queue.jsonl: not linearizable"));
//! assert!(report.html().starts_with("<!doctype html>"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

// Each group uses only the groups above it.

// Text and geometry.
mod layout;
mod operation;
mod text;

// What is shown.
mod bench;
mod folding;
mod input;
mod interleaving;

// What is said about it, whichever way it is shown.
mod dead_end;
mod explanation;
mod trace;
mod window;

// The two ways to show it.
mod page;
mod terminal;

// The builder that users call.
mod report;

pub use report::Report;
pub use terminal::Style;

// For linpoint's own harness and command line.
#[doc(hidden)]
pub use {
    bench::BenchRow,
    interleaving::{Action, Finding, Interleaving, Step},
    operation::operation_text,
    page::bench_page,
    terminal::bench_table,
    text::{grouped, printable},
};
