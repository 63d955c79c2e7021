//! What a test asks of its instrumented copy, and the answer. Both are files in a temporary folder.

use std::cell::RefCell;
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

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Job {
    /// The name of the test's thread.
    pub(super) thread: Option<String>,
    /// The answers to its earlier calls. Those that ran on shuttle have none, and run again.
    pub(super) earlier: Vec<Option<Answer>>,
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
        let history: History = match Reader::new().read(self.history.as_bytes()) {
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
        Evidence {
            model: plan.model_with(history.header().capacity),
            history,
            ending: self.ending,
            needs_weak_memory: self.needs_weak_memory,
            interleaving: self.interleaving,
            replay: self.replay.map(|file| Replay(Box::new(file))),
        }
    }
}

thread_local! {
    /// An entry for each call that this thread has begun, with its answer if another process gave it.
    static CALLS: RefCell<Vec<Option<Answer>>> = const { RefCell::new(Vec::new()) };
}

/// Begins a call, and gives the number of those before it.
pub(super) fn count_call() -> usize {
    CALLS.with_borrow_mut(|calls| calls.push(None));
    current_call()
}

/// The number of calls that this thread made before its latest.
pub(in crate::explore) fn current_call() -> usize {
    CALLS.with_borrow(|calls| calls.len().saturating_sub(1))
}

impl Job {
    pub(super) fn of_current_call(request: Request) -> Self {
        Self {
            thread: std::thread::current().name().map(str::to_owned),
            earlier: CALLS.with_borrow(|calls| calls[..current_call()].to_vec()),
            request,
        }
    }
}

pub(in crate::explore) fn remember(answer: &Answer) {
    CALLS.with_borrow_mut(|calls| calls.last_mut().map(|call| *call = Some(answer.clone())));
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
