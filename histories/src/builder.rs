//! Putting a history together, and checking that it is well formed.

use std::mem;

use foldhash::HashMap;

use crate::history::{Event, Header, History};
use crate::record::{NO_THREAD, Name, Record, Scope, Thread};
use crate::value::Value;
use crate::values::Values;
use crate::well_formed::{BuildError, Validator};

/// Makes a [`History`].
///
/// ```
/// use linpoint_histories::{History, Record, Value};
///
/// let mut builder = History::builder();
/// builder.header_mut().model = Some("queue".into());
/// let (enqueue, main) = (builder.name("enqueue"), builder.thread(Value::from(0)));
/// builder.push(Record::new(enqueue, 10).thread(main).arg(Value::from(7)).returned(25));
/// let history = builder.finish()?;
/// assert_eq!(history.get(0).to_string(), "enqueue(7)");
/// # Ok::<(), linpoint_histories::BuildError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Builder {
    pub(crate) history: History,
    names: HashMap<String, Name>,
    /// Most threads are named by small integers, which need no hashing.
    numbered_threads: Vec<Option<Thread>>,
    other_threads: HashMap<Value, Thread>,
    scopes: HashMap<(Value, Value), Scope>,
    pub(crate) calls_may_follow_pending: bool,
    validator: Validator,
}

impl History {
    /// Starts an empty history.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Builder {
    /// The header, to fill it in.
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.history.header
    }

    /// The table in which to make this history's values.
    #[inline]
    pub fn values_mut(&mut self) -> &mut Values {
        &mut self.history.values
    }

    /// The handle of an operation name.
    pub fn name(&mut self, name: &str) -> Name {
        if let Some(&known) = self.names.get(name) {
            return known;
        }
        let new = Name(self.history.names.len() as u32);
        self.history.names.push(name.to_owned());
        self.names.insert(name.to_owned(), new);
        new
    }

    /// The handle of a thread, which is named by an integer or a string.
    #[inline]
    pub fn thread(&mut self, id: Value) -> Thread {
        let number = id.as_int().and_then(|int| usize::try_from(int).ok());
        match number.and_then(|number| *self.numbered_threads.get(number)?) {
            Some(known) => known,
            None => self.other_thread(id, number),
        }
    }

    fn other_thread(&mut self, id: Value, number: Option<usize>) -> Thread {
        const MOST_NUMBERED: usize = 4096;
        let mut add = || {
            self.history.threads.push(id);
            Thread(self.history.threads.len() as u32 - 1)
        };
        match number {
            Some(number @ ..MOST_NUMBERED) => {
                let length = self.numbered_threads.len().max(number + 1);
                self.numbered_threads.resize(length, None);
                *self.numbered_threads[number].insert(add())
            }
            _ => *self.other_threads.entry(id).or_insert_with(add),
        }
    }

    /// The handle of an object and a key.
    #[inline]
    pub fn scope(&mut self, object: Option<Value>, key: Option<Value>) -> Scope {
        if object.is_none() && key.is_none() {
            return Scope::default();
        }
        let or_absent = |value: Option<Value>| value.unwrap_or(Value::ABSENT);
        let pair = (or_absent(object), or_absent(key));
        *self.scopes.entry(pair).or_insert_with(|| {
            self.history.scopes.push(pair);
            Scope(self.history.scopes.len() as u32)
        })
    }

    /// Makes room for this many more operations.
    pub fn reserve(&mut self, operations: usize) {
        self.history.records.reserve(operations);
    }

    /// Adds an operation, and gives its number.
    #[inline]
    pub fn push(&mut self, record: Record) -> usize {
        self.history.records.push(record);
        self.history.records.len() - 1
    }

    /// Adds something that happened beside the operations.
    pub fn event(&mut self, time: u64, text: impl Into<String>) {
        let (line, text) = (None, text.into());
        self.history.events.push(Event { time, line, text });
    }

    /// Lets a thread go on after a call that never returned, as a Jepsen process may. The pending
    /// operation then follows the thread's earlier ones and precedes nothing.
    pub fn allow_calls_after_pending(&mut self) {
        self.calls_may_follow_pending = true;
    }

    /// Checks that the operations make a history.
    ///
    /// # Errors
    ///
    /// If one returns before its call, has a result and no return, or overlaps another of its
    /// thread, or if only some have threads.
    pub fn finish(mut self) -> Result<History, BuildError> {
        let lenient = self.calls_may_follow_pending;
        self.validator.finish(&mut self.history, lenient)?;
        self.history.records.shrink_to_fit();
        Ok(self.history)
    }

    /// Gives each operation a new name. Earlier [`Name`] handles mean nothing after it.
    pub(crate) fn rename(&mut self, new_name: impl Fn(&str) -> String) {
        self.names.clear();
        let old = mem::take(&mut self.history.names);
        let new: Vec<_> = old.iter().map(|name| self.name(&new_name(name))).collect();
        for record in &mut self.history.records {
            record.name = new[record.name as usize].0;
        }
    }

    /// Attaches a map of notes to the last operation.
    pub(crate) fn note(&mut self, notes: Value) {
        let number = self.history.len() - 1;
        self.history.notes.push((number, notes));
    }

    /// Moves all operations of `other` to the end of this builder, `lines` lines further down.
    /// It leaves `other` empty, with its room for records. The header and events are not moved.
    pub(crate) fn absorb(&mut self, other: &mut Builder, lines: u32) {
        let from = &other.history;
        let moved = self.history.values.import(&from.values);
        let value = |old: Value| old.table_index().map_or(old, |index| moved[index]);
        let names: Vec<_> = from.names.iter().map(|name| self.name(name).0).collect();
        let threads = from.threads.iter().map(|&id| self.thread(value(id)).0);
        let threads: Vec<_> = threads.collect();
        let mut scopes = vec![0];
        for &(object, key) in &from.scopes {
            scopes.push(self.scope(value(object).present(), value(key).present()).0);
        }

        let History { records, notes, .. } = &mut self.history;
        let first = records.len();
        notes.extend(from.notes.iter().map(|&(at, map)| (first + at, value(map))));
        records.extend(from.records.iter().map(|old| Record {
            arg: value(old.arg),
            result: value(old.result),
            name: names[old.name as usize],
            thread: *threads.get(old.thread as usize).unwrap_or(&NO_THREAD),
            scope: scopes[old.scope as usize],
            line: old.line + lines,
            ..*old
        }));
        self.calls_may_follow_pending |= other.calls_may_follow_pending;
        // Checking the new records now, while they are in the cache, saves a pass over memory.
        self.validator
            .catch_up(&self.history, self.calls_may_follow_pending);
        other.clear();
    }

    /// Forgets everything but the room for records.
    pub(crate) fn clear(&mut self) {
        let mut records = mem::take(self).history.records;
        records.clear();
        self.history.records = records;
    }

    /// The records, to change their times.
    pub(crate) fn records_mut(&mut self) -> &mut [Record] {
        self.validator = Validator::default();
        &mut self.history.records
    }
}
