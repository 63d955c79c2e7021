//! What `check` says about one history.

use linpoint_checker::Limit;
use linpoint_report::printable;
use serde::Serialize;

use crate::cli::condition::Condition;
use crate::cli::input::Source;
use crate::cli::status::{Error, Status};
use crate::cli::terminal;

/// The line that `--json` prints. The first six keys are always there.
#[derive(Debug, Default, Serialize)]
pub(super) struct Row {
    pub(super) file: String,
    pub(super) verdict: &'static str,
    pub(super) operations: Option<usize>,
    pub(super) engine: Option<String>,
    pub(super) read_seconds: Option<f64>,
    pub(super) check_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) format: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) model: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) consistency: Option<Condition>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) counterexample: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) explanation: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) witness: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) limit: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Answer {
    pub(super) title: String,
    pub(super) status: Status,
    pub(super) row: Row,
    /// What is printed without `--json`.
    pub(super) text: String,
    pub(super) page: Option<String>,
    /// What stopped the check, if it is undecided.
    pub(super) limit: Option<Limit>,
}

impl Answer {
    pub(super) fn new(
        source: &Source,
        status: Status,
        mut row: Row,
        limit: Option<Limit>,
    ) -> Answer {
        row.file = source.name();
        row.verdict = match status {
            Status::Holds => "valid",
            Status::Violation => "invalid",
            Status::Undecided => "unknown",
            Status::BadInput => "error",
        };
        row.limit = limit.map(|limit| match limit {
            Limit::Time => "time",
            Limit::Memory => "memory",
            _ => "interrupted",
        });
        Answer {
            title: source.title(),
            status,
            row,
            text: String::new(),
            page: None,
            limit,
        }
    }

    pub(super) fn error(source: &Source, row: Row, error: &Error) -> Answer {
        let message = Some(error.to_string());
        Answer::new(source, Status::BadInput, Row { message, ..row }, None)
    }

    /// A check that was stopped from outside. `stage` ends the sentence that says so.
    pub(super) fn stopped(source: &Source, row: Row, limit: Limit, stage: &str) -> Answer {
        let (event, advice) = match limit {
            Limit::Time => ("reached its time limit", " Raise --timeout."),
            Limit::Memory => ("reached its memory limit", " Raise --max-memory."),
            _ => ("was interrupted", ""),
        };
        let title = source.title();
        Answer {
            text: format!(
                "{}: unknown\n  The check {event} {stage}.{advice}\n",
                printable(&title)
            ),
            ..Answer::new(source, Status::Undecided, row, Some(limit))
        }
    }

    pub(super) fn print(&self, json: bool) {
        for warning in &self.row.warnings {
            terminal::warn(format!("{}: {warning}", self.title));
        }
        self.row.message.iter().for_each(terminal::error);
        if json {
            terminal::print_json(&self.row);
        } else {
            terminal::print(&self.text);
        }
    }
}
