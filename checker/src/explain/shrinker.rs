//! Shrinks an invalid part, only by steps that would keep a valid history valid.
//!
//! Each step is tried, and kept if the result is still invalid. So what is left is a cause: it
//! could not be invalid if the whole history were valid.

use std::time::Duration;

use crate::Consistency;
use crate::job::{Answer, Job};
use crate::part::{Member, Part};
use crate::search::View;
use crate::sequential::Attempts;

pub(super) struct Shrinker<'a, 'h> {
    pub(super) job: &'a Job<'a>,
    pub(super) consistency: Consistency,
    /// Always invalid.
    pub(super) part: Part<'h>,
    /// Operations of the part near its fault. Never empty.
    pub(super) suspects: Vec<u32>,
    /// The state that the first operation settles, if earlier ones were left out.
    pub(super) start_state: Option<String>,
    /// The steps left. Counting steps, not time, gives the same counterexample on every machine.
    fuel: u64,
    steps_per_trial: u64,
}

impl<'a, 'h> Shrinker<'a, 'h> {
    pub(super) fn new(
        job: &'a Job<'a>,
        part: Part<'h>,
        suspects: &[u32],
        consistency: Consistency,
    ) -> Self {
        let effort = job.budget.progress.states() + part.len() as u64;
        Shrinker {
            job,
            consistency,
            part,
            suspects: suspects.to_vec(),
            start_state: None,
            fuel: 2_000_000 + 16 * effort,
            steps_per_trial: 100_000 + 2 * effort,
        }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.fuel == 0 || self.job.budget.poll(Duration::ZERO).is_err()
    }

    /// Makes the candidate the part if it is shown to be invalid.
    pub(super) fn attempt(&mut self, candidate: Part<'h>) -> bool {
        let Some(suspects) = self.refute(&candidate) else {
            return false;
        };
        (self.part, self.suspects) = (candidate, suspects);
        true
    }

    /// The candidate's suspects, if it is shown to be invalid.
    pub(super) fn refute(&mut self, candidate: &Part<'_>) -> Option<Vec<u32>> {
        if self.is_spent() {
            return None;
        }
        let mut spent = candidate.len() as u64 + 1;
        let decision = match self.consistency {
            Consistency::Linearizable => {
                let mut meter = self.job.meter(self.steps_per_trial);
                let decision = self.job.decide(candidate, View::REAL_TIME, &mut meter);
                spent += meter.steps();
                decision.ok()
            }
            Consistency::Sequential => {
                let effort = self.steps_per_trial / (candidate.len() as u64 + 1024) / 4;
                Attempts::new(candidate.clone())
                    .next(self.job, effort.max(1), &mut spent)
                    .ok()
                    .flatten()
            }
        };
        self.fuel = self.fuel.saturating_sub(spent);
        match decision?.answer {
            Answer::Invalid(suspects) => Some(suspects),
            Answer::Valid(_) => None,
        }
    }

    /// Drops as many of the groups as it can, in ever smaller batches, the first ones first.
    /// Any set of groups must be sound to drop. Returns whether it dropped any.
    pub(super) fn drop_groups(
        &mut self,
        count: usize,
        group_of: impl Fn(Member<'_>) -> Option<usize>,
    ) -> bool {
        let mut kept: Vec<usize> = (0..count).collect();
        let mut is_dropped = vec![false; count];
        let mut batch = count;
        while batch > 0 && !self.is_spent() {
            let (mut at, before) = (0, kept.len());
            while at < kept.len() && !self.is_spent() {
                let trial = at..kept.len().min(at + batch);
                kept[trial.clone()]
                    .iter()
                    .for_each(|&group| is_dropped[group] = true);
                if self.attempt(
                    self.part
                        .filter(|member| group_of(member).is_none_or(|group| !is_dropped[group])),
                ) {
                    kept.drain(trial);
                } else {
                    kept[trial.clone()]
                        .iter()
                        .for_each(|&group| is_dropped[group] = false);
                    at = trial.end;
                }
            }
            batch = match batch {
                1 => usize::from(kept.len() < before),
                _ => batch.div_ceil(2).min(kept.len()),
            };
        }
        kept.len() < count
    }
}
