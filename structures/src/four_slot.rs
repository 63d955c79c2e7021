//! A wait-free register for one writer and one reader: Simpson's four-slot mechanism ("Four-slot
//! fully asynchronous communication mechanism", 1990).
//!
//! The slots form two rows of two. The writer avoids the row that the reader has announced, and
//! within a row it avoids the newest slot. So the two never touch the same slot at once: nothing is
//! retried or torn, and the value can be of any type. Each end stores one control bit and then
//! loads the other's, so all of them are `SeqCst`.
//!
//! # Examples
//!
//! ```
//! let (mut writer, mut reader) = linpoint_structures::four_slot::register(String::new());
//! std::thread::spawn(move || writer.write("news".to_owned())).join().unwrap();
//! assert_eq!(reader.read(), "news");
//! ```

use std::{array, fmt};

use crossbeam_utils::CachePadded;

use crate::sync::Ordering::SeqCst;
use crate::sync::primitive::{Arc, UnsafeCell};
use crate::sync::{AtomicUsize, Mode, Native};

struct Register<T, M: Mode> {
    /// The row of the last write. Only the writer writes it.
    newest_row: AtomicUsize<M>,
    /// For each row, the column of the last write to it. Only the writer writes them.
    newest_column: [AtomicUsize<M>; 2],
    /// The row that the reader is using. Only the reader writes it.
    reader_row: CachePadded<AtomicUsize<M>>,
    /// `None` until first written.
    slots: [[CachePadded<UnsafeCell<Option<T>>>; 2]; 2],
}

// SAFETY: the register owns its values, and the last end to be dropped drops them.
unsafe impl<T: Send, M: Mode> Send for Register<T, M> {}
// SAFETY: a slot is used by one end at a time, as if under a mutex.
unsafe impl<T: Send, M: Mode> Sync for Register<T, M> {}

/// The end of a [`register`] that writes.
pub struct Writer<T, M: Mode = Native>(Arc<Register<T, M>>);

/// The end of a [`register`] that reads.
pub struct Reader<T, M: Mode = Native>(Arc<Register<T, M>>);

/// The two ends of a register that holds `value`.
///
/// ```
/// let (_, mut reader) = linpoint_structures::four_slot::register(7);
/// assert_eq!(*reader.read(), 7);
/// ```
pub fn register<T>(value: T) -> (Writer<T>, Reader<T>) {
    register_in_mode(value)
}

/// Like [`register`], in any mode.
pub fn register_in_mode<T, M: Mode>(value: T) -> (Writer<T, M>, Reader<T, M>) {
    let mut first = Some(value);
    let register = Arc::new(Register {
        newest_row: AtomicUsize::new(0).named("newest_row"),
        newest_column: array::from_fn(|row| AtomicUsize::new(0).indexed("newest_column", row)),
        reader_row: AtomicUsize::new(0).named("reader_row").into(),
        slots: array::from_fn(|_| array::from_fn(|_| UnsafeCell::new(first.take()).into())),
    });
    (Writer(Arc::clone(&register)), Reader(register))
}

impl<T, M: Mode> Writer<T, M> {
    /// Replaces the value. An older one is dropped when its slot is reused, so up to four are alive.
    ///
    /// Wait-free. It takes effect at its store to the newest row, or earlier if a read finds the
    /// value through the row's newest column first.
    ///
    /// ```
    /// let (mut writer, mut reader) = linpoint_structures::four_slot::register(0);
    /// writer.write(1);
    /// assert_eq!(*reader.read(), 1);
    /// ```
    pub fn write(&mut self, value: T) {
        let register = &*self.0;
        let row = 1 - register.reader_row.load(SeqCst);
        let column = 1 - register.newest_column[row].load(SeqCst);
        // SAFETY: if the reader is in this row, it came after our last write here had named the
        // other column as the newest.
        let old = register.slots[row][column].with_mut(|slot| unsafe { slot.replace(Some(value)) });
        register.newest_column[row].store(column, SeqCst);
        register.newest_row.store(row, SeqCst);
        // Last, so that a panic in its `Drop` does not lose the write.
        drop(old);
    }
}

impl<T, M: Mode> Reader<T, M> {
    /// The latest value. The writer leaves it alone for as long as it is borrowed, and is not held
    /// up by that.
    ///
    /// Wait-free. It takes effect between its load of the newest row and its load of that row's
    /// newest column, at a moment when the value that it finds was the latest.
    ///
    /// ```
    /// let (mut writer, mut reader) = linpoint_structures::four_slot::register(0);
    /// let before = reader.read();
    /// (1..10).for_each(|n| writer.write(n));
    /// assert_eq!(*before, 0);
    /// assert_eq!(*reader.read(), 9);
    /// ```
    pub fn read(&mut self) -> &T {
        let register = &*self.0;
        let row = register.newest_row.load(SeqCst);
        register.reader_row.store(row, SeqCst);
        let column = register.newest_column[row].load(SeqCst);
        // SAFETY: a write in progress in this row uses the other column, and later ones use the
        // other row until we announce another, which takes `&mut self` again.
        let slot = register.slots[row][column].with_mut(|slot| unsafe { &*slot });
        slot.as_ref().expect("the newest slot has been written")
    }
}

impl<T, M: Mode> fmt::Debug for Writer<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}

impl<T, M: Mode> fmt::Debug for Reader<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
