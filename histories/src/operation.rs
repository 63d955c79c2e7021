//! A view of one operation of a history.

use std::fmt;

use crate::history::History;
use crate::place::Place;
use crate::record::{NO_THREAD, PENDING, Record};
use crate::value::Value;
use crate::values::{Json, Values};

/// One call, with its return unless it is pending.
///
/// It displays as `enqueue(7)` or `dequeue() -> 2`.
#[derive(Copy, Clone)]
pub struct Operation<'h> {
    history: &'h History,
    record: &'h Record,
    number: usize,
}

impl History {
    /// The operation with this number.
    ///
    /// # Panics
    ///
    /// If there is none.
    #[inline]
    pub fn get(&self, number: usize) -> Operation<'_> {
        Operation::new(self, number, &self.records[number])
    }

    /// All operations, by number.
    #[inline]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = Operation<'_>> + DoubleEndedIterator + Clone {
        let records = self.records.iter().enumerate();
        records.map(move |(number, record)| Operation::new(self, number, record))
    }
}

impl<'h> Operation<'h> {
    #[inline]
    fn new(history: &'h History, number: usize, record: &'h Record) -> Self {
        Operation {
            history,
            record,
            number,
        }
    }

    /// Its place in the history, counted from 0.
    #[inline]
    pub fn number(self) -> usize {
        self.number
    }

    /// Its name, as it was spelled.
    #[inline]
    pub fn name(self) -> &'h str {
        &self.history.names[self.name_index()]
    }

    /// The place of its name in [`History::names`].
    #[inline]
    pub fn name_index(self) -> usize {
        self.record.name as usize
    }

    /// Its thread, as a number below [`History::thread_count`].
    #[inline]
    pub fn thread_index(self) -> Option<usize> {
        (self.record.thread != NO_THREAD).then_some(self.record.thread as usize)
    }

    /// Its thread, as the history names it.
    #[inline]
    pub fn thread(self) -> Option<Value> {
        Some(self.history.threads[self.thread_index()?])
    }

    /// Its argument.
    #[inline]
    pub fn arg(self) -> Option<Value> {
        self.record.arg.present()
    }

    /// Its result. A result of `null` is not the same as none.
    #[inline]
    pub fn result(self) -> Option<Value> {
        self.record.result.present()
    }

    /// The object that it acts on, where there are several.
    #[inline]
    pub fn object(self) -> Option<Value> {
        self.scope()?.0.present()
    }

    /// The key that it acts on.
    #[inline]
    pub fn key(self) -> Option<Value> {
        self.scope()?.1.present()
    }

    /// A number below [`History::scope_count`] that two operations share exactly when they have
    /// the same object and the same key.
    #[inline]
    pub fn scope_index(self) -> usize {
        self.record.scope as usize
    }

    /// When it was called.
    #[inline]
    pub fn call_time(self) -> u64 {
        self.record.call
    }

    /// When it returned, or `None` if it is pending.
    #[inline]
    pub fn return_time(self) -> Option<u64> {
        (self.record.ret != PENDING).then_some(self.record.ret)
    }

    /// The line of the file on which its call starts, counted from 1.
    #[inline]
    pub fn line(self) -> Option<usize> {
        (self.record.line != 0).then_some(self.record.line as usize)
    }

    /// The file that it came from, if the history was merged from several.
    pub fn file(self) -> Option<&'h str> {
        let files = &self.history.files;
        let after = files.partition_point(|(first, _)| *first <= self.number);
        Some(&files[after.checked_sub(1)?].1)
    }

    /// Where it is, for a message: `line 7`, `a.jsonl: line 7` or `operation 6`.
    pub fn place(self) -> Place {
        Place {
            operation: self.number,
            line: self.line(),
            file: self.file().map(str::to_owned),
        }
    }

    /// Whatever else the file says about it, by key.
    pub fn notes(self) -> impl Iterator<Item = (&'h str, Value)> {
        let History { notes, values, .. } = self.history;
        let found = notes.binary_search_by_key(&self.number, |note| note.0);
        let pairs = match found.map(|at| values.get(notes[at].1)) {
            Ok(Json::Map(pairs)) => pairs,
            _ => &[],
        };
        pairs.iter().map(|&(key, value)| (values.text(key), value))
    }

    /// The table behind its values.
    #[inline]
    pub fn values(self) -> &'h Values {
        &self.history.values
    }

    #[inline]
    fn scope(self) -> Option<(Value, Value)> {
        Some(self.history.scopes[self.scope_index().checked_sub(1)?])
    }
}

impl fmt::Display for Operation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = self.values();
        write!(f, "{}(", self.name().escape_debug())?;
        for (at, value) in self.key().into_iter().chain(self.arg()).enumerate() {
            let comma = if at == 0 { "" } else { ", " };
            write!(f, "{comma}{}", values.display(value))?;
        }
        f.write_str(")")?;
        match self.result() {
            Some(result) => write!(f, " -> {}", values.display(result)),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Operation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{} {self} [{}, ", self.number, self.call_time())?;
        match self.return_time() {
            Some(time) => write!(f, "{time}]"),
            None => f.write_str("pending]"),
        }
    }
}
