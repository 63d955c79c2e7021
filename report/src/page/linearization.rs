//! The legal order that a page draws: a point in each operation, and the state after it.

use std::collections::HashMap;

use linpoint_checker::Verdict;
use linpoint_histories::Operation;

use crate::input::Input;
use crate::layout::Span;

/// An operation's place in the order.
#[derive(Clone, Debug)]
pub(super) struct LinearizationPoint {
    /// How many operations of the whole history come before it.
    pub(super) rank: usize,
    /// Where on the timeline it takes effect.
    pub(super) point: f64,
    pub(super) state: Option<String>,
}

/// The witness, or the legal order up to a failure, restricted to the operations shown. They are
/// named by their indices among those.
#[derive(Debug)]
pub(super) struct Linearization {
    indices: Vec<usize>,
    places: Vec<Option<LinearizationPoint>>,
}

impl Linearization {
    pub(super) fn of(
        input: &Input<'_>,
        shown: &[Operation<'_>],
        spans: &[Span],
        in_real_time: bool,
    ) -> Self {
        let index_of: HashMap<_, _> = shown.iter().map(|op| op.number()).zip(0..).collect();
        let order: Box<dyn Iterator<Item = usize>> = match input.verdict() {
            Some(Verdict::Valid(witness)) => Box::new(witness.order()),
            Some(Verdict::Invalid(found)) => Box::new(found.prefix.iter().copied()),
            _ => Box::new(std::iter::empty()),
        };
        let ranked = order.enumerate();
        let ranked = ranked.filter_map(|(rank, number)| Some((rank, *index_of.get(&number)?)));
        let (ranks, indices): (Vec<usize>, Vec<usize>) = ranked.unzip();

        let (first_known, states) = states(input, 2 * shown.len());

        let spans: Vec<_> = indices.iter().map(|&index| spans[index]).collect();
        let points = match in_real_time {
            true => ascending_points(&spans),
            false => spans.iter().map(|&span| middle(span)).collect(),
        };
        let mut places = vec![None; shown.len()];
        for ((&index, rank), point) in indices.iter().zip(ranks).zip(points) {
            let state = rank.checked_sub(first_known).and_then(|at| states.get(at));
            let state = state.cloned();
            places[index] = Some(LinearizationPoint { rank, point, state });
        }
        Self { indices, places }
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = usize> {
        self.indices.iter().copied()
    }

    pub(super) fn place(&self, index: usize) -> Option<&LinearizationPoint> {
        self.places[index].as_ref()
    }
}

/// The states after a run of operations in the order, and the rank of the first of those: the first
/// `most` of a witness, or the last before a failure.
fn states(input: &Input<'_>, most: usize) -> (usize, Vec<String>) {
    match (input.verdict(), input.model) {
        (Some(Verdict::Valid(witness)), Some(model)) => {
            let window = 0..most.min(witness.order().len());
            let states = model.states_along(input.history, witness, window);
            (0, states.unwrap_or_default())
        }
        (Some(Verdict::Invalid(found)), _) => {
            let first = found.prefix.len().saturating_sub(found.prefix_states.len());
            (first, found.prefix_states.clone())
        }
        _ => (0, Vec::new()),
    }
}

fn middle(span: Span) -> f64 {
    (span.start + span.end) as f64 / 2.0
}

/// A point inside each span, from left to right as far as the spans allow, and evenly spread.
fn ascending_points(spans: &[Span]) -> Vec<f64> {
    // No point can be later than the end of any span that follows it.
    let mut latest: Vec<_> = spans.iter().map(|span| span.end).collect();
    for index in (1..latest.len()).rev() {
        latest[index - 1] = latest[index - 1].min(latest[index]);
    }
    let mut previous = 0.0f64;
    let point = |(index, &span): (usize, &Span)| {
        let (from, to) = (previous.max(span.start as f64), latest[index]);
        if from > to as f64 {
            // Tied clocks allow orders that no timeline can draw.
            return middle(span);
        }
        let sharing = spans[index..]
            .iter()
            .take_while(|later| later.start < to)
            .count();
        previous = from + (to as f64 - from) / (sharing + 1) as f64;
        previous
    };
    spans.iter().enumerate().map(point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_ascend_and_stay_inside_their_operations() {
        let spans = [(0, 40), (10, 20), (2, 30), (25, 60), (0, 28), (70, 80)];
        let spans = spans.map(|(start, end)| Span {
            lane: 0,
            start,
            end,
        });
        let points = ascending_points(&spans);
        assert!(points.is_sorted_by(|a, b| a < b), "{points:?}");
        for (span, point) in spans.iter().zip(points) {
            assert!(span.start as f64 <= point && point <= span.end as f64);
        }
    }
}
