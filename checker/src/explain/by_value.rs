//! Shrinking a collection's history to the operations on a few values.
//!
//! A legal sequence stays legal without all the operations on some values, as long as no
//! insertion was refused for lack of room.

use foldhash::{HashMap, HashSet};
use linpoint_histories::Value;

use super::shrinker::Shrinker;
use crate::Consistency;
use crate::models::{Action, Collection};
use crate::part::{Member, NEVER, Part};

/// Operations that are kept or dropped together.
#[derive(Copy, Clone, PartialEq, Eq, Hash)]
enum Group {
    Value(Value),
    Single(u32),
}

/// Times around which the fault is looked for.
const MAX_ANCHORS: usize = 8;
/// Up to this many groups, every pair is tried.
const MAX_PAIRED: usize = 256;

impl<'a, 'h> Shrinker<'a, 'h> {
    /// Returns whether the part is one that can be shrunk this way.
    pub(super) fn shrink_by_value(&mut self) -> bool {
        let Some(collection) = self.job.problem.collection() else {
            return false;
        };
        if !collection.starts_empty() || !self.job.cells.is_single(&self.part) {
            return false;
        }
        let is_refusal = |member: Member<'_>| collection.action(member) == Action::Full;
        if collection.capacity.is_some()
            && self.part.iter().any(is_refusal)
            && !self.attempt(self.part.filter(|member| !is_refusal(member)))
        {
            return false;
        }
        self.narrow();
        let groups = self.groups_by_distance();
        self.try_pairs(&groups);
        let groups = self.groups_by_distance();
        let places: HashMap<Group, usize> = groups.iter().rev().copied().zip(0..).collect();
        let group_of = self.grouping();
        self.drop_groups(groups.len(), |member| Some(places[&group_of(member)?]));
        self.drop_idle_removals(collection);
        true
    }

    /// An operation's group. A pending removal has none, and always stays.
    fn grouping(&self) -> impl Fn(Member<'_>) -> Option<Group> + use<'a> {
        let collection = self.job.problem.collection();
        move |member| match collection?.action(member) {
            Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => {
                Some(Group::Value(value))
            }
            Action::Empty | Action::Full | Action::PendingPeek => {
                Some(Group::Single(member.number))
            }
            Action::PendingRemove => None,
        }
    }

    fn keeping(&self, is_kept: impl Fn(Group) -> bool) -> Part<'h> {
        let group_of = self.grouping();
        self.part
            .filter(|member| group_of(member).is_none_or(&is_kept))
    }

    /// How far in time an operation is from the suspects and the other operations on their values.
    fn distances(&self) -> impl Fn(Member<'_>) -> u64 + use<> {
        let group_of = self.grouping();
        let suspects = self.suspects.iter().map(|&number| self.part.get(number));
        let groups: Vec<_> = suspects.clone().filter_map(&group_of).collect();
        let kin = self
            .part
            .iter()
            .filter(|&member| group_of(member).is_some_and(|group| groups.contains(&group)));
        let anchors: Vec<_> = suspects
            .chain(kin)
            .take(MAX_ANCHORS)
            .map(|member| (member.call, member.ret))
            .collect();
        move |member| {
            let gap = |&(call, ret): &(u64, u64)| {
                call.saturating_sub(member.ret)
                    .max(member.call.saturating_sub(ret))
            };
            anchors.iter().map(gap).min().unwrap_or(NEVER)
        }
    }

    /// Cuts a long part down to the values near the suspects, in a few passes over it.
    fn narrow(&mut self) {
        if self.part.len() <= MAX_PAIRED {
            return;
        }
        let distance = self.distances();
        let mut by_distance: Vec<(u64, u32)> = Vec::new();
        let mut count = 64;
        while count * 4 < self.part.len() {
            // Only the nearest few thousand are kept while scanning, so this is one cheap pass.
            if by_distance.len() < count {
                by_distance = nearest(
                    self.part
                        .iter()
                        .map(|member| (distance(member), member.number)),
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
                .filter_map(|number| group_of(self.part.get(number)))
                .collect();
            if self.attempt(self.keeping(|group| groups.contains(&group))) {
                return;
            }
            count *= 8;
        }
    }

    /// The part's groups, nearest first.
    fn groups_by_distance(&self) -> Vec<Group> {
        let (distance, group_of) = (self.distances(), self.grouping());
        let mut members: Vec<_> = self.part.iter().collect();
        members.sort_by_cached_key(|&member| {
            (!self.suspects.contains(&member.number), distance(member))
        });
        let mut seen = HashSet::default();
        members
            .into_iter()
            .filter_map(group_of)
            .filter(|&group| seen.insert(group))
            .collect()
    }

    /// Dropping one group at a time can end at a long chain of values where two would do.
    fn try_pairs(&mut self, groups: &[Group]) {
        let groups = &groups[..groups.len().min(MAX_PAIRED)];
        let part = self.keeping(|group| groups.contains(&group));
        let group_of = self.grouping();
        let members: Vec<_> = part
            .iter()
            .map(|member| (member.number, group_of(member)))
            .collect();
        for (at, &first) in groups.iter().enumerate().take(2) {
            for &second in &groups[at..] {
                let mut groups = members.iter().map(|member| member.1);
                let is_kept = |_: Member<'_>| {
                    groups
                        .next()
                        .flatten()
                        .is_none_or(|group| group == first || group == second)
                };
                if self.attempt(part.filter(is_kept)) {
                    return;
                }
            }
        }
    }

    /// Pending removals are alike but for their calls, so no witness needs more than the earliest
    /// few: as many as there are values that no completed removal took.
    fn drop_idle_removals(&mut self, collection: &Collection<'_>) {
        let is_removal = |member: Member<'_>| collection.action(member) == Action::PendingRemove;
        let mut removals: Vec<_> = self
            .part
            .iter()
            .filter(|&member| is_removal(member))
            .collect();
        if removals.is_empty() || self.consistency != Consistency::Linearizable {
            return;
        }
        removals.sort_by_key(|member| member.call);
        let last_return = self
            .part
            .iter()
            .filter(|member| !member.is_pending())
            .map(|member| member.ret)
            .max();
        let last_call = match collection.leftovers(&self.part) {
            0 => None,
            leftovers => removals
                .get(leftovers - 1)
                .map(|member| member.call)
                .or(Some(NEVER))
                .min(last_return),
        };
        self.attempt(
            self.part
                .filter(|member| !is_removal(member) || Some(member.call) <= last_call),
        );
    }
}

/// The `count` smallest items, in ascending order.
fn nearest(items: impl Iterator<Item = (u64, u32)>, count: usize) -> Vec<(u64, u32)> {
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
