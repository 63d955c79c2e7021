//! Which steps of a dense trace a terminal has room for.

use std::collections::HashMap;

use crate::interleaving::{Action, Interleaving};
use crate::trace::Row;

/// How much of one thread's run of steps to keep, beside the steps that a finding names.
#[derive(Clone, Copy)]
struct Detail {
    /// The steps on each side of a switch.
    near_switch: usize,
    /// The last writes that another thread goes on to see.
    seen_writes: usize,
    /// The calls and returns at each end.
    calls: usize,
}

/// From the most to the least.
const DETAILS: [Detail; 6] = [
    Detail::new(6, 4, usize::MAX),
    Detail::new(3, 3, usize::MAX),
    Detail::new(2, 2, usize::MAX),
    Detail::new(1, 1, usize::MAX),
    Detail::new(2, 2, 2),
    Detail::new(1, 0, 2),
];

impl Detail {
    const fn new(near_switch: usize, seen_writes: usize, calls: usize) -> Self {
        Self {
            near_switch,
            seen_writes,
            calls,
        }
    }
}

impl Interleaving {
    /// The steps to show in about `most` rows: all if they fit, and else the most telling.
    pub(crate) fn rows_near_switches(&self, most: usize) -> Vec<Row> {
        let (mut rows, is_seen) = (self.fold_loops(), self.seen_writes());
        for detail in DETAILS {
            if rows.len() > most {
                rows = self.fold(detail, &is_seen);
            }
        }
        // A failure that needs very many switches loses its start, since its end shows the most.
        if rows.len() > 2 * most {
            rows.splice(..rows.len() - 2 * most, [Row::LeftOut]);
        }
        rows
    }

    /// For each step, whether it writes a value that another thread then finds.
    fn seen_writes(&self) -> Vec<bool> {
        let (mut is_seen, mut latest) = (vec![false; self.steps.len()], HashMap::new());
        for (index, step) in self.steps.iter().enumerate() {
            let (location, reads, writes) = match &step.action {
                Action::Load { location, .. } => (location, true, false),
                Action::Store { location, .. } => (location, false, true),
                Action::Update { location, .. } => (location, true, true),
                Action::Cas {
                    location, found, ..
                } => (location, true, found.is_none()),
                _ => continue,
            };
            if let Some(&write) = latest.get(location).filter(|_| reads) {
                let write: usize = write;
                is_seen[write] |= self.steps[write].thread != step.thread;
            }
            if writes {
                latest.insert(location, index);
            }
        }
        is_seen
    }

    fn fold(&self, detail: Detail, is_seen: &[bool]) -> Vec<Row> {
        let (mut rows, mut start) = (Vec::new(), 0);
        for run in self.steps.chunk_by(|a, b| a.thread == b.thread) {
            let all = start..start + run.len();
            let is_call =
                |&at: &usize| matches!(self.steps[at].action, Action::Call(_) | Action::Return(_));
            let (calls, inner): (Vec<usize>, Vec<usize>) = all.clone().partition(is_call);
            let ends = |steps: &[usize], first: usize, last: usize| -> Vec<usize> {
                steps
                    .iter()
                    .take(first)
                    .chain(steps.iter().rev().take(last))
                    .copied()
                    .collect()
            };
            // No switch comes before the first run.
            let after_switch = if start == 0 { 0 } else { detail.near_switch };
            let seen = all
                .clone()
                .rev()
                .filter(|&at| is_seen[at])
                .take(detail.seen_writes);
            let mut is_kept: Vec<bool> = all.map(|at| self.role(at).is_some()).collect();
            let kept = [
                ends(&calls, detail.calls, detail.calls),
                ends(&inner, after_switch, detail.near_switch),
                seen.collect(),
            ];
            kept.concat()
                .into_iter()
                .for_each(|at| is_kept[at - start] = true);
            for stretch in is_kept.chunk_by(|a, b| a == b) {
                let (thread, steps) = (run[0].thread, stretch.len());
                match stretch[0] || steps == 1 {
                    true => rows.extend((start..start + steps).map(Row::Step)),
                    false => rows.push(Row::Folded { thread, steps }),
                }
                start += steps;
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interleaving::Step;

    #[test]
    fn a_write_that_another_thread_finds_survives_folding_and_every_step_is_accounted_for() {
        let (location, value) = (|n: usize| format!("x{n}"), String::new);
        let store = |n| {
            Step::new(
                0,
                Action::Store {
                    location: location(n),
                    value: value(),
                },
            )
        };
        let mut trace = Interleaving::default();
        trace.steps.extend((0..100).map(store));
        trace.steps.push(Step::new(
            1,
            Action::Load {
                location: location(40),
                value: value(),
            },
        ));
        let folded = |steps| Row::Folded { thread: 0, steps };
        let rows = [folded(40), Row::Step(40), folded(53)]
            .into_iter()
            .chain((94..=100).map(Row::Step));
        assert_eq!(trace.rows_near_switches(20), Vec::from_iter(rows));
    }
}
