//! What a test asks of its instrumented copy, and the answer. Both are files in a temporary folder.

use std::time::Duration;

use linpoint_histories::{History, Reader};
use linpoint_report::Interleaving;
use serde::{Deserialize, Serialize};

use crate::explore::request::Request;
use crate::replay::{File, Replay};
use crate::round::counts::Counts;
use crate::round::ending::{Ending, Evidence};
use crate::round::plan::Plan;

/// Names the folder.
pub(super) const FOLDER_VARIABLE: &str = "LINPOINT_JOB";
pub(super) const JOB: &str = "job.json";
pub(super) const ANSWER: &str = "answer.json";
/// These two are empty, and tell by being there.
pub(super) const STARTED: &str = "started";
pub(super) const CANCELLED: &str = "cancelled";

/// What tells one call of `Explore::run` or `Explore::replay` from the others, in every run of a
/// program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct CallId {
    /// The name of its thread, which libtest takes from the test.
    pub(super) thread: Option<String>,
    /// The subject's name, its operations, and the function that described it.
    pub(super) subject: String,
    /// How many calls before it had the same two.
    pub(super) repeat: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Job {
    pub(super) call: CallId,
    /// The answers to the calls that may come before it.
    pub(super) earlier: Vec<(CallId, Answer)>,
    pub(super) request: Request,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::explore) enum Answer {
    Run(Box<Summary>),
    /// The subject is written on shuttle's primitives after all.
    NeedsShuttle,
    BadSubject(String),
    StaleReplay(String),
    /// Nothing could be explored, for this reason.
    Unavailable(String),
}

/// A run, in a form that can leave its process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::explore) struct Summary {
    pub(in crate::explore) counts: Counts,
    pub(in crate::explore) elapsed: Duration,
    /// In the native format.
    pub(super) history: String,
    pub(super) ending: Ending,
    pub(super) needs_weak_memory: bool,
    pub(super) interleaving: Option<Interleaving>,
    pub(super) replay: Option<File>,
}

impl Summary {
    #[cfg(linpoint)]
    pub(super) fn of(evidence: Evidence) -> Self {
        use linpoint_histories::{Format, Writer};
        let mut history = Vec::new();
        let written = Writer::new(Format::Native).write(&evidence.history, &mut history);
        written.expect("the native format holds any history");
        Self {
            counts: Counts::default(),
            elapsed: Duration::ZERO,
            history: String::from_utf8_lossy(&history).into_owned(),
            ending: evidence.ending,
            needs_weak_memory: evidence.needs_weak_memory,
            interleaving: evidence.interleaving,
            replay: evidence.replay.map(|replay| *replay.0),
        }
    }

    pub(in crate::explore) fn into_evidence(self, plan: &Plan) -> Evidence {
        let mut history: History = match Reader::new().read(self.history.as_bytes()) {
            Ok(loaded) => loaded.history,
            // A reader refuses a file with no operations, which a crash in `build` leaves.
            Err(_) if self.history.lines().count() <= 1 => {
                return Evidence {
                    interleaving: self.interleaving,
                    replay: self.replay.map(|file| Replay(Box::new(file))),
                    ..Evidence::without_history(self.ending)
                };
            }
            Err(error) => {
                let reason = format!("the history did not survive its way back: {error}");
                return Evidence::without_history(Ending::Unfinished(reason));
            }
        };
        if plan.definition.model_name().is_none() {
            history.holds_debug_text();
        }
        Evidence {
            model: plan.model_of(history.header()),
            history,
            actions: Vec::new(),
            ending: self.ending,
            needs_weak_memory: self.needs_weak_memory,
            interleaving: self.interleaving,
            replay: self.replay.map(|file| Replay(Box::new(file))),
        }
    }
}

/// The job that this process was started for, and its folder.
#[cfg(linpoint)]
pub(super) fn of_this_process() -> Option<&'static (std::path::PathBuf, Job)> {
    static READ: std::sync::OnceLock<Option<(std::path::PathBuf, Job)>> =
        std::sync::OnceLock::new();
    let read = || {
        let folder = std::path::PathBuf::from(std::env::var_os(FOLDER_VARIABLE)?);
        let text = std::fs::read(folder.join(JOB)).expect("the parent wrote the job");
        Some((
            folder,
            serde_json::from_slice(&text).expect("the parent is this version"),
        ))
    };
    READ.get_or_init(read).as_ref()
}
