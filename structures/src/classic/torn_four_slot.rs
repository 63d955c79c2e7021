//! Simpson's four-slot register (1990), with a reader that does not say where it is.

use super::variable::{Variable, array, variable};
use crate::sync::{AtomicU64, AtomicUsize, Mode, Native};

/// A register of `N` words, at first all 0, for one writer and one reader.
///
/// **The bug.** The writer keeps out of the reader's row, but the reader never stores its row. So
/// the writer stays in one row, and its second write lands in the cell that a slow reader is still
/// copying. The read is torn.
///
/// **The cure.** Store `reader_row` before choosing the column.
#[derive(Debug)]
pub struct TornFourSlot<const N: usize, M: Mode = Native> {
    /// The words of each cell, by row and column.
    cells: [[Box<[AtomicU64<M>]>; 2]; 2],
    newest_row: AtomicUsize<M>,
    newest_col: Box<[AtomicUsize<M>]>,
    reader_row: AtomicUsize<M>,
}

impl<const N: usize, M: Mode> Default for TornFourSlot<N, M> {
    fn default() -> Self {
        let names = [["cell[0][0]", "cell[0][1]"], ["cell[1][0]", "cell[1][1]"]];
        Self {
            cells: names.map(|row| row.map(|name| array(name, N))),
            newest_row: variable("newest_row"),
            newest_col: array("newest_col", 2),
            reader_row: variable("reader_row"),
        }
    }
}

impl<const N: usize, M: Mode> TornFourSlot<N, M> {
    /// Replaces the value.
    pub fn write(&self, value: [u64; N]) {
        let row = 1 - self.reader_row.get();
        let col = 1 - self.newest_col[row].get();
        for (word, value) in self.cells[row][col].iter().zip(value) {
            word.set(value);
        }
        self.newest_col[row].set(col);
        self.newest_row.set(row);
    }

    /// Copies the value.
    pub fn read(&self) -> [u64; N] {
        let row = self.newest_row.get();
        // The bug: `self.reader_row.set(row)` belongs here.
        let cell = &self.cells[row][self.newest_col[row].get()];
        std::array::from_fn(|word| cell[word].get())
    }
}
