//! The verifier: replays a witness. It uses the spec and nothing of the engines.

use std::ops::Range;

use foldhash::HashMap;
use linpoint_histories::History;

use crate::binding::traits::Binding;
use crate::types::outcome::{Choice, Consistency, Witness};
use crate::types::partitions::Partitions;
use crate::types::sub_history::{OpNumber, SubHistory};

/// Checks that the witness holds each completed operation once, and keeps to "precedes".
pub(crate) fn check_order(
    history: &History,
    witness: &Witness,
    consistency: Consistency,
) -> Result<(), String> {
    let mut seen = vec![false; history.len()];
    let mut latest_call = 0;
    // For each thread, the last in program order of its operations so far.
    let mut latest_of_thread = vec![(0, 0); history.thread_count()];
    for number in witness.order() {
        match seen.get_mut(number) {
            Some(seen @ false) => *seen = true,
            _ => return Err(format!("operation {number} is repeated or does not exist")),
        }
        let operation = history.get(number);
        // An operation is too late exactly if one before it was called after its return.
        latest_call = latest_call.max(operation.call_time());
        let is_overdue = operation
            .return_time()
            .is_some_and(|time| time < latest_call);
        if is_overdue && consistency == Consistency::Linearizable {
            return Err(format!(
                "operation {number} follows one that it precedes in time"
            ));
        }
        if let Some(thread) = operation.thread_index() {
            let (place, latest) = (
                (operation.call_time(), number),
                &mut latest_of_thread[thread],
            );
            // A pending operation precedes nothing, not even in its own thread.
            if place < *latest && operation.return_time().is_some() {
                return Err(format!(
                    "operation {number} follows a later one of its thread"
                ));
            }
            *latest = place.max(*latest);
        }
    }
    let is_missing = |&number: &usize| !seen[number] && history.get(number).return_time().is_some();
    match (0..history.len()).find(is_missing) {
        Some(number) => Err(format!("operation {number} is missing")),
        None => Ok(()),
    }
}

/// Checks that the spec gives each operation its result, in the witness's order. Returns the
/// state of the operation's partition after each of the steps in `shown`.
pub(crate) fn replay<B: Binding>(
    spec: &B,
    sub_history: &SubHistory<'_>,
    partitions: &Partitions,
    witness: &Witness,
    shown: Range<usize>,
) -> Result<Vec<String>, String> {
    let choices: HashMap<OpNumber, Choice> = witness.choices.iter().copied().collect();
    let mut states = vec![None; partitions.count()];
    let mut descriptions = Vec::new();
    for (step, &number) in witness.order.iter().enumerate() {
        let (op, expected) = spec.call(sub_history.get(number));
        let state =
            states[partitions.of(number).index()].get_or_insert_with(|| spec.first_state(&op));
        let choice = choices.get(&number).map_or(0, |choice| choice.index());
        if spec.blocks(state, &op) || choice >= spec.choices(state, &op) {
            return Err(format!(
                "operation {number:?} cannot take effect at step {step}"
            ));
        }
        let result = spec.step_choice(state, &op, choice);
        if expected.is_some_and(|expected| expected != result) {
            let result = spec.describe_result(&result);
            return Err(format!(
                "operation {number:?} would return {result} at step {step}"
            ));
        }
        if shown.contains(&step) {
            descriptions.push(spec.describe_state(state));
        }
    }
    Ok(descriptions)
}
