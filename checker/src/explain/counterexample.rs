//! Turns an invalid sub-history into a small counterexample and a sentence about it.

use super::anomaly;
use super::shrinker::Shrinker;
use crate::conditions::job::Job;
use crate::engines::order::precedence::Precedence;
use crate::engines::search::depth_first;
use crate::types::diagnosis::{Diagnosis, Refusal};
use crate::types::outcome::{Consistency, Counterexample, Witness};
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::{call_of, clip, either};

/// A counterexample of at most this many operations is not worth cutting in time.
const SMALL: usize = 8;
/// States can be long, and only those just before the fault tell a reader anything.
const MAX_PREFIX_STATES: usize = 200;

/// The steps for a diagnosis. It is the plain search, so it may be far slower than the engine that
/// gave the verdict, and a counterexample is still useful without one. This is a fraction of a
/// second, and enough more to get through a long sub-history that has few choices.
fn diagnosis_steps(operations: usize) -> u64 {
    500_000 + 16 * operations as u64
}

/// Few steps can still take much memory if the states are large.
fn diagnosis_bytes(operations: usize) -> usize {
    (128 << 20) + 400 * operations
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
    let mut shrinker = Shrinker::new(job, sub_history, suspects, consistency);
    let is_by_value = shrinker.shrink_by_value();
    if !is_by_value || shrinker.sub_history.len() > SMALL {
        shrinker.shrink_by_time();
    }
    let precedence = match consistency {
        Consistency::Linearizable => Precedence::REAL_TIME,
        Consistency::Sequential => Precedence::PROGRAM_ORDER,
    };
    let Shrinker {
        sub_history,
        suspects,
        start_state,
        ..
    } = shrinker;
    let mut meter = job
        .meter(diagnosis_steps(sub_history.len()))
        .with_max_bytes(diagnosis_bytes(sub_history.len()));
    let diagnosis = depth_first::diagnose(
        job.binding,
        &job.partitions,
        &sub_history,
        precedence,
        &mut meter,
    )
    .unwrap_or_else(|| Diagnosis {
        culprit: suspects[0],
        states: Vec::new(),
        refusals: Vec::new(),
        has_more_states: true,
        prefix: Witness::default(),
        rejections: Vec::new(),
    });
    // Without a diagnosis the culprit is only a suspect, and no cause can be given.
    let (culprit, is_diagnosed) = (
        sub_history.get(diagnosis.culprit),
        !diagnosis.states.is_empty(),
    );
    let summary = (job.binding.evident_fault(&sub_history, culprit))
        .or_else(|| is_diagnosed.then(|| job.binding.sentence(&sub_history, &diagnosis))?)
        .unwrap_or_else(|| sentence(culprit, &diagnosis));
    let steps = diagnosis.prefix.order.len();
    let shown = steps.saturating_sub(MAX_PREFIX_STATES)..steps;
    let rejection = |(number, refusal): &(OpNumber, Refusal)| {
        let reason = match refusal {
            Refusal::Blocks => "would have to wait".to_owned(),
            Refusal::Returns(results) => format!("would return {}", either(results, false)),
        };
        (number.index(), reason)
    };
    Counterexample {
        operations: sub_history
            .iter()
            .map(|operation| operation.number.index())
            .collect(),
        open: sub_history
            .open()
            .iter()
            .map(|number| number.index())
            .collect(),
        culprit: Some(culprit.number.index()),
        summary,
        start_states: start_state.into_iter().collect(),
        rejections: diagnosis.rejections.iter().map(rejection).collect(),
        prefix: diagnosis.prefix.order().collect(),
        prefix_states: (job.binding.replay(
            &sub_history,
            &job.partitions,
            &diagnosis.prefix,
            shown,
        ))
        .unwrap_or_default(),
        rests_on_nil_read: sub_history
            .iter()
            .any(|operation| job.binding.is_nil_read(operation)),
        states: diagnosis.states,
    }
}

/// What is wrong, in words that suit any spec.
fn sentence(culprit: Operation<'_>, diagnosis: &Diagnosis) -> String {
    let (call, results) = (call_of(culprit), diagnosis.results());
    let returned = match culprit.result() {
        Some(result) => format!("{call} returned {}", clip(culprit.values().display(result))),
        None => format!("{call} returned"),
    };
    if !results.is_empty() {
        let results = either(&results, diagnosis.has_more_states);
        format!("{returned}, but at that point it could only return {results}")
    } else if !diagnosis.refusals.is_empty() {
        let states = either(&diagnosis.states, diagnosis.has_more_states);
        format!("{returned}, but it had to wait while the state was {states}")
    } else {
        format!("no order of these operations is legal; the fault is near where {returned}")
    }
}
