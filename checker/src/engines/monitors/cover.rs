//! Counts how many intervals cover each point, and reports the points as they come free.

use std::ops::Range;

use super::value_table::ValueId;
use crate::types::id::Word;

/// Intervals over points, each with an owner. They can only be removed.
pub(super) struct Cover {
    /// A segment tree of the least count. A node's `added` applies to everything beneath it.
    nodes: Vec<Node>,
    leaves: usize,
    /// A Fenwick tree whose prefixes give the exclusive or of the owners over a point.
    owners: Vec<u32>,
    was_sole: Vec<bool>,
}

#[derive(Copy, Clone, Default)]
struct Node {
    least: i32,
    added: i32,
}

pub(super) enum Freed {
    /// Only this owner's interval covers the point.
    Sole { point: usize, owner: ValueId },
    /// Nothing covers it.
    Clear { point: usize },
}

/// A count so high that the point is never reported again.
const RETIRED: i32 = i32::MAX / 2;

impl Cover {
    pub(super) fn new(
        points: usize,
        intervals: impl Iterator<Item = (ValueId, Range<usize>)>,
    ) -> Cover {
        let leaves = points.next_power_of_two();
        let mut cover = Cover {
            nodes: vec![Node::default(); 2 * leaves],
            leaves,
            owners: vec![0; points + 1],
            was_sole: vec![false; points],
        };
        let mut changes = vec![0; points + 1];
        for (owner, range) in intervals.filter(|interval| !interval.1.is_empty()) {
            changes[range.start] += 1;
            changes[range.end] -= 1;
            cover.toggle_owner(owner, range);
        }
        let mut count = 0;
        for point in 0..leaves {
            count = changes[..points]
                .get(point)
                .map_or(RETIRED, |change| count + change);
            cover.nodes[leaves + point].least = count;
            // A point that starts clear has no sole owner to report.
            if count == 0 {
                cover.was_sole[point] = true;
            }
        }
        (1..leaves).rev().for_each(|node| cover.refresh(node));
        cover
    }

    pub(super) fn remove(&mut self, owner: ValueId, range: Range<usize>) {
        if !range.is_empty() {
            self.toggle_owner(owner, range.clone());
            self.add(range, -1);
        }
    }

    /// The next change to report. Call it until it gives `None` after each removal.
    pub(super) fn freed(&mut self) -> Option<Freed> {
        if self.nodes[1].least > 1 {
            return None;
        }
        let mut node = 1;
        while node < self.leaves {
            node =
                2 * node + usize::from(self.nodes[2 * node + 1].least < self.nodes[2 * node].least);
        }
        let point = node - self.leaves;
        // A sole point is counted one too high, so that it shows up again when it is clear.
        if std::mem::replace(&mut self.was_sole[point], true) {
            self.add(point..point + 1, RETIRED);
            return Some(Freed::Clear { point });
        }
        self.add(point..point + 1, 1);
        // With one interval left, the exclusive or of the owners is its owner.
        let prefixes = std::iter::successors(Some(point + 1), |&index| {
            Some(index & (index - 1)).filter(|&index| index > 0)
        });
        Some(Freed::Sole {
            point,
            owner: ValueId::from_word(prefixes.fold(0, |owner, index| owner ^ self.owners[index])),
        })
    }

    fn toggle_owner(&mut self, owner: ValueId, range: Range<usize>) {
        for mut index in [range.start + 1, range.end + 1] {
            while let Some(owners) = self.owners.get_mut(index) {
                *owners ^= owner.word();
                index += index & index.wrapping_neg();
            }
        }
    }

    fn add(&mut self, range: Range<usize>, change: i32) {
        let (first, last) = (self.leaves + range.start, self.leaves + range.end - 1);
        let (mut low, mut high) = (first, last + 1);
        while low < high {
            for node in [
                (low % 2 == 1).then_some(low),
                (high % 2 == 1).then(|| high - 1),
            ]
            .into_iter()
            .flatten()
            {
                self.nodes[node].least += change;
                self.nodes[node].added += change;
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        for height in 1..=self.leaves.ilog2() {
            self.refresh(first >> height);
            if last >> height != first >> height {
                self.refresh(last >> height);
            }
        }
    }

    #[inline]
    fn refresh(&mut self, node: usize) {
        self.nodes[node].least = self.nodes[2 * node]
            .least
            .min(self.nodes[2 * node + 1].least)
            + self.nodes[node].added;
    }
}
