//! What a report is about: plain data, which the terminal's text and the page both read.

use linpoint_checker::{Consistency, Counterexample, Model, Outcome, Verdict};
use linpoint_histories::History;

use crate::interleaving::Interleaving;

/// A history, how its run or its check ended, and whatever else the caller knows of it.
#[derive(Clone, Debug)]
pub(crate) struct Input<'a> {
    pub(crate) title: &'a str,
    pub(crate) history: &'a History,
    pub(crate) status: Status<'a>,
    pub(crate) consistency: Consistency,
    pub(crate) model: Option<&'a Model>,
    pub(crate) interleaving: Option<&'a Interleaving>,
    pub(crate) facts: Vec<(String, String)>,
    /// Whether a read of nil can mean that the value was not recorded.
    pub(crate) jepsen: bool,
    /// Whether advice names methods, and not flags.
    pub(crate) library: bool,
}

/// How a run or a check ended. Only `Checked` has a verdict of the checker's.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Status<'a> {
    Checked(&'a Outcome),
    Unfinished {
        reason: &'a str,
    },
    Stuck {
        cause: &'a str,
    },
    /// A failure that needs no checker, with a line for each thing to say of it.
    Faulted {
        name: &'static str,
        lines: &'a str,
    },
    Panicked {
        thread: Option<usize>,
        message: &'a str,
    },
}

impl<'a> Input<'a> {
    pub(crate) fn new(title: &'a str, history: &'a History, status: Status<'a>) -> Self {
        Self {
            title,
            history,
            status,
            consistency: Consistency::Linearizable,
            model: None,
            interleaving: None,
            facts: Vec::new(),
            jepsen: false,
            library: false,
        }
    }

    pub(crate) fn verdict(&self) -> Option<&'a Verdict> {
        match self.status {
            Status::Checked(outcome) => Some(&outcome.verdict),
            _ => None,
        }
    }

    pub(crate) fn counterexample(&self) -> Option<&'a Counterexample> {
        match self.verdict()? {
            Verdict::Invalid(counterexample) => Some(counterexample),
            _ => None,
        }
    }
}
