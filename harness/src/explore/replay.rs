//! An execution saved as text.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::interleaving::instruction;
use super::policy::{MOST_THREADS, Policy};
use super::search::Search;
use super::stage::{Deed, Freeze, STAGE};
use crate::Error;
use crate::lookout::MOST_OPERATIONS;
use crate::plan::Plan;
use crate::scenario::Scenario;

const VERSION_KEY: &str = "linpoint-replay";
const VERSION: u64 = 1;
/// The most steps that are kept to tell whether the code has changed.
const MOST_STEPS: usize = 500;
/// The most turns in a schedule, far above any that a search makes.
const MOST_TURNS: u64 = 1_000_000;

/// A scenario and a schedule, which [`Explore::replay`](crate::Explore::replay) runs again step
/// for step. `Display` writes it as JSON, and `parse` reads that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replay(Box<File>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct File {
    #[serde(rename = "linpoint-replay")]
    version: u64,
    subject: String,
    seed: u64,
    verdict: String,
    /// The names of the subject's sequences, to which the scenario refers by number.
    sequences: Vec<String>,
    scenario: Scenario,
    /// Each run of steps: a thread, and how many it takes.
    schedule: Vec<(usize, u32)>,
    freeze: Option<Freeze>,
    /// What the threads did, such as `1 load`. There are no lines or values, so that only a
    /// change to the algorithm spoils a file.
    steps: Vec<String>,
}

fn sequence_names(plan: &Plan) -> Vec<String> {
    let sequences = plan.definition.sequences.iter();
    sequences.map(|s| s.name().to_owned()).collect()
}

impl Replay {
    /// The name of the subject that was explored.
    #[must_use]
    pub fn subject(&self) -> &str {
        &self.0.subject
    }

    pub(super) fn seed(&self) -> u64 {
        self.0.seed
    }

    pub(super) fn threads(&self) -> usize {
        self.0.scenario.threads()
    }

    /// Saves a search's last execution.
    pub(super) fn of(search: &Search, seed: u64) -> Self {
        let trial = search.trial();
        let runs = trial.turns.chunk_by(|a, b| a.thread == b.thread);
        let steps = STAGE.with_borrow(|stage| {
            let steps = stage.execution.trace.iter().filter_map(|event| {
                let deed = match &event.deed {
                    Deed::Call(_) => "call",
                    Deed::Return => "return",
                    Deed::Access(access) => instruction(access),
                    Deed::Wait(_) | Deed::Mark(..) => return None,
                };
                Some(format!("{} {deed}", event.thread))
            });
            steps.take(MOST_STEPS).collect()
        });
        Self(Box::new(File {
            version: VERSION,
            subject: search.plan().name.clone(),
            seed,
            verdict: trial.verdict.to_string(),
            sequences: sequence_names(search.plan()),
            scenario: Scenario::clone(&trial.scenario),
            schedule: runs.map(|run| (run[0].thread, run.len() as u32)).collect(),
            freeze: trial.freeze,
            steps,
        }))
    }

    /// Makes this the search's last execution, unless the subject has changed.
    pub(super) fn run(&self, search: &mut Search) -> Result<(), Error> {
        let (saved, plan) = (&*self.0, search.plan());
        let stale = |change: String| Err(Error::StaleReplay(change));
        let sequences = sequence_names(plan);
        if !sequences.starts_with(&saved.sequences) {
            let (then, now) = (saved.sequences.join(", "), sequences.join(", "));
            return stale(format!("the operations were {then}, and are now {now}"));
        }
        if !plan.workload.is_sound(&saved.scenario)
            || plan.workload.operations(&saved.scenario) > MOST_OPERATIONS
        {
            return stale("the subject does not allow its threads, capacity or calls".to_owned());
        }
        let runs = saved.schedule.iter();
        let turns = runs.flat_map(|&(thread, steps)| std::iter::repeat_n(thread, steps as usize));
        let scenario = Arc::new(saved.scenario.clone());
        search.execute(
            &scenario,
            &mut Policy::follow(turns.collect()),
            saved.freeze,
        )?;
        let now = Self::of(search, saved.seed).0;
        let steps = 0..saved.steps.len().max(now.steps.len());
        if let Some(step) = steps
            .into_iter()
            .find(|&i| saved.steps.get(i) != now.steps.get(i))
        {
            let [then, now] = [saved, &*now].map(|file| match file.steps.get(step) {
                Some(step) => format!("thread {}", step.replacen(' ', "'s ", 1)),
                None => "the end".to_owned(),
            });
            return stale(format!(
                "after {step} steps came {then}, and now comes {now}"
            ));
        }
        if now.schedule != saved.schedule {
            return stale("the threads no longer take the same number of steps".to_owned());
        }
        if now.verdict != saved.verdict {
            let (then, now) = (&saved.verdict, &now.verdict);
            return stale(format!("the same steps were {then}, and are now {now}"));
        }
        Ok(())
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
        let named = file.schedule.iter().map(|&(thread, _)| thread);
        let turns: u64 = file.schedule.iter().map(|&(_, n)| u64::from(n)).sum();
        if threads > MOST_THREADS
            || turns > MOST_TURNS
            || named
                .chain(file.freeze.map(|f| f.thread))
                .any(|t| t >= threads)
        {
            let cause = "the replay file is damaged: its schedule does not fit its scenario";
            return Err(bad(cause.to_owned()));
        }
        Ok(Self(Box::new(file)))
    }
}
