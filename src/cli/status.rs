//! How a command ends.

use std::fmt;
use std::path::Path;
use std::process::ExitCode;

use linpoint_checker::Verdict;

/// The exit status. Of several, the greatest is the one to report.
#[derive(Copy, Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    /// 0: the property holds.
    Holds,
    /// 3: a limit was reached first.
    Undecided,
    /// 1: a violation, a hang or a panic was found.
    Violation,
    /// 2: bad input or usage.
    BadInput,
}

impl Status {
    /// The `verdict` that `check --json` gives it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Status::Holds => "valid",
            Status::Violation => "invalid",
            Status::Undecided => "unknown",
            Status::BadInput => "error",
        }
    }
}

impl From<&Verdict> for Status {
    fn from(verdict: &Verdict) -> Status {
        match verdict {
            Verdict::Valid(_) => Status::Holds,
            Verdict::Invalid(_) => Status::Violation,
            Verdict::Unknown(_) => Status::Undecided,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(match status {
            Status::Holds => 0,
            Status::Violation => 1,
            Status::BadInput => 2,
            Status::Undecided => 3,
        })
    }
}

/// Bad input or usage, in words for the user. It ends the command with status 2.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Error(String);

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Error {
        Error(message.to_string())
    }

    /// `FILE: CAUSE`.
    pub(crate) fn in_file(path: &Path, cause: impl fmt::Display) -> Error {
        Error(format!("{}: {cause}", path.display()))
    }
}
