//! Shrinking a collection's history to the operations on a few values.
//!
//! A legal sequence stays legal without all the operations on some values, as long as no
//! insertion was refused for lack of room.

use foldhash::{HashMap, HashSet};
use linpoint_histories::Value;

use super::shrinker::Shrinker;
use crate::binding::collection::{Action, Collection};
use crate::types::outcome::Consistency;
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};

/// Operations that are kept or dropped together.
#[derive(Copy, Clone, PartialEq, Eq, Hash)]
enum Group {
    Value(Value),
    Single(OpNumber),
}

/// Times around which the fault is looked for.
const MAX_INTERVALS: usize = 8;
/// Up to this many groups, every pair is tried.
const MAX_PAIRED: usize = 256;

impl<'a, 'h> Shrinker<'a, 'h> {
    /// Returns whether the sub-history is one that can be shrunk this way.
    pub(super) fn shrink_by_value(&mut self) -> bool {
        let Some(collection) = self.job.binding.data_type().collection() else {
            return false;
        };
        if !self.job.partitions.is_single(&self.sub_history) {
            return false;
        }
        // A refusal depends on all the values held, so values can go only once refusals have.
        let is_refusal = |operation: Operation<'_>| collection.action(operation) == Action::Full;
        if collection.capacity.is_some()
            && self.sub_history.iter().any(is_refusal)
            && !self.attempt(self.sub_history.filter(|operation| !is_refusal(operation)))
        {
            return false;
        }
        self.narrow();
        let groups = self.groups_by_distance();
        self.try_pairs(&groups);
        let groups = self.groups_by_distance();
        let places: HashMap<Group, usize> = groups.iter().rev().copied().zip(0..).collect();
        let group_of = self.grouping();
        self.drop_groups(groups.len(), |operation| {
            Some(places[&group_of(operation)?])
        });
        self.drop_idle_removals(collection);
        true
    }

    /// An operation's group. A pending removal has none, and always stays. So does an operation on a
    /// first member, which would otherwise stay inside.
    fn grouping(&self) -> impl Fn(Operation<'_>) -> Option<Group> + use<'a> {
        let collection = self.job.binding.data_type().collection();
        let first: HashSet<Value> = collection
            .iter()
            .flat_map(|it| it.first_members.iter().copied())
            .collect();
        move |operation| match collection?.action(operation) {
            Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => {
                (!first.contains(&value)).then_some(Group::Value(value))
            }
            Action::Empty | Action::Full | Action::PendingPeek => {
                Some(Group::Single(operation.number))
            }
            Action::PendingRemove => None,
        }
    }

    fn keeping(&self, is_kept: impl Fn(Group) -> bool) -> SubHistory<'h> {
        let group_of = self.grouping();
        self.sub_history
            .filter(|operation| group_of(operation).is_none_or(&is_kept))
    }

    /// How far in time an operation is from the suspects and the other operations on their values.
    fn distances(&self) -> impl Fn(Operation<'_>) -> u64 + use<> {
        let group_of = self.grouping();
        let suspects = self
            .suspects
            .iter()
            .map(|&number| self.sub_history.get(number));
        let groups: Vec<_> = suspects.clone().filter_map(&group_of).collect();
        let related = self
            .sub_history
            .iter()
            .filter(|&operation| group_of(operation).is_some_and(|group| groups.contains(&group)));
        let intervals: Vec<_> = suspects
            .chain(related)
            .take(MAX_INTERVALS)
            .map(|operation| (operation.call, operation.ret))
            .collect();
        move |operation| {
            let gap = |&(call, ret): &(u64, u64)| {
                call.saturating_sub(operation.ret)
                    .max(operation.call.saturating_sub(ret))
            };
            intervals.iter().map(gap).min().unwrap_or(NEVER)
        }
    }

    /// Cuts a long sub-history down to the values near the suspects, in a few passes over it.
    fn narrow(&mut self) {
        if self.sub_history.len() <= MAX_PAIRED {
            return;
        }
        let distance = self.distances();
        let mut by_distance: Vec<(u64, OpNumber)> = Vec::new();
        let mut count = 64;
        while count * 4 < self.sub_history.len() {
            // Only the nearest few thousand are kept while scanning, so this is one cheap pass.
            if by_distance.len() < count {
                by_distance = nearest(
                    self.sub_history
                        .iter()
                        .map(|operation| (distance(operation), operation.number)),
                    count * 64,
                );
            }
            let group_of = self.grouping();
            let near = by_distance
                .iter()
                .take(count)
                .map(|&(_, number)| number)
                .chain(self.suspects.iter().copied());
            let groups: HashSet<Group> = near
                .filter_map(|number| group_of(self.sub_history.get(number)))
                .collect();
            if self.attempt(self.keeping(|group| groups.contains(&group))) {
                return;
            }
            // Each try is a pass over the whole sub-history, so there should be few.
            count *= 8;
        }
    }

    /// The sub-history's groups, nearest first.
    fn groups_by_distance(&self) -> Vec<Group> {
        let (distance, group_of) = (self.distances(), self.grouping());
        let mut operations: Vec<_> = self.sub_history.iter().collect();
        operations.sort_by_cached_key(|&operation| {
            (
                !self.suspects.contains(&operation.number),
                distance(operation),
            )
        });
        let mut seen = HashSet::default();
        operations
            .into_iter()
            .filter_map(group_of)
            .filter(|&group| seen.insert(group))
            .collect()
    }

    /// Dropping one group at a time can end at a long chain of values where two would do.
    fn try_pairs(&mut self, groups: &[Group]) {
        let groups = &groups[..groups.len().min(MAX_PAIRED)];
        let sub_history = self.keeping(|group| groups.contains(&group));
        let group_of = self.grouping();
        let operations: Vec<_> = sub_history
            .iter()
            .map(|operation| (operation.number, group_of(operation)))
            .collect();
        for (at, &first) in groups.iter().enumerate().take(2) {
            for &second in &groups[at..] {
                let mut groups = operations.iter().map(|operation| operation.1);
                let is_kept = |_: Operation<'_>| {
                    groups
                        .next()
                        .flatten()
                        .is_none_or(|group| group == first || group == second)
                };
                if self.attempt(sub_history.filter(is_kept)) {
                    return;
                }
            }
        }
    }

    /// Pending removals are alike but for their calls, so no witness needs more than the earliest
    /// few: as many as there are values that no completed removal took.
    fn drop_idle_removals(&mut self, collection: &Collection<'_>) {
        let is_removal =
            |operation: Operation<'_>| collection.action(operation) == Action::PendingRemove;
        if self.consistency != Consistency::Linearizable || !self.sub_history.iter().any(is_removal)
        {
            return;
        }
        // A value that is removed after the fault may be one that a pending removal had to take
        // before it. Without that removal, an innocent operation would be the first to fail.
        self.cut_end();
        let mut removals: Vec<_> = (self.sub_history.iter())
            .filter(|&operation| is_removal(operation))
            .collect();
        removals.sort_by_cached_key(|operation| operation.call);
        let last_return = self
            .sub_history
            .iter()
            .filter(|operation| !operation.is_pending())
            .map(|operation| operation.ret)
            .max();
        let before_fault = self.sub_history.filter(|operation| {
            Some(operation.ret) != last_return
                || !matches!(collection.action(operation), Action::Remove(_))
        });
        let last_call = match collection.leftovers(&before_fault) {
            0 => None,
            leftovers => removals
                .get(leftovers - 1)
                .map(|operation| operation.call)
                .or(Some(NEVER))
                .min(last_return),
        };
        self.attempt(
            self.sub_history
                .filter(|operation| !is_removal(operation) || Some(operation.call) <= last_call),
        );
    }
}

/// The `count` smallest items, in ascending order.
fn nearest(items: impl Iterator<Item = (u64, OpNumber)>, count: usize) -> Vec<(u64, OpNumber)> {
    let (mut kept, mut bound) = (Vec::new(), NEVER);
    for item in items {
        if item.0 <= bound {
            kept.push(item);
        }
        if kept.len() == 2 * count {
            bound = kept.select_nth_unstable(count).1.0;
            kept.truncate(count);
        }
    }
    kept.sort_unstable();
    kept.truncate(count);
    kept
}
