//! The check that some operations make a history.

use std::fmt;

use crate::builder::{NO_THREAD, PENDING};
use crate::{History, Value};

/// Where an operation is, for an error message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// Its number.
    pub operation: usize,
    /// Its line in the file.
    pub line: Option<usize>,
    /// Its file, if the history was merged from several.
    pub file: Option<String>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{file}: ")?;
        }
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

#[derive(Copy, Clone, Debug)]
enum Flaw {
    Backwards,
    ResultWithoutReturn,
    MixedThreads,
    Overlap { earlier: usize },
}

/// What a walk remembers of one thread.
#[derive(Copy, Clone, Debug)]
struct Lane {
    /// The earliest time at which the thread can call again.
    free_from: u64,
    /// The operation that keeps it until then.
    latest: usize,
    /// `PENDING` until an operation has returned.
    returned_at: u64,
    has_pending: bool,
}

/// Follows each thread from operation to operation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Walk {
    lanes: Vec<Lane>,
    /// Every operation below this number has been followed, in the order of their numbers.
    followed: usize,
    stopped: bool,
    has_ties: bool,
    has_calls_after_pending: bool,
}

impl Walk {
    /// Follows the operations added since the last call.
    pub(crate) fn catch_up(&mut self, history: &History, lenient: bool) {
        let new = self.followed..history.len();
        self.followed = history.len();
        self.stopped = self.stopped || self.follow(history, new, lenient).is_err();
    }

    /// Checks the rest, and tells the history what was learned about it.
    pub(crate) fn finish(mut self, history: &mut History, lenient: bool) -> Result<(), BuildError> {
        self.catch_up(history, lenient);
        history.in_program_order = !self.stopped;
        if self.stopped {
            // What looked like an overlap may be a thread whose operations are out of order.
            self = Walk::default();
            self.follow(history, history.by_call_time(), lenient)
                .map_err(|(number, flaw)| explain(history, number, flaw))?;
        }
        history.has_ties = self.has_ties;
        history.has_calls_after_pending = self.has_calls_after_pending;
        Ok(())
    }

    fn follow(
        &mut self,
        history: &History,
        order: impl Iterator<Item = usize>,
        lenient: bool,
    ) -> Result<(), (usize, Flaw)> {
        let unused = Lane {
            free_from: 0,
            latest: 0,
            returned_at: PENDING,
            has_pending: false,
        };
        self.lanes.resize(history.thread_count(), unused);
        let has_threads = history.has_threads();
        for number in order {
            let record = &history.records[number];
            let pending = record.ret == PENDING;
            if record.ret < record.call || record.call == PENDING {
                return Err((number, Flaw::Backwards));
            }
            if pending && record.result != Value::ABSENT {
                return Err((number, Flaw::ResultWithoutReturn));
            }
            if has_threads != (record.thread != NO_THREAD) {
                return Err((number, Flaw::MixedThreads));
            }
            let Some(lane) = self.lanes.get_mut(record.thread as usize) else {
                continue;
            };
            if record.call < lane.free_from {
                let earlier = lane.latest;
                return Err((number, Flaw::Overlap { earlier }));
            }
            self.has_ties |= lane.returned_at == record.call;
            self.has_calls_after_pending |= lane.has_pending;
            lane.latest = number;
            if pending {
                lane.has_pending = true;
                lane.free_from = if lenient { record.call } else { PENDING };
            } else {
                lane.free_from = record.ret;
                lane.returned_at = record.ret;
            }
        }
        Ok(())
    }
}

fn explain(history: &History, number: usize, flaw: Flaw) -> BuildError {
    let cause = match flaw {
        Flaw::Backwards => "the operation returns before its call".into(),
        Flaw::ResultWithoutReturn => "the operation has a result but no return time".into(),
        Flaw::MixedThreads => "some operations have a thread and some have none".into(),
        Flaw::Overlap { earlier } => {
            let earlier = history.get(earlier);
            let state = match earlier.return_time() {
                None => "never returned; give the later calls a new thread",
                Some(_) => "has not returned; a thread runs one operation at a time",
            };
            format!(
                "overlapping calls on thread {}: its call at {} {state}",
                history.values.display(earlier.thread().unwrap_or_default()),
                earlier.place(),
            )
        }
    };
    let place = history.get(number).place();
    BuildError { place, cause }
}
