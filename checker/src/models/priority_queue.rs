//! The priority queue: the largest value comes out first.

use std::cmp::Ordering;

use foldhash::HashMap;
use linpoint_histories::vocabulary::Vocabulary;
use linpoint_histories::{Json, Value, Values};

use super::entry::{Bound, Entry};
use super::multiset::Multiset;
use super::setup::Setup;
use crate::binding::collection::{Collection, Op, PURPOSES, Words};
use crate::binding::contents::Priorities;
use crate::binding::data_type::{DataType, Discipline};
use crate::binding::traits::{Binding, Call, Rules};
use crate::types::profile::Profile;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

pub(super) const MODEL: Entry = Entry {
    names: &["priority-queue"],
    bind,
    profile: Profile {
        checks_in_linear_time: true,
        inserts_priorities: true,
        purposes: PURPOSES,
        container: Some(Vocabulary::PRIORITY_QUEUE),
        ..Profile::PLAIN
    },
};

const WORDS: Words = Words {
    vocabulary: Vocabulary::PRIORITY_QUEUE,
    noun: "queue",
    inserted: "inserted",
    priority: "is larger and ",
    inside: "in the queue",
};

struct PriorityQueue<'h> {
    collection: Collection<'h>,
    /// Each value's place in the order. Empty when all are small integers, which rank themselves.
    ranks: HashMap<Value, i64>,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let history = setup.history;
    let collection = setup.into_collection(&WORDS)?;
    let arguments = history
        .iter()
        .filter_map(|operation| operation.arg())
        .filter(|arg| !arg.is_null());
    let all = arguments.chain(collection.first_members.iter().copied());
    let mut ranks = HashMap::default();
    if all.clone().any(|value| value.as_int().is_none()) {
        let mut sorted: Vec<Value> = all.collect();
        sorted.sort_unstable_by(|&a, &b| compare(&collection.values, a, b));
        ranks = sorted.into_iter().zip(0..).collect();
    }
    Ok(Box::new(PriorityQueue { collection, ranks }))
}

/// Numbers by size, then strings, then arrays element by element, then the rest, which
/// [`is_ordered`] refuses.
fn compare(values: &Values, a: Value, b: Value) -> Ordering {
    let kind = |value| match values.get(value) {
        Json::Int(_) | Json::Number(_) => 0,
        Json::String(_) => 1,
        Json::List(_) => 2,
        _ => 3,
    };
    if let (Json::List(a), Json::List(b)) = (values.get(a), values.get(b)) {
        let difference = a.iter().zip(b).find(|(a, b)| a != b);
        return difference.map_or(a.len().cmp(&b.len()), |(&a, &b)| compare(values, a, b));
    }
    values
        .compare(a, b)
        .unwrap_or_else(|| (kind(a), a.to_bits()).cmp(&(kind(b), b.to_bits())))
}

fn is_ordered(values: &Values, value: Value) -> bool {
    match values.get(value) {
        Json::Int(_) | Json::Number(_) | Json::String(_) => true,
        Json::List(items) => items.iter().all(|&item| is_ordered(values, item)),
        _ => false,
    }
}

impl Priorities for PriorityQueue<'_> {
    #[inline]
    fn priority(&self, value: Value) -> i64 {
        match self.ranks.is_empty() {
            true => value.as_int().unwrap_or_default(),
            false => self.ranks.get(&value).copied().unwrap_or_default(),
        }
    }
}

impl Spec for PriorityQueue<'_> {
    type State = Multiset;
    type Op = Op;
    type Ret = Value;

    fn init(&self) -> Multiset {
        Multiset::first(&self.collection, |value| self.priority(value))
    }

    #[inline]
    fn step(&self, state: &mut Multiset, op: &Op) -> Value {
        if let Op::Insert(value) = *op {
            return state.insert(&self.collection, self.priority(value), value);
        }
        let largest = state.ranks().next();
        state.give(largest, *op == Op::Remove)
    }

    fn effect(&self, op: &Op, result: Option<&Value>) -> Effect {
        self.collection.effect(*op, result)
    }

    fn state_before(&self, op: &Op, result: Option<&Value>) -> Option<Multiset> {
        self.collection
            .is_empty_answer(*op, result)
            .then(Multiset::default)
    }

    fn heap_bytes(&self, state: &Multiset) -> Option<usize> {
        Some(state.heap_bytes())
    }

    fn describe_state(&self, state: &Multiset) -> String {
        state.describe(&self.collection)
    }

    fn describe_result(&self, result: &Value) -> String {
        self.collection.show(*result)
    }
}

impl Binding for PriorityQueue<'_> {
    #[inline]
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        match self.collection.decode(operation)? {
            (Op::Insert(value), _)
                if !self.ranks.is_empty() && !is_ordered(operation.values(), value) =>
            {
                Err(operation.bad_arg("a number, a string or an array of them"))
            }
            call => Ok(call),
        }
    }
}

impl Rules for PriorityQueue<'_> {
    fn data_type(&self) -> DataType<'_> {
        DataType::Ordered(&self.collection, Discipline::Priority(self))
    }
}
