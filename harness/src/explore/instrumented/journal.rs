//! The calls of `Explore::run` and `Explore::replay` that this process has made. When a test runs
//! again, its earlier calls get the answers that they had, and the call that matters is recognized.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use super::job::{Answer, CallId, Job};
use crate::explore::request::Request;
use crate::round::plan::Plan;

struct Entry {
    thread: ThreadId,
    id: CallId,
    answer: Option<Answer>,
}

fn entries() -> MutexGuard<'static, Vec<Entry>> {
    static ENTRIES: Mutex<Vec<Entry>> = Mutex::new(Vec::new());
    ENTRIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A call that has begun.
pub(in crate::explore) struct Call {
    index: usize,
    pub(super) id: CallId,
    /// How many calls its thread had made before.
    pub(in crate::explore) number: usize,
    /// Whether another thread has made one that looks the same, and might come first next time.
    pub(super) is_ambiguous: bool,
}

impl Call {
    pub(in crate::explore) fn begin(plan: &Plan) -> Self {
        let (current, definition) = (thread::current(), &plan.definition);
        let operations: Vec<&str> = definition.sequences.iter().map(|s| s.name()).collect();
        let subject = format!("{} {operations:?} {}", plan.name, definition.origin);
        let (thread, mut entries) = (current.name().map(str::to_owned), entries());
        let alike = || {
            entries
                .iter()
                .filter(|entry| entry.id.thread == thread && entry.id.subject == subject)
        };
        let (repeat, is_ambiguous) = (
            alike().count(),
            alike().any(|entry| entry.thread != current.id()),
        );
        let call = Self {
            index: entries.len(),
            id: CallId {
                thread,
                subject,
                repeat,
            },
            number: entries
                .iter()
                .filter(|entry| entry.thread == current.id())
                .count(),
            is_ambiguous,
        };
        entries.push(Entry {
            thread: current.id(),
            id: call.id.clone(),
            answer: None,
        });
        call
    }

    pub(in crate::explore) fn remember(&self, answer: &Answer) {
        entries()[self.index].answer = Some(answer.clone());
    }

    pub(super) fn job(&self, request: Request) -> Job {
        let entries = entries();
        // Nothing tells which test a thread without a name belongs to.
        let may_precede = |entry: &&Entry| {
            entry.id.thread == self.id.thread
                || entry.id.thread.is_none()
                || self.id.thread.is_none()
        };
        let earlier = entries[..self.index].iter().filter(may_precede);
        Job {
            call: self.id.clone(),
            earlier: earlier
                .filter_map(|entry| Some((entry.id.clone(), entry.answer.clone()?)))
                .collect(),
            request,
        }
    }
}
