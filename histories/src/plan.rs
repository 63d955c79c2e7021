//! How a format will write a history, or why it refuses to.

use std::fmt;
use std::io::{self, Write};

use crate::excerpt::shorten;
use crate::format::Format;
use crate::history::History;
use crate::operation::Operation;
use crate::place::Place;

/// What a format cannot express.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inexpressible {
    /// The format that was asked for.
    pub format: Format,
    /// The first operation that it cannot express, if the trouble is with one.
    pub place: Option<Place>,
    /// What it cannot express.
    pub what: String,
}

impl fmt::Display for Inexpressible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        write!(f, "the {} format cannot express {}", self.format, self.what)
    }
}

impl std::error::Error for Inexpressible {}

/// The kind of file that is to be written.
#[derive(Copy, Clone, Debug, Default)]
pub(crate) struct Target {
    pub(crate) format: Format,
    /// Whether Jepsen's values are `[object value]`.
    pub(crate) independent: bool,
}

impl Target {
    pub(crate) fn refuse(&self, op: Operation<'_>, what: impl fmt::Display) -> Inexpressible {
        Inexpressible {
            place: Some(op.place()),
            ..self.refuse_all(format!("{what}: {}", shorten(&op.to_string())))
        }
    }

    pub(crate) fn refuse_all(&self, what: impl Into<String>) -> Inexpressible {
        Inexpressible {
            format: self.format,
            place: None,
            what: what.into(),
        }
    }

    /// For the formats that have no place for a model's settings.
    pub(crate) fn refuse_settings(&self, history: &History) -> Result<(), Inexpressible> {
        match history.header() {
            header if header.init.is_some() => Err(self.refuse_all("the header's `init`")),
            header if header.capacity.is_some() => Err(self.refuse_all("the header's `capacity`")),
            _ => Ok(()),
        }
    }
}

type Fill<'h> = dyn Fn(&mut dyn Write) -> io::Result<()> + 'h;

/// How one format will write one history.
pub(crate) struct Plan<'h> {
    pub(crate) write: Box<Fill<'h>>,
    pub(crate) notes: Vec<String>,
}

impl<'h> Plan<'h> {
    pub(crate) fn new(write: impl Fn(&mut dyn Write) -> io::Result<()> + 'h) -> Plan<'h> {
        Plan {
            write: Box::new(write),
            notes: Vec::new(),
        }
    }

    pub(crate) fn noting(mut self, applies: bool, note: impl Into<String>) -> Plan<'h> {
        self.notes.extend(applies.then(|| note.into()));
        self
    }

    pub(crate) fn without_events(self, history: &History) -> Plan<'h> {
        self.noting(
            !history.events.is_empty(),
            "the nemesis events are left out",
        )
    }

    /// Notes that neither events nor the operations' notes are written.
    pub(crate) fn without_remarks(self, history: &History) -> Plan<'h> {
        let notes = "the operations' notes are left out";
        self.without_events(history)
            .noting(!history.notes.is_empty(), notes)
    }

    /// Notes that [`process`] has made threads up.
    pub(crate) fn with_new_threads(self, history: &History) -> Plan<'h> {
        let note =
            "each operation gets a thread of its own, so check the file only for linearizability";
        self.noting(!history.has_threads(), note)
    }
}

/// A number for an operation's thread, or for the operation itself if it has none.
pub(crate) fn process(op: Operation<'_>) -> usize {
    op.thread_index().unwrap_or(op.number())
}

/// A call or a return.
#[derive(Copy, Clone, Debug)]
pub(crate) struct Moment {
    pub(crate) operation: usize,
    pub(crate) is_return: bool,
}

/// All calls and returns in one sequence, in which an operation's return comes before another's
/// call exactly when it precedes it.
///
/// At one time, calls come before returns, so that they overlap. A thread that returns and calls
/// again at that time goes between the two. Two such threads cannot: each one's call would have to
/// come before the other's return.
pub(crate) fn moments(target: &Target, history: &History) -> Result<Vec<Moment>, Inexpressible> {
    const CALLS: u8 = 0;
    const TIED: u8 = 1;
    const RETURNS: u8 = 2;
    // The time and group of each moment, in an order that keeps each thread's.
    let mut moments: Vec<(u64, u8, Moment)> = Vec::with_capacity(2 * history.len());
    let mut last_return: Vec<Option<usize>> = vec![None; history.thread_count()];
    let mut last_tie = None;
    for operation in history.by_call_time() {
        let op = history.get(operation);
        let (time, thread) = (op.call_time(), op.thread_index());
        let tied = thread
            .and_then(|thread| last_return[thread])
            .filter(|&at| moments[at].0 == time);
        if let Some(at) = tied {
            if last_tie.is_some_and(|(when, who)| when == time && who != thread) {
                let what = "two threads that each return and call again at one time";
                return Err(target.refuse(op, what));
            }
            last_tie = Some((time, thread));
            moments[at].1 = TIED;
        }
        let moment = |is_return| Moment {
            operation,
            is_return,
        };
        moments.push((time, tied.map_or(CALLS, |_| TIED), moment(false)));
        if let Some(time) = op.return_time() {
            if let Some(thread) = thread {
                last_return[thread] = Some(moments.len());
            }
            moments.push((time, RETURNS, moment(true)));
        }
    }
    moments.sort_by_key(|&(time, group, _)| (time, group));
    Ok(moments.into_iter().map(|(.., moment)| moment).collect())
}
