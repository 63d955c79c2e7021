//! Shrinks an invalid sub-history, only by steps that would keep a valid history valid.
//!
//! Each step is tried, and kept if the result is still invalid. So what is left is a cause: it
//! could not be invalid if the whole history were valid.

use std::time::Duration;

use foldhash::HashMap;

use crate::binding::translation::Translation;
use crate::conditions::job::Job;
use crate::conditions::sequential::Portfolio;
use crate::engines::bounds;
use crate::engines::decision::Decision;
use crate::engines::order::precedence::Precedence;
use crate::types::budget::Meter;
use crate::types::outcome::{Consistency, Engine};
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// A counterexample of at most this many operations is short enough.
pub(super) const SMALL: usize = 8;

/// Where the bounds show the fault, they alone try a longer candidate. A search would spend most of
/// the time on those that are valid.
const MAX_SEARCHED: usize = 256;

fn bounds_culprit(
    job: &Job<'_>,
    sub_history: &SubHistory<'_>,
    meter: &mut Meter<'_>,
) -> Option<OpNumber> {
    let commands = job
        .binding
        .commands(Translation::new(sub_history, &job.partitions))?;
    let _held = meter.hold(commands.bytes()).ok()?;
    bounds::first_culprit(&commands, meter).ok()?
}

pub(super) struct Shrinker<'a, 'h> {
    pub(super) job: &'a Job<'a>,
    pub(super) consistency: Consistency,
    /// Always invalid.
    pub(super) sub_history: SubHistory<'h>,
    /// Operations of the sub-history near its fault. Never empty.
    pub(super) suspects: Vec<OpNumber>,
    /// The state that the first operation settles, if earlier ones were left out.
    pub(super) start_state: Option<String>,
    /// The steps left. Counting steps, not time, gives the same counterexample on every machine.
    steps_left: u64,
    steps_per_trial: u64,
    /// Whether the bounds were found to refute the sub-history.
    pub(super) breaks_bounds: bool,
}

impl<'a, 'h> Shrinker<'a, 'h> {
    pub(super) fn new(
        job: &'a Job<'a>,
        sub_history: SubHistory<'h>,
        suspects: &[OpNumber],
        consistency: Consistency,
    ) -> Self {
        // A trial has fewer operations than the check had, so it gets twice the check's work, and
        // shrinking in all as much as eight such trials. The constants are for short histories,
        // whose check may have been lucky: they allow twenty trials that use all their steps.
        let effort = job.budget.progress.states() + sub_history.len() as u64;
        Shrinker {
            job,
            consistency,
            sub_history,
            suspects: suspects.to_vec(),
            start_state: None,
            steps_left: 2_000_000 + 16 * effort,
            steps_per_trial: 100_000 + 2 * effort,
            breaks_bounds: false,
        }
    }

    /// Looks for a fault that the bounds show. Their culprit is a better suspect than a search's.
    pub(super) fn consult_bounds(&mut self) {
        let mut meter = self.job.meter(u64::MAX);
        if let Some(culprit) = bounds_culprit(self.job, &self.sub_history, &mut meter) {
            (self.suspects, self.breaks_bounds) = (vec![culprit], true);
        }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.steps_left == 0 || self.job.budget.poll(Duration::ZERO).is_err()
    }

    /// Makes the candidate the sub-history if it is shown to be invalid.
    pub(super) fn attempt(&mut self, candidate: SubHistory<'h>) -> bool {
        let Some(suspects) = self.refute(&candidate) else {
            return false;
        };
        debug_assert!(!suspects.is_empty());
        (self.sub_history, self.suspects) = (candidate, suspects);
        true
    }

    /// The candidate's suspects, if it is shown to be invalid.
    pub(super) fn refute(&mut self, candidate: &SubHistory<'_>) -> Option<Vec<OpNumber>> {
        if self.is_spent() {
            return None;
        }
        // Making the candidate took a pass over it, even if a monitor then counts no steps.
        let mut spent = candidate.len() as u64 + 1;
        let decision = match self.consistency {
            Consistency::Linearizable if self.breaks_bounds && candidate.len() > MAX_SEARCHED => {
                let mut meter = self.job.meter(u64::MAX);
                let culprit = bounds_culprit(self.job, candidate, &mut meter);
                spent += meter.steps();
                culprit.map(|culprit| (Decision::invalid(culprit), Engine::Monitor))
            }
            Consistency::Linearizable => {
                let mut meter = self.job.meter(self.steps_per_trial);
                let decision = self
                    .job
                    .decide(candidate, Precedence::REAL_TIME, &mut meter);
                spent += meter.steps();
                decision.ok()
            }
            Consistency::Sequential => {
                let mut portfolio = Portfolio::new(candidate.clone());
                let effort = portfolio.effort_within(self.steps_per_trial);
                portfolio.round(self.job, effort, &mut spent).ok().flatten()
            }
        };
        self.steps_left = self.steps_left.saturating_sub(spent);
        match decision?.0 {
            Decision::Invalid(suspects) => Some(suspects),
            Decision::Valid(_) => None,
        }
    }

    /// [`drop_groups`](Self::drop_groups), for groups that are given as lists.
    pub(super) fn drop_listed(&mut self, groups: &[Vec<OpNumber>]) -> bool {
        let places: HashMap<OpNumber, usize> = (groups.iter().enumerate())
            .flat_map(|(place, group)| group.iter().map(move |&number| (number, place)))
            .collect();
        self.drop_groups(groups.len(), |it| places.get(&it.number).copied())
    }

    /// Drops as many of the groups as it can, in ever smaller batches, the first ones first.
    /// Any set of groups must be sound to drop. Returns whether it dropped any.
    pub(super) fn drop_groups(
        &mut self,
        count: usize,
        group_of: impl Fn(Operation<'_>) -> Option<usize>,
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
                    self.sub_history.filter(|operation| {
                        group_of(operation).is_none_or(|group| !is_dropped[group])
                    }),
                ) {
                    kept.drain(trial);
                } else {
                    kept[trial.clone()]
                        .iter()
                        .for_each(|&group| is_dropped[group] = false);
                    at = trial.end;
                }
            }
            // Dropping one group can free another, so single groups are tried until none goes.
            batch = match batch {
                1 => usize::from(kept.len() < before),
                _ => batch.div_ceil(2).min(kept.len()),
            };
        }
        kept.len() < count
    }
}
