//! The check that some operations make a history.

use crate::history::History;
use crate::place::Place;
use crate::record::{NO_THREAD, PENDING};
use crate::value::Value;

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

/// What a validator remembers of one thread.
#[derive(Copy, Clone, Debug)]
struct ThreadState {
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
pub(crate) struct Validator {
    threads: Vec<ThreadState>,
    /// Every operation below this number has been followed, in the order of their numbers.
    followed: usize,
    stopped: bool,
    has_ties: bool,
    has_calls_after_pending: bool,
}

impl Validator {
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
            self = Validator::default();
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
        let unused = ThreadState {
            free_from: 0,
            latest: 0,
            returned_at: PENDING,
            has_pending: false,
        };
        self.threads.resize(history.thread_count(), unused);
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
            let Some(thread) = self.threads.get_mut(record.thread as usize) else {
                continue;
            };
            if record.call < thread.free_from {
                let earlier = thread.latest;
                return Err((number, Flaw::Overlap { earlier }));
            }
            self.has_ties |= thread.returned_at == record.call;
            self.has_calls_after_pending |= thread.has_pending;
            thread.latest = number;
            if pending {
                thread.has_pending = true;
                thread.free_from = if lenient { record.call } else { PENDING };
            } else {
                thread.free_from = record.ret;
                thread.returned_at = record.ret;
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
