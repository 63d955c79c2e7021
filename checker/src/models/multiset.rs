//! The state of a collection that keeps no order of arrival.

use std::collections::BTreeMap;

use linpoint_histories::Value;

use crate::binding::collection::Collection;
use crate::types::text::show_list;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Multiset {
    /// By rank, each value and how many times it is held.
    held: BTreeMap<i64, (Value, usize)>,
    size: usize,
}

impl Multiset {
    pub(super) fn first(collection: &Collection<'_>, rank: impl Fn(Value) -> i64) -> Multiset {
        let mut multiset = Multiset::default();
        for &value in &collection.first_members {
            multiset.insert(collection, rank(value), value);
        }
        multiset
    }

    /// Gives the insertion's result.
    #[inline]
    pub(super) fn insert(&mut self, collection: &Collection<'_>, rank: i64, value: Value) -> Value {
        let has_room = collection.has_room(self.size);
        if has_room {
            self.held.entry(rank).or_insert((value, 0)).1 += 1;
            self.size += 1;
        }
        has_room.into()
    }

    pub(super) fn contains(&self, rank: i64) -> bool {
        self.held.contains_key(&rank)
    }

    /// The distinct ranks, highest first.
    #[inline]
    pub(super) fn ranks(&self) -> impl ExactSizeIterator<Item = i64> {
        self.held.keys().rev().copied()
    }

    /// The value of this rank, or null for none. It is taken out if `removes`.
    #[inline]
    pub(super) fn give(&mut self, rank: Option<i64>, removes: bool) -> Value {
        let Some(rank) = rank else { return Value::NULL };
        let Some((value, count)) = self.held.get_mut(&rank) else {
            return Value::NULL;
        };
        let value = *value;
        if removes {
            self.size -= 1;
            *count -= 1;
            if *count == 0 {
                self.held.remove(&rank);
            }
        }
        value
    }

    /// A std B-tree has nodes of 11 entries, two thirds full in a large tree.
    pub(super) fn heap_bytes(&self) -> usize {
        let nodes = match self.held.len() {
            entries @ 0..=11 => entries.min(1),
            entries => entries / 7 + 2,
        };
        nodes * (11 * size_of::<(i64, Value, usize)>() + 32)
    }

    pub(super) fn describe(&self, collection: &Collection<'_>) -> String {
        let held = self
            .held
            .values()
            .rev()
            .flat_map(|&(value, count)| std::iter::repeat_n(value, count));
        show_list(
            held.collect::<Vec<_>>()
                .into_iter()
                .map(|value| collection.values.display(value)),
        )
    }
}
