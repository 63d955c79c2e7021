//! Diagnoses a counterexample's culprit in the history that the user gave.
//!
//! Shrinking keeps the fault but not the states: it drops changes that nothing observes, and
//! forgets the results of calls that cross a cut. So the counterexample only names the culprit,
//! and the states come from a [`survey`] of all operations on its partitions.

use foldhash::{HashMap, HashSet};

use super::fact_table::FactTable;
use super::survey::{Answer, Question, survey};
use crate::conditions::job::Job;
use crate::engines::decision::Decision;
use crate::engines::order::precedence::Precedence;
use crate::types::budget::Meter;
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::{Choice, Consistency, Witness};
use crate::types::sub_history::{OpIndex, OpNumber, Operation, SubHistory, Treatment};

/// A message shows only a few states, but many can give the same result.
const MAX_STATES: usize = 16;
/// Up to this many operations, a survey needs neither a hint nor a bound.
const SHORT: usize = 24;
/// How many operations before the culprit are looked at for anchors.
const ANCHOR_REACH: usize = 256;
/// The order of what overlaps an anchor is not known, but a few anchors later it seldom matters.
const ANCHORS_BACK: usize = 8;

/// How much work a diagnosis is worth.
#[derive(Copy, Clone)]
pub(super) struct Allowance {
    /// A longer history is not surveyed.
    pub(super) operations: usize,
    /// The steps of each search, beside a few for each operation.
    pub(super) steps: u64,
}

pub(super) struct Diagnoser<'a, 'h> {
    pub(super) job: &'a Job<'a>,
    pub(super) consistency: Consistency,
    /// What was found invalid, and what it was shrunk to.
    pub(super) whole: &'a SubHistory<'h>,
    pub(super) shrunk: &'a SubHistory<'h>,
    pub(super) allowance: Allowance,
}

/// Few steps can still take much memory if the states are large.
pub(super) fn meter<'a>(job: &'a Job<'_>, steps: u64, operations: usize) -> Meter<'a> {
    job.meter(steps)
        .with_max_bytes((128 << 20) + 400 * operations)
}

impl<'h> Diagnoser<'_, 'h> {
    /// `dead_end` is the diagnosis of the counterexample alone. `None` if no order is found that
    /// gets to its culprit: that takes too long, or the history has an earlier fault.
    pub(super) fn diagnose(&self, dead_end: &Diagnosis) -> Option<Diagnosis> {
        let partition = |operation: Operation<'_>| self.job.partitions.of(operation.number);
        let partitions: HashSet<_> = self.shrunk.iter().map(partition).collect();
        let mut culprit = self.whole.get(dead_end.culprit);
        loop {
            let is_timed = self.consistency == Consistency::Linearizable;
            let past = self.whole.filter(|operation| {
                (!is_timed || operation.call <= culprit.ret)
                    && partitions.contains(&partition(operation))
            });
            let answer = match is_timed {
                true => self.survey_in_time(&past, culprit)?,
                false => self.survey_after(&past, culprit, &dead_end.prefix)?,
            };
            if !answer.approaches.is_empty() {
                return self.describe(&past, culprit, answer);
            }
            // With the results that shrinking forgot, orders may get stuck sooner.
            let is_closed = |it: Operation<'_>| it.number == answer.furthest && !it.is_pending();
            let sooner = self.whole.get(answer.furthest);
            if !(is_timed
                && answer.is_complete
                && returns_before(sooner, culprit)
                && self.shrunk.iter().any(is_closed))
            {
                return None;
            }
            culprit = sooner;
        }
    }

    fn meter(&self, sub_history: &SubHistory<'_>) -> Meter<'_> {
        let operations = sub_history.len();
        // A pending operation is a possible move at every step after its call.
        let pending = sub_history.iter().filter(|it| it.is_pending()).count();
        let steps = operations * (4 + pending.min(1024) / 16);
        meter(self.job, self.allowance.steps + steps as u64, operations)
    }

    /// Surveys the orders of all that returned before the culprit did.
    fn survey_in_time(&self, past: &SubHistory<'h>, culprit: Operation<'_>) -> Option<Answer> {
        let question = Question {
            sub_history: past,
            consistency: self.consistency,
            culprit: culprit.number,
            is_required: &|operation| returns_before(operation, culprit),
            may_be_past: &|_| false,
            hint: &Witness::default(),
            enough: MAX_STATES,
        };
        if past.len() <= SHORT {
            return Some(survey(self.job, &question, &mut self.meter(past)));
        }
        if past.len() > self.allowance.operations {
            return None;
        }
        let bound = self.bound(&question, culprit);
        let question = Question {
            hint: &self.hint(past, culprit)?,
            enough: bound.unwrap_or(MAX_STATES),
            ..question
        };
        let mut answer = survey(self.job, &question, &mut self.meter(past));
        answer.is_complete |= Some(answer.approaches.len()) == bound;
        Some(answer)
    }

    /// Without real time no operation is earlier than another thread's, so the required ones are
    /// those that the counterexample orders before the culprit.
    fn survey_after(
        &self,
        past: &SubHistory<'h>,
        culprit: Operation<'_>,
        prefix: &Witness,
    ) -> Option<Answer> {
        let required: HashSet<OpNumber> = prefix.order.iter().copied().collect();
        let question = Question {
            sub_history: past,
            consistency: self.consistency,
            culprit: culprit.number,
            is_required: &|it| !it.is_pending() && required.contains(&it.number),
            may_be_past: &|_| false,
            hint: &Witness::default(),
            enough: MAX_STATES,
        };
        (past.len() <= self.allowance.operations)
            .then(|| survey(self.job, &question, &mut self.meter(past)))
    }

    /// A witness for the history just before the culprit returns. The engines find one where a
    /// plain search would not, and following it takes a survey straight to the culprit.
    fn hint(&self, past: &SubHistory<'_>, culprit: Operation<'_>) -> Option<Witness> {
        let earlier = past.reshape(|operation| match returns_before(operation, culprit) {
            true => Treatment::Keep,
            false => Treatment::Open,
        });
        let decided = (self.job).decide(&earlier, Precedence::REAL_TIME, &mut self.meter(past));
        match decided {
            Ok((Decision::Valid(witness), _)) => Some(witness),
            Ok((Decision::Invalid(_), _)) => None,
            Err(_) => Some(Witness::default()),
        }
    }

    /// The most states that the culprit can have, from a survey that starts at an anchor. It allows
    /// all real orders and more, so a survey that has found as many need not go back any further.
    fn bound(&self, question: &Question<'_, 'h>, culprit: Operation<'_>) -> Option<usize> {
        let past = question.sub_history;
        if !self.job.partitions.is_single(past) {
            return None;
        }
        let mut near: Vec<_> = past.iter().filter(|it| it.precedes(culprit)).collect();
        near.sort_by_cached_key(|operation| operation.ret);
        let since = near.get(near.len().saturating_sub(ANCHOR_REACH))?.ret;
        let near = past.filter(|it| it.ret >= since && it.precedes(culprit));
        let anchors = FactTable::new(self.job, &near).anchors;
        let anchor = past.get(*anchors.get(anchors.len().saturating_sub(ANCHORS_BACK))?);
        let window = past.filter(|operation| !operation.precedes(anchor));
        let question = Question {
            sub_history: &window,
            may_be_past: &|it| it.number != anchor.number && !anchor.precedes(it),
            ..*question
        };
        let answer = survey(self.job, &question, &mut self.meter(&window));
        answer.is_complete.then_some(answer.approaches.len())
    }

    /// Runs each approach again, now with the culprit's result checked.
    fn describe(
        &self,
        past: &SubHistory<'_>,
        culprit: Operation<'_>,
        answer: Answer,
    ) -> Option<Diagnosis> {
        let numbers: Vec<OpNumber> = past.iter().map(|operation| operation.number).collect();
        let indices: HashMap<OpNumber, OpIndex> = (numbers.iter().enumerate())
            .map(|(index, &number)| (number, OpIndex::new(index)))
            .collect();
        let mut machine = (self.job.binding).machine(past, &numbers, &self.job.partitions);
        let facts = machine.facts().clone();
        let mut diagnosis = Diagnosis {
            culprit: culprit.number,
            states: Vec::new(),
            refusals: Vec::new(),
            has_more_states: !answer.is_complete,
            prefix: Witness::default(),
            rejections: Vec::new(),
        };
        let mut approaches = answer.approaches;
        approaches.sort_by_cached_key(|approach| approach.steps.len() as u64);
        for approach in approaches {
            let mut states = machine.starts().clone();
            for &(number, choice) in &approach.steps {
                let op = indices[&number];
                let state = &mut states[facts[op].partition];
                *state = machine.step(*state, op, choice)?;
            }
            let state_for = |number| states[facts[indices[&number]].partition];
            let refusal = |number| machine.refusal(state_for(number), indices[&number]);
            match refusal(culprit.number) {
                Some(refusal) => diagnosis.refusals.push(refusal),
                // The order went on from another of its outcomes than the real one.
                None if approach.has_choices => {
                    diagnosis.has_more_states = true;
                    continue;
                }
                None => return None,
            }
            (diagnosis.states).push(machine.describe(state_for(culprit.number)));
            // The longest approach comes last, and is the one that is kept.
            diagnosis.rejections = (approach.next.iter())
                .filter_map(|&number| Some((number, refusal(number)?)))
                .collect();
            let steps = approach.steps.iter().copied();
            diagnosis.prefix = Witness {
                order: steps.clone().map(|step| step.0).collect(),
                choices: steps.filter(|step| step.1 != Choice::FIRST).collect(),
            };
        }
        (!diagnosis.states.is_empty()).then_some(diagnosis)
    }
}

/// Ties are broken as program order breaks them.
pub(super) fn returns_before(first: Operation<'_>, second: Operation<'_>) -> bool {
    (first.ret, first.call, first.number) < (second.ret, second.call, second.number)
}
