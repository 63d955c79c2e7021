//! What `check` says about one history.

use linpoint_checker::Limit;
use linpoint_report::printable;
use serde::Serialize;

use super::phase::Phase;
use crate::cli::condition::Condition;
use crate::cli::input::Source;
use crate::cli::status::{Error, Status};
use crate::cli::terminal;

/// The line that `--json` prints. The first six keys are always there.
#[derive(Debug, Default, Serialize)]
pub(super) struct JsonLine {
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
    pub(super) isolation: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) counterexample: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) core: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) core_states: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) explanation: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) witness: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) limit: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) valid_with_init: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) assumed: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Response {
    pub(super) title: String,
    pub(super) status: Status,
    pub(super) json_line: JsonLine,
    /// What is printed without `--json`.
    pub(super) text: String,
    pub(super) page: Option<String>,
    /// What stopped the check, if it is undecided.
    pub(super) limit: Option<Limit>,
}

impl Response {
    pub(super) fn new(
        source: &Source,
        status: Status,
        mut json_line: JsonLine,
        limit: Option<Limit>,
    ) -> Response {
        json_line.file = source.name();
        json_line.verdict = status.word();
        json_line.limit = limit.map(|limit| match limit {
            Limit::Time => "time",
            Limit::Memory => "memory",
            _ => "interrupted",
        });
        Response {
            title: source.title(),
            status,
            json_line,
            text: String::new(),
            page: None,
            limit,
        }
    }

    pub(super) fn error(source: &Source, json_line: JsonLine, error: &Error) -> Response {
        let message = Some(error.to_string());
        Response::new(
            source,
            Status::BadInput,
            JsonLine {
                message,
                ..json_line
            },
            None,
        )
    }

    /// A check that was stopped from outside.
    pub(super) fn stopped(
        source: &Source,
        json_line: JsonLine,
        limit: Limit,
        phase: Phase,
    ) -> Response {
        let (event, advice) = match limit {
            Limit::Time => ("reached its time limit", " Raise --timeout."),
            Limit::Memory => ("reached its memory limit", " Raise --max-memory."),
            _ => ("was interrupted", ""),
        };
        let when = match phase {
            Phase::Reading => "while",
            Phase::Checking { .. } => "after",
        };
        let title = source.title();
        Response {
            text: format!(
                "{}: unknown\n  The check {event} {when} {phase}.{advice}\n",
                printable(&title)
            ),
            ..Response::new(source, Status::Undecided, json_line, Some(limit))
        }
    }

    pub(super) fn print(&self, json: bool) {
        for warning in &self.json_line.warnings {
            terminal::warn(format!("{}: {warning}", self.title));
        }
        self.json_line.message.iter().for_each(terminal::error);
        if json {
            terminal::print_json(&self.json_line);
        } else {
            terminal::print(&self.text);
        }
    }
}
