//! Putting a history together, and checking that it is well formed.

use std::fmt;

use foldhash::HashMap;

use crate::{Event, Header, History, Value, Values};

pub(crate) const PENDING: u64 = u64::MAX;
pub(crate) const NO_THREAD: u32 = u32::MAX;

/// An operation name, from [`Builder::name`].
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub struct Name(pub(crate) u32);

/// A thread, from [`Builder::thread`].
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub struct Thread(pub(crate) u32);

/// An object and a key, from [`Builder::scope`]. The default has neither.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope(pub(crate) u32);

/// One operation, as it is given to a [`Builder`] and stored.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Record {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) arg: Value,
    pub(crate) result: Value,
    pub(crate) name: u32,
    pub(crate) thread: u32,
    pub(crate) scope: u32,
    /// Counted from 1, and 0 when there is no file.
    pub(crate) line: u32,
}

const _: () = assert!(size_of::<Record>() == 48);

impl Record {
    /// A pending operation with no thread, argument or result.
    #[inline]
    pub fn new(name: Name, call_time: u64) -> Record {
        Record {
            call: call_time,
            ret: PENDING,
            arg: Value::ABSENT,
            result: Value::ABSENT,
            name: name.0,
            thread: NO_THREAD,
            scope: 0,
            line: 0,
        }
    }

    /// Sets the thread.
    #[inline]
    pub fn thread(mut self, thread: Thread) -> Record {
        self.thread = thread.0;
        self
    }

    /// Sets the object and the key.
    #[inline]
    pub fn scope(mut self, scope: Scope) -> Record {
        self.scope = scope.0;
        self
    }

    /// Sets the argument.
    #[inline]
    pub fn arg(mut self, arg: impl Into<Option<Value>>) -> Record {
        self.arg = arg.into().unwrap_or(Value::ABSENT);
        self
    }

    /// Sets the result.
    #[inline]
    pub fn result(mut self, result: impl Into<Option<Value>>) -> Record {
        self.result = result.into().unwrap_or(Value::ABSENT);
        self
    }

    /// Sets the return time. `None` and `u64::MAX` leave the operation pending.
    #[inline]
    pub fn returned(mut self, return_time: impl Into<Option<u64>>) -> Record {
        self.ret = return_time.into().unwrap_or(PENDING);
        self
    }
}

/// Where an operation is, for an error message.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// Its number.
    pub operation: usize,
    /// Its line in the file.
    pub line: Option<usize>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}"),
            None => write!(f, "operation {}", self.operation),
        }
    }
}

/// Why some operations do not make a history.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
#[non_exhaustive]
pub struct BuildError {
    /// The operation at fault.
    pub place: Place,
    /// What is wrong with it.
    pub cause: String,
}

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
    threads: HashMap<Value, Thread>,
    scopes: HashMap<(Value, Value), Scope>,
    calls_may_follow_pending: bool,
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
        *self.threads.entry(id).or_insert_with(|| {
            self.history.threads.push(id);
            Thread(self.history.threads.len() as u32 - 1)
        })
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
    pub fn finish(self) -> Result<History, BuildError> {
        let mut history = self.history;
        let lenient = self.calls_may_follow_pending;
        let records = &history.records;
        // In a thread that is out of order, an overlap can be told only after sorting.
        let ties = match walk(&history, 0..records.len(), lenient) {
            Ok(ties) => {
                history.in_program_order = true;
                ties
            }
            Err(_) => {
                let mut order: Vec<usize> = (0..records.len()).collect();
                order.sort_unstable_by_key(|&number| (records[number].call, number));
                walk(&history, order.into_iter(), lenient)?
            }
        };
        history.has_ties = ties;
        Ok(history)
    }
}

/// Follows each thread through `order`, and tells whether any call ties with the return before it.
fn walk(
    history: &History,
    order: impl Iterator<Item = usize>,
    calls_may_follow_pending: bool,
) -> Result<bool, BuildError> {
    #[derive(Clone, Default)]
    struct Last {
        /// The earliest time at which the thread can call again.
        free_from: u64,
        /// The operation that keeps it until then.
        number: Option<usize>,
        returned_at: Option<u64>,
    }
    let place = |operation| Place {
        operation,
        line: history.get(operation).line(),
    };
    let has_threads = history.has_threads();
    let mut threads = vec![Last::default(); history.thread_count()];
    let mut ties = false;
    for number in order {
        let record = &history.records[number];
        let fault = |cause: &str| {
            let (place, cause) = (place(number), cause.to_owned());
            Err(BuildError { place, cause })
        };
        if record.ret < record.call || record.call == PENDING {
            return fault("the operation returns before its call");
        }
        if record.ret == PENDING && record.result != Value::ABSENT {
            return fault("the operation has a result but no return time");
        }
        if has_threads != (record.thread != NO_THREAD) {
            return fault("some operations have a thread and some have none");
        }
        let Some(last) = threads.get_mut(record.thread as usize) else {
            continue;
        };
        if let Some(earlier) = last.number.filter(|_| record.call < last.free_from) {
            let thread = history.threads[record.thread as usize];
            let state = match last.free_from {
                PENDING => "never returned: give the later calls a new thread",
                _ => "has not returned: a thread runs one operation at a time",
            };
            return fault(&format!(
                "overlapping calls: thread {} calls again while its call at {} {state}",
                history.values.display(thread),
                place(earlier),
            ));
        }
        ties |= last.returned_at == Some(record.call);
        last.number = Some(number);
        if record.ret == PENDING && calls_may_follow_pending {
            last.free_from = record.call;
        } else {
            last.free_from = record.ret;
            last.returned_at = Some(record.ret);
        }
    }
    Ok(ties)
}
