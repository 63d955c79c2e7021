//! Signs that the order of a file's rows is not the order in which things happened.
//!
//! That order is the clock, as it is for Knossos and Elle. `:time` is no better: older versions of
//! Jepsen take it a moment before they append the row, so small inversions are normal.

use super::row::{Kind, Row};

#[derive(Debug, Default)]
pub(super) struct RowOrder {
    last_index: Option<i64>,
    /// The first line whose `:index` is below the one before it.
    index_goes_back: Option<usize>,
    last_return_time: Option<i64>,
    /// The first line of a call whose `:time` is before an earlier row's return.
    overlap_by_time: Option<usize>,
    overlap_by_rows: bool,
}

impl RowOrder {
    /// Takes in a client's row, and whether any call is open before it.
    pub(super) fn note(&mut self, row: &Row, has_open_call: bool) {
        if row.index.is_some() && row.index < std::mem::replace(&mut self.last_index, row.index) {
            self.index_goes_back.get_or_insert(row.line);
        }
        match row.kind {
            Kind::Invoke => {
                self.overlap_by_rows |= has_open_call;
                if row.time.is_some() && row.time < self.last_return_time {
                    self.overlap_by_time.get_or_insert(row.line);
                }
            }
            Kind::Ok => self.last_return_time = row.time,
            Kind::Fail | Kind::Info => {}
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let (line, sign) = match (self.index_goes_back, self.overlap_by_time) {
            (Some(line), _) => (line, "`:index` goes back"),
            (None, Some(line)) if !self.overlap_by_rows => {
                (line, "calls overlap by `:time`, and never by their rows")
            }
            _ => return None,
        };
        Some(format!(
            "line {line}: {sign}; the order of the rows is the clock, so sort them if it is wrong"
        ))
    }
}
