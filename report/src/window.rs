//! Chooses the operations to show when there is no room for all.

use std::collections::BinaryHeap;

use linpoint_histories::{History, Operation};

use crate::explanation::Explanation;

/// The `most` of `candidates` that ran nearest to the failure, or to the start if there is none, in
/// order of call. The culprit is always among them.
pub(crate) fn nearest<'h>(
    history: &'h History,
    explanation: &Explanation,
    candidates: impl Iterator<Item = usize>,
    most: usize,
) -> Vec<Operation<'h>> {
    let end = |op: Operation<'_>| op.return_time().unwrap_or(op.call_time());
    let focus = explanation.culprit.or(explanation.involved.last().copied());
    let anchor = focus.map_or(0, |number| end(history.get(number)));
    let mut kept = BinaryHeap::with_capacity(most + 1);
    for number in candidates {
        let op = history.get(number);
        let distance = op.call_time().saturating_sub(anchor) + anchor.saturating_sub(end(op));
        let key = (distance, number.abs_diff(focus.unwrap_or(0)), number);
        if kept.len() < most {
            kept.push(key);
        } else if let Some(mut furthest) = kept.peek_mut().filter(|furthest| key < **furthest) {
            *furthest = key;
        }
    }
    let mut kept: Vec<_> = kept.into_iter().map(|key| history.get(key.2)).collect();
    sort_by_call(&mut kept);
    kept
}

pub(crate) fn sort_by_call(operations: &mut [Operation<'_>]) {
    operations.sort_by_key(|op| (op.call_time(), op.number()));
}
