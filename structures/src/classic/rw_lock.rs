//! A reader-writer lock by passing the baton (Andrews, 1989).

use super::semaphore::binary::Binary;
use super::variable::{Count, Variable, variable};
use crate::sync::{AtomicBool, AtomicUsize, Mode, Native};

/// Many readers or one writer. The baton is the right to touch the counts: whoever has it hands it
/// straight to a waiter whose condition holds, so nobody tests a condition twice. Readers come
/// first, and can starve a writer.
#[derive(Debug)]
pub struct BatonRwLock<M: Mode = Native> {
    /// With the two gates, a split binary semaphore: at most one of the three is open.
    entry: Binary<M>,
    reader_gate: Binary<M>,
    writer_gate: Binary<M>,
    readers: AtomicUsize<M>,
    writing: AtomicBool<M>,
    waiting_readers: AtomicUsize<M>,
    waiting_writers: AtomicUsize<M>,
}

impl<M: Mode> Default for BatonRwLock<M> {
    fn default() -> Self {
        Self {
            entry: Binary::open("entry"),
            reader_gate: Binary::closed("reader_gate"),
            writer_gate: Binary::closed("writer_gate"),
            readers: variable("readers"),
            writing: variable("writing"),
            waiting_readers: variable("waiting_readers"),
            waiting_writers: variable("waiting_writers"),
        }
    }
}

impl<M: Mode> BatonRwLock<M> {
    /// Waits until nobody is writing, and becomes a reader.
    pub fn read_lock(&self) {
        self.entry.acquire();
        if self.writing.get() {
            self.wait_at(&self.reader_gate, &self.waiting_readers);
        }
        self.readers.increment();
        self.pass_the_baton();
    }

    /// Stops being a reader.
    pub fn read_unlock(&self) {
        self.entry.acquire();
        self.readers.decrement();
        self.pass_the_baton();
    }

    /// Waits until nobody is reading or writing, and becomes the writer.
    pub fn write_lock(&self) {
        self.entry.acquire();
        if self.writing.get() || self.readers.get() > 0 {
            self.wait_at(&self.writer_gate, &self.waiting_writers);
        }
        self.writing.set(true);
        self.pass_the_baton();
    }

    /// Stops being the writer.
    pub fn write_unlock(&self) {
        self.entry.acquire();
        self.writing.set(false);
        self.pass_the_baton();
    }

    /// Puts the baton down, and waits until it is handed back through `gate`.
    fn wait_at(&self, gate: &Binary<M>, waiting: &AtomicUsize<M>) {
        waiting.increment();
        self.entry.release();
        gate.acquire();
        waiting.decrement();
    }

    fn pass_the_baton(&self) {
        let writing = self.writing.get();
        if !writing && self.waiting_readers.get() > 0 {
            self.reader_gate.release();
        } else if !writing && self.readers.get() == 0 && self.waiting_writers.get() > 0 {
            self.writer_gate.release();
        } else {
            self.entry.release();
        }
    }
}
