//! CSV and TSV, as a spreadsheet saves them. The columns are the native format's keys.

mod cells;
pub(super) mod read;
pub(super) mod write;
