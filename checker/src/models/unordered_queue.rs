//! The unordered queue: any value held may come out.

use linpoint_histories::Value;
use linpoint_histories::vocabulary::Vocabulary;

use super::entry::{Bound, Entry};
use super::multiset::Multiset;
use super::sequence::QUEUE_WORDS;
use super::setup::Setup;
use crate::binding::collection::{Collection, Op, PURPOSES, Words};
use crate::binding::data_type::DataType;
use crate::binding::traits::{Binding, Call, Rules};
use crate::types::profile::Profile;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

pub(super) const MODEL: Entry = Entry {
    names: &["unordered-queue"],
    bind,
    profile: Profile {
        purposes: PURPOSES,
        container: Some(Vocabulary::UNORDERED_QUEUE),
        ..Profile::PLAIN
    },
};

const WORDS: Words = Words {
    vocabulary: Vocabulary::UNORDERED_QUEUE,
    priority: "",
    ..QUEUE_WORDS
};

struct UnorderedQueue<'h>(Collection<'h>);

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(UnorderedQueue(setup.into_collection(&WORDS)?)))
}

/// Any order will do.
fn rank(value: Value) -> i64 {
    !value.to_bits().cast_signed()
}

impl Spec for UnorderedQueue<'_> {
    type State = Multiset;
    /// With the value that came out, if that is known, so that only that choice is tried.
    type Op = (Op, Option<Value>);
    type Ret = Value;

    fn init(&self) -> Multiset {
        Multiset::first(&self.0, rank)
    }

    fn step(&self, state: &mut Multiset, op: &Self::Op) -> Value {
        self.step_choice(state, op, 0)
    }

    fn choices(&self, state: &Multiset, op: &Self::Op) -> usize {
        match op {
            (Op::Remove, None) => state.ranks().len().max(1),
            _ => 1,
        }
    }

    fn step_choice(&self, state: &mut Multiset, &(op, seen): &Self::Op, choice: usize) -> Value {
        if let Op::Insert(value) = op {
            return state.insert(&self.0, rank(value), value);
        }
        let seen = seen.map(rank).filter(|&rank| state.contains(rank));
        state.give(seen.or_else(|| state.ranks().nth(choice)), op == Op::Remove)
    }

    fn effect(&self, (op, _): &Self::Op, result: Option<&Value>) -> Effect {
        self.0.effect(*op, result)
    }

    fn state_before(&self, (op, _): &Self::Op, result: Option<&Value>) -> Option<Multiset> {
        self.0.is_empty_answer(*op, result).then(Multiset::default)
    }

    fn heap_bytes(&self, state: &Multiset) -> Option<usize> {
        Some(state.heap_bytes())
    }

    fn describe_state(&self, state: &Multiset) -> String {
        state.describe(&self.0)
    }

    fn describe_result(&self, result: &Value) -> String {
        self.0.show(*result)
    }
}

impl Binding for UnorderedQueue<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let (op, result) = self.0.decode(operation)?;
        Ok(((op, result), result))
    }

    fn choice_that_takes(&self, state: &Multiset, value: Value) -> usize {
        state.ranks().take_while(|&it| it > rank(value)).count()
    }
}

impl Rules for UnorderedQueue<'_> {
    fn data_type(&self) -> DataType<'_> {
        DataType::Unordered(&self.0)
    }
}
