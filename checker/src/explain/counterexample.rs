//! Turns an invalid sub-history into a small counterexample and a sentence about it.

use std::time::Duration;

use super::diagnose::{self, Allowance, Diagnoser};
use super::shrinker::{SMALL, Shrinker};
use super::{anomaly, core};
use crate::conditions::job::Job;
use crate::engines::order::precedence::Precedence;
use crate::engines::question::Engines;
use crate::engines::search::depth_first;
use crate::types::diagnosis::{Diagnosis, Refusal};
use crate::types::outcome::{Consistency, Counterexample};
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::{call_of, clip, either};

/// States can be long, and only those just before the fault tell a reader anything.
const MAX_PREFIX_STEPS: usize = 200;
const MAX_SHOWN_STATES: usize = 8;

/// The steps for finding the culprit. It is the plain search, so it may be far slower than the
/// engine that gave the verdict, and a counterexample is still useful without it. This is a fraction
/// of a second, and enough more to get through a long sub-history that has few choices. It is worth
/// less where the bounds have named a culprit already.
fn dead_end_steps(operations: usize, has_culprit: bool) -> u64 {
    (if has_culprit { 50_000 } else { 500_000 }) + 16 * operations as u64
}

/// If the fault is evident, states only illustrate it, and are worth about a millisecond. If not,
/// the sentence needs them, and they are worth as much again as the check.
fn allowance(is_evident: bool, check_steps: u64) -> Allowance {
    match is_evident {
        true => Allowance {
            operations: 1_000,
            steps: 4_000,
        },
        false => Allowance {
            operations: 250_000,
            steps: 20_000 + check_steps,
        },
    }
}

/// `suspects` are operations near the fault.
pub(crate) fn explain(
    job: &Job<'_>,
    sub_history: SubHistory<'_>,
    suspects: &[OpNumber],
    consistency: Consistency,
) -> Counterexample {
    if let Some(found) = anomaly::counterexample(job, &sub_history, consistency) {
        return found;
    }
    let check_steps = job.budget.progress.states();
    let start = || Shrinker::new(job, sub_history.clone(), suspects, consistency);
    let found = shrink_and_describe(start(), &sub_history, check_steps);
    // Shrinking by value may pick a later fault, and no order of the whole gets to that one.
    let may_be_later_fault = found.states.is_empty()
        && consistency == Consistency::Linearizable
        && job.binding.data_type().collection().is_some()
        && sub_history.len() <= allowance(true, check_steps).operations;
    if may_be_later_fault {
        let mut shrinker = start();
        shrinker.cut_end();
        let first = shrink_and_describe(shrinker, &sub_history, check_steps);
        if !first.states.is_empty() && first.operations.len() <= found.operations.len().max(SMALL) {
            return first;
        }
    }
    found
}

fn shrink_and_describe<'h>(
    mut shrinker: Shrinker<'_, 'h>,
    whole: &SubHistory<'h>,
    check_steps: u64,
) -> Counterexample {
    let (job, consistency) = (shrinker.job, shrinker.consistency);
    // A monitor takes no steps, and its own trials are faster than the bounds.
    if check_steps > 0
        && consistency == Consistency::Linearizable
        && job.engines != Engines::SearchOnly
    {
        shrinker.consult_bounds();
    }
    let is_by_value = shrinker.shrink_by_value();
    if !is_by_value || shrinker.sub_history.len() > SMALL {
        shrinker.shrink_by_time();
    }
    let (shrunk, numbers) = (&shrinker.sub_history, |it: &[OpNumber]| {
        it.iter().map(|it| it.index()).collect()
    });
    let dead_end = dead_end(job, shrunk, consistency, shrinker.breaks_bounds);
    let suspect = (dead_end.as_ref()).map_or(shrinker.suspects[0], |dead_end| dead_end.culprit);
    let evident_fault =
        |culprit| (job.binding).evident_fault(shrunk, shrunk.get(culprit), consistency);
    let mut evident = evident_fault(suspect);
    let diagnoser = Diagnoser {
        job,
        consistency,
        whole,
        shrunk,
        allowance: allowance(evident.is_some(), check_steps),
    };
    let diagnosis = (dead_end.as_ref())
        .filter(|_| job.budget.poll(Duration::ZERO).is_ok())
        .and_then(|dead_end| diagnoser.diagnose(dead_end));
    let culprit = shrunk.get(diagnosis.as_ref().map_or(suspect, |it| it.culprit));
    if culprit.number != suspect {
        evident = evident_fault(culprit.number);
    }
    let returned = returned(culprit);
    let is_timed = consistency == Consistency::Linearizable;
    let wants_core = is_timed && (shrunk.len() > core::LONG || job.engines == Engines::Thorough);
    let lacks_states = evident.is_none() && diagnosis.as_ref().is_none_or(|it| it.has_more_states);
    let (core, clause) = (wants_core || (is_timed && lacks_states))
        .then(|| core::from_bounds(job, whole, culprit))
        .flatten()
        .map_or((None, None), |bounded| (Some(bounded.core), bounded.clause));
    let core = core.or_else(|| core::from_states(diagnosis.as_ref()?, whole));
    // A bound says more than a few states out of many.
    let bounded = clause
        .filter(|_| lacks_states)
        .map(|clause| format!("{returned}, but {clause}"));
    let summary = evident
        .or(bounded)
        .unwrap_or_else(|| match (&diagnosis, &dead_end) {
            (Some(diagnosis), _) => (job.binding.sentence(whole, diagnosis))
                .unwrap_or_else(|| sentence(&returned, diagnosis)),
            (None, Some(_)) => {
                format!("{returned}, but no legal order of these operations gets past it")
            }
            // The culprit is only a suspect.
            (None, None) => {
                format!("no order of these operations is legal; the fault is near where {returned}")
            }
        });
    let mut found = Counterexample {
        operations: shrunk.iter().map(|it| it.number.index()).collect(),
        open: numbers(shrunk.open()),
        culprit: Some(culprit.number.index()),
        summary,
        start_states: shrinker.start_state.iter().cloned().collect(),
        has_more_states: true,
        prefix: dead_end.map_or_else(Vec::new, |it| numbers(&it.prefix.order)),
        rests_on_nil_read: shrunk.iter().any(|it| job.binding.is_nil_read(it)),
        core: core.filter(|_| wants_core),
        ..Counterexample::default()
    };
    if let Some(diagnosis) = diagnosis {
        add_states(&mut found, job, whole, diagnosis);
    }
    found
}

/// Where the orders of the counterexample alone get stuck.
fn dead_end(
    job: &Job<'_>,
    shrunk: &SubHistory<'_>,
    consistency: Consistency,
    has_culprit: bool,
) -> Option<Diagnosis> {
    let precedence = match consistency {
        Consistency::Linearizable => Precedence::REAL_TIME,
        Consistency::Sequential => Precedence::PROGRAM_ORDER,
    };
    let mut meter = diagnose::meter(job, dead_end_steps(shrunk.len(), has_culprit), shrunk.len());
    depth_first::diagnose(job.binding, &job.partitions, shrunk, precedence, &mut meter)
}

/// Adds what the diagnosis of the whole says about the counterexample's operations.
fn add_states(
    found: &mut Counterexample,
    job: &Job<'_>,
    whole: &SubHistory<'_>,
    mut diagnosis: Diagnosis,
) {
    let is_shown = |number: OpNumber| found.operations.binary_search(&number.index()).is_ok();
    let order = &diagnosis.prefix.order;
    let shown = || order.iter().filter(|&&number| is_shown(number));
    found.prefix = shown().map(|number| number.index()).collect();
    let end = (order.iter().rposition(|&it| is_shown(it))).map_or(0, |last| last + 1);
    let last_steps = end.saturating_sub(MAX_PREFIX_STEPS)..end;
    let states = (job.binding).replay(
        whole,
        &job.partitions,
        &diagnosis.prefix,
        last_steps.clone(),
    );
    found.prefix_states = (order[last_steps].iter().zip(states.unwrap_or_default()))
        .filter_map(|(&number, state)| is_shown(number).then_some(state))
        .collect();
    let rejection = |(number, refusal): &(OpNumber, Refusal)| {
        let reason = match refusal {
            Refusal::Blocks => "would have to wait".to_owned(),
            Refusal::Returns(results) => format!("would return {}", either(results, false)),
        };
        is_shown(*number).then_some((number.index(), reason))
    };
    found.rejections = diagnosis.rejections.iter().filter_map(rejection).collect();
    found.has_more_states = diagnosis.has_more_states || diagnosis.states.len() > MAX_SHOWN_STATES;
    diagnosis.states.truncate(MAX_SHOWN_STATES);
    found.states = diagnosis.states;
}

/// "dequeue returned 2".
fn returned(operation: Operation<'_>) -> String {
    let call = call_of(operation);
    match operation.result() {
        Some(result) => format!(
            "{call} returned {}",
            clip(operation.values().display(result))
        ),
        None => format!("{call} returned"),
    }
}

/// What is wrong, in words that suit any spec.
fn sentence(returned: &str, diagnosis: &Diagnosis) -> String {
    let results = diagnosis.results();
    if results.is_empty() {
        let states = either(&diagnosis.states, diagnosis.has_more_states);
        format!("{returned}, but it had to wait while the state was {states}")
    } else {
        let results = either(&results, diagnosis.has_more_states);
        format!("{returned}, but at that point it could only return {results}")
    }
}
