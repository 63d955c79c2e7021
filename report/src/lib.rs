//! Terminal timelines and HTML pages for linpoint's verdicts.
//!
//! A [`Report`] turns a history and what became of it into one screen of text, or into one HTML
//! file that works offline. Both are pure functions of plain data, both are bounded in size
//! whatever the history holds, and in both the history's own text stays text.

#![forbid(unsafe_code)]

mod account;
mod bench;
mod interleaving;
mod layout;
mod operation;
mod page;
mod reason;
mod report;
mod terminal;
mod text;
mod window;

pub use bench::BenchRow;
pub use interleaving::{Action, Finding, Interleaving, Step};
pub use page::bench_page;
pub use report::Report;
pub use terminal::{Style, bench_table};
pub use text::{grouped, printable};
