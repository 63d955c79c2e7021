//! An execution saved as text.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::scenario::Scenario;
use crate::schedule::{Checks, Conditions, Freeze, MOST_THREADS, MOST_THREADS_IN_ALL};

/// The environment variable that names a replay file, which a test then runs in place of a search.
pub(crate) const REPLAY_VARIABLE: &str = "LINPOINT_REPLAY";
const VERSION_KEY: &str = "linpoint-replay";
pub(crate) const VERSION: u64 = 1;
/// The most turns in a schedule, far above any that a search makes. It bounds the memory that a
/// damaged file can ask for.
const MOST_TURNS: u64 = 1_000_000;

/// A scenario and a schedule, which [`Explore::replay`](crate::Explore::replay) runs again step
/// for step. `Display` writes it as JSON, and `parse` reads that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replay(pub(crate) Box<File>);

/// Format 1. The names of its fields, and of those of the types in it, are JSON keys.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct File {
    #[serde(rename = "linpoint-replay")]
    pub(crate) version: u64,
    pub(crate) subject: String,
    pub(crate) seed: u64,
    pub(crate) verdict: String,
    /// The names of the subject's sequences, to which the scenario refers by number.
    pub(crate) sequences: Vec<String>,
    pub(crate) scenario: Scenario,
    /// Each run of steps: a thread, and how many it takes.
    pub(crate) schedule: Vec<(usize, u32)>,
    pub(crate) freeze: Option<Freeze>,
    /// What the threads did, such as `1 load`. There are no lines or values, so that only a
    /// change to the algorithm spoils a file.
    pub(crate) steps: Vec<String>,
    /// Each stale load: its turn, and how many stores it is behind.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) stale: Vec<(usize, u8)>,
    /// Present if the subject is unmodified code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) instrumented: Option<Instrumented>,
    /// How many explorations its test had begun before this one, if it was saved by a failing test.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) call: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Instrumented {
    #[serde(flatten)]
    pub(crate) checks: Checks,
    #[serde(flatten)]
    pub(crate) conditions: Conditions,
}

impl Replay {
    /// The name of the subject that was explored.
    #[must_use]
    pub fn subject(&self) -> &str {
        &self.0.subject
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json = serde_json::to_string(&self.0).map_err(|_| fmt::Error)?;
        writeln!(f, "{json}")
    }
}

impl FromStr for Replay {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bad = |cause: String| Error::BadReplay(cause);
        let text = text.trim_start_matches('\u{feff}');
        let mut values = serde_json::Deserializer::from_str(text).into_iter::<serde_json::Value>();
        let first = values.next().transpose();
        let first = first.map_err(|error| bad(format!("not a replay file: {error}")))?;
        let first = first.unwrap_or_default();
        match first.get(VERSION_KEY).map(serde_json::Value::as_u64) {
            Some(Some(VERSION)) => {}
            Some(_) => {
                let version = &first[VERSION_KEY];
                return Err(bad(format!(
                    "this replay file is version {version}, and this linpoint reads {VERSION}"
                )));
            }
            None if first.get("linpoint").or(first.get("op")).is_some() => {
                let cause = "this is a history, not a replay file: use `linpoint check`";
                return Err(bad(cause.to_owned()));
            }
            None => {
                return Err(bad(
                    "not a replay file: `explore --out` makes them".to_owned()
                ));
            }
        }
        let file: File = serde_json::from_str(text)
            .map_err(|error| bad(format!("the replay file is damaged: {error}")))?;
        let threads = file.scenario.threads();
        let nameable = if file.instrumented.is_some() {
            MOST_THREADS_IN_ALL
        } else {
            threads
        };
        let turns: u64 = file.schedule.iter().map(|&(_, n)| u64::from(n)).sum();
        if threads > MOST_THREADS
            || turns > MOST_TURNS
            || file.schedule.iter().any(|&(thread, _)| thread >= nameable)
            || file.freeze.is_some_and(|freeze| freeze.thread >= threads)
            || file.stale.iter().any(|&(turn, _)| turn as u64 >= turns)
        {
            let cause = "the replay file is damaged: its schedule does not fit its scenario";
            return Err(bad(cause.to_owned()));
        }
        Ok(Self(Box::new(file)))
    }
}
