//! A finished history.

use crate::record::{NO_THREAD, Record};
use crate::value::Value;
use crate::values::Values;

/// What a history says about itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The name of the model to check it against.
    pub model: Option<String>,
    /// The model's first state. A number that is too long for `serde_json` is `{"$number": "DIGITS"}`,
    /// which the models take for that number.
    pub init: Option<serde_json::Value>,
    /// The model's capacity.
    pub capacity: Option<u64>,
    /// Every other key, such as the subject, seed and clock of the run that made the history.
    pub run: serde_json::Map<String, serde_json::Value>,
}

/// Something that happened beside the operations, such as a network partition.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// When, on the operations' clock.
    pub time: u64,
    /// Its line in the file, counted from 1.
    pub line: Option<usize>,
    /// What happened.
    pub text: String,
}

/// The calls and returns of one run.
///
/// Operations are numbered from 0 in the order of the file, or in the order they were added. In
/// every history `call <= return < u64::MAX`, and a thread's completed operations do not overlap.
/// A thread's operations are ordered by call time and then by number.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub(crate) header: Header,
    pub(crate) records: Vec<Record>,
    pub(crate) values: Values,
    pub(crate) names: Vec<String>,
    pub(crate) threads: Vec<Value>,
    /// Each distinct (object, key), absent ones included. A record's scope 0 has neither, and its
    /// scope n is entry n - 1.
    pub(crate) scopes: Vec<(Value, Value)>,
    /// A map of notes for some operations, in ascending order of operation.
    pub(crate) notes: Vec<(usize, Value)>,
    pub(crate) events: Vec<Event>,
    /// For a merged history, the number of each file's first operation and the file's name.
    pub(crate) files: Vec<(usize, String)>,
    pub(crate) has_ties: bool,
    pub(crate) has_calls_after_pending: bool,
    pub(crate) in_program_order: bool,
}

impl History {
    /// The number of operations, pending ones included.
    #[inline]
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether it has no operations.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The table behind this history's values.
    #[inline]
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The model and the facts of the run.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Says that its strings are the `Debug` text of other values, to be shown without quotes.
    #[doc(hidden)]
    pub fn holds_debug_text(&mut self) {
        self.values.has_debug_text = true;
    }

    /// The header, to change it.
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.header
    }

    /// The distinct operation names, as they were spelled, by [`Operation::name_index`](crate::Operation::name_index). Some may
    /// belong to no operation.
    #[inline]
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// One more than the greatest possible [`Operation::thread_index`](crate::Operation::thread_index).
    #[inline]
    pub fn thread_count(&self) -> usize {
        self.threads.len()
    }

    /// Whether operations have threads. Either all of them do, or none.
    #[inline]
    pub fn has_threads(&self) -> bool {
        self.records.first().is_none_or(|it| it.thread != NO_THREAD)
    }

    /// Whether some thread's call has the same time as its previous return, so that times alone
    /// do not give the order of its operations.
    #[inline]
    pub fn has_ties(&self) -> bool {
        self.has_ties
    }

    /// Whether each thread's operations are numbered in the order in which it ran them.
    #[inline]
    pub fn in_program_order(&self) -> bool {
        self.in_program_order
    }

    /// One more than the greatest possible [`Operation::scope_index`](crate::Operation::scope_index). It is 1 when no operation
    /// has an object or a key.
    #[inline]
    pub fn scope_count(&self) -> usize {
        self.scopes.len() + 1
    }

    /// What happened beside the operations.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The operations' numbers, by call time and then by number.
    pub(crate) fn by_call_time(&self) -> impl Iterator<Item = usize> + use<> {
        let mut order: Vec<_> = self.records.iter().map(|it| it.call).zip(0..).collect();
        order.sort_unstable();
        order.into_iter().map(|(_, number)| number)
    }
}
