//! What an exploration is asked to do.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::replay::{File, Replay};
use crate::schedule::Checks;

/// The settings of an exploration, with their defaults filled in.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) threads: RangeInclusive<usize>,
    pub(super) schedules: u64,
    pub(super) seed: u64,
    pub(super) lock_free: bool,
    pub(super) patience: Duration,
    pub(super) cores: Option<usize>,
    pub(super) checks: Checks,
    /// The execution to run in place of a search.
    pub(super) replay: Option<File>,
}

impl Request {
    pub(super) fn replaying(self, replay: Replay) -> Self {
        let threads = replay.0.scenario.threads();
        Self {
            threads: threads..=threads,
            seed: replay.0.seed,
            replay: Some(*replay.0),
            ..self
        }
    }
}
