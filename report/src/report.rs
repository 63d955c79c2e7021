//! The public builder of a report.

use std::fmt::Display;

use linpoint_checker::{Consistency, Model, Outcome};
use linpoint_histories::History;

use crate::input::{Input, Status};
use crate::interleaving::Interleaving;
use crate::page;
use crate::terminal::{self, Style};

/// A history and what became of it, ready to be shown.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report<'a> {
    input: Input<'a>,
}

impl<'a> Report<'a> {
    /// The checker's outcome on `history`. The title names the file or the subject.
    pub fn checked(title: &'a str, history: &'a History, outcome: &'a Outcome) -> Self {
        Self::new(title, history, Status::Checked(outcome))
    }

    /// A run that stopped for `reason`, such as an interrupt, before it had a verdict.
    pub fn unfinished(title: &'a str, history: &'a History, reason: &'a str) -> Self {
        Self::new(title, history, Status::Unfinished { reason })
    }

    /// A run whose pending operations never returned. `cause` says how that was found.
    pub fn stuck(title: &'a str, history: &'a History, cause: &'a str) -> Self {
        Self::new(title, history, Status::Stuck { cause })
    }

    /// A run that ended in the fault of this `name`, such as a data race, which `lines` describe.
    #[doc(hidden)]
    pub fn faulted(
        title: &'a str,
        history: &'a History,
        name: &'static str,
        lines: &'a str,
    ) -> Self {
        Self::new(title, history, Status::Faulted { name, lines })
    }

    /// A run in which a thread panicked with `message`.
    pub fn panicked(
        title: &'a str,
        history: &'a History,
        thread: Option<usize>,
        message: &'a str,
    ) -> Self {
        Self::new(title, history, Status::Panicked { thread, message })
    }

    fn new(title: &'a str, history: &'a History, status: Status<'a>) -> Self {
        let input = Input::new(title, history, status);
        Self { input }
    }

    /// Names the condition that was checked, which is linearizability by default.
    pub fn consistency(mut self, consistency: Consistency) -> Self {
        self.input.consistency = consistency;
        self
    }

    /// Names the model, so that the page can show the state after each operation.
    pub fn model(mut self, model: &'a Model) -> Self {
        self.input.model = Some(model);
        self
    }

    /// Adds the schedule that made the history.
    #[doc(hidden)]
    pub fn interleaving(mut self, interleaving: &'a Interleaving) -> Self {
        self.input.interleaving = Some(interleaving);
        self
    }

    /// Adds a fact about the run, such as its seed, to the head of the page.
    pub fn fact(mut self, name: &str, value: impl Display) -> Self {
        self.input.facts.push((name.to_owned(), value.to_string()));
        self
    }

    /// Says that the history is Jepsen's, where a read of nil can mean two things.
    pub fn from_jepsen(mut self) -> Self {
        self.input.jepsen = true;
        self
    }

    /// Words the advice for a caller of the library, who has methods in place of flags.
    pub fn in_library(mut self) -> Self {
        self.input.library = true;
        self
    }

    /// The report for a terminal: a line if the history is valid, and otherwise one screen, followed
    /// by the interleaving if there is one.
    ///
    /// # Panics
    ///
    /// If the outcome or the interleaving names an operation that the history lacks.
    #[must_use]
    pub fn text(&self, style: Style) -> String {
        terminal::render(&self.input, style)
    }

    /// The report as one HTML file that works offline. It stays under 2 MB by showing only a window
    /// of a long history, and says so.
    ///
    /// # Panics
    ///
    /// As [`text`](Self::text) does.
    #[must_use]
    pub fn html(&self) -> String {
        page::render(&self.input)
    }
}
