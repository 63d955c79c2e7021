//! The work-stealing deque. It also serves as a queue or stack whose history asks for the size or
//! removes a batch, which no monitor knows of.

use std::collections::VecDeque;

use linpoint_histories::Value;
use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::bulk::{Bulk, BulkResult};
use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::collection::{self, Action, Collection, PURPOSES, Words};
use crate::binding::commands::{Commands, Pick};
use crate::binding::contents::Contents;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::binding::value_bundles::{self, Concern};
use crate::types::outcome::Consistency;
use crate::types::profile::Profile;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::show_list;

pub(super) const MODEL: Entry = Entry {
    names: &["deque", "work-stealing-deque"],
    bind,
    profile: Profile {
        purposes: PURPOSES,
        container: Some(Vocabulary::DEQUE),
        ..Profile::PLAIN
    },
};

const WORDS: Words = Words {
    vocabulary: Vocabulary::DEQUE,
    noun: "deque",
    inserted: "pushed",
    priority: "",
    inside: "in the deque",
};

/// The end that a removal takes from.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum End {
    Oldest,
    Newest,
}

impl End {
    fn pick(self) -> Pick {
        match self {
            End::Oldest => Pick::Oldest,
            End::Newest => Pick::Newest,
        }
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    One(collection::Op, End),
    Bulk(Bulk, End),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Ret {
    One(Value),
    Bulk(BulkResult),
}

pub(super) struct Deque<'h> {
    pub(super) collection: Collection<'h>,
    /// Where every removal but a steal takes from.
    pub(super) end: End,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Deque {
        collection: setup.into_collection(&WORDS)?,
        end: End::Newest,
    }))
}

impl Spec for Deque<'_> {
    /// Oldest first.
    type State = VecDeque<Value>;
    type Op = Op;
    type Ret = Ret;

    fn init(&self) -> Self::State {
        self.collection.first_members.iter().copied().collect()
    }

    fn step(&self, state: &mut Self::State, op: &Op) -> Ret {
        self.step_choice(state, op, 0)
    }

    fn choices(&self, state: &Self::State, op: &Op) -> usize {
        match op {
            Op::One(..) => 1,
            Op::Bulk(bulk, _) => bulk.choices(state.len()),
        }
    }

    fn step_choice(&self, state: &mut Self::State, op: &Op, choice: usize) -> Ret {
        use collection::Op::{Insert, Peek, Remove};
        let found = match *op {
            Op::Bulk(bulk, end) => {
                return Ret::Bulk(bulk.step(state, end == End::Newest, choice));
            }
            Op::One(Insert(value), _) => {
                let has_room = self.collection.has_room(state.len());
                state.extend(has_room.then_some(value));
                Some(has_room.into())
            }
            Op::One(Remove, End::Oldest) => state.pop_front(),
            Op::One(Remove, End::Newest) => state.pop_back(),
            Op::One(Peek, End::Oldest) => state.front().copied(),
            Op::One(Peek, End::Newest) => state.back().copied(),
        };
        Ret::One(found.unwrap_or(Value::NULL))
    }

    fn blocks(&self, state: &Self::State, op: &Op) -> bool {
        self.collection.is_blocking
            && match op {
                Op::One(collection::Op::Insert(_), _) => !self.collection.has_room(state.len()),
                Op::One(..) | Op::Bulk(Bulk::Remove { .. }, _) => state.is_empty(),
                Op::Bulk(..) => false,
            }
    }

    fn effect(&self, op: &Op, result: Option<&Ret>) -> Effect {
        match (op, result) {
            (Op::Bulk(bulk, _), _) => bulk.effect(),
            (Op::One(op, _), Some(Ret::One(value))) => self.collection.effect(*op, Some(value)),
            (Op::One(op, _), _) => self.collection.effect(*op, None),
        }
    }

    fn state_before(&self, op: &Op, result: Option<&Ret>) -> Option<Self::State> {
        let is_empty = match (op, result?) {
            (Op::One(op, _), Ret::One(value)) => self.collection.is_empty_answer(*op, Some(value)),
            (_, Ret::Bulk(result)) => result.says_empty(),
            _ => false,
        };
        is_empty.then(VecDeque::new)
    }

    fn heap_bytes(&self, state: &Self::State) -> Option<usize> {
        Some(state.capacity() * size_of::<Value>())
    }

    fn describe_state(&self, state: &Self::State) -> String {
        show_list(state.iter().map(|&value| self.collection.show(value)))
    }

    fn describe_result(&self, result: &Ret) -> String {
        match result {
            Ret::One(value) => self.collection.show(*value),
            Ret::Bulk(result) => result.describe(&self.collection.values),
        }
    }
}

impl Binding for Deque<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.collection.verbs.get(operation)?;
        let end = match verb {
            Verb::Steal | Verb::StealMany => End::Oldest,
            _ => self.end,
        };
        if verb.is_bulk() {
            let (bulk, result) = Bulk::decode(verb, operation)?;
            return Ok((Op::Bulk(bulk, end), result.map(Ret::Bulk)));
        }
        let (op, result) = match verb {
            Verb::Steal => (
                collection::Op::Remove,
                operation.no_arg().and(operation.any_result())?,
            ),
            _ => self.collection.decode(operation)?,
        };
        Ok((Op::One(op, end), result.map(Ret::One)))
    }
}

impl Rules for Deque<'_> {
    fn bundles(&self, sub_history: &SubHistory<'_>, _: Consistency) -> Vec<Vec<OpNumber>> {
        value_bundles::bundles(
            sub_history,
            &self.collection.first_members,
            |operation| match self.call(operation) {
                (_, Some(Ret::Bulk(result))) => result.concern(),
                (Op::Bulk(..), _) => Concern::Values(Vec::new()),
                _ => match self.collection.action(operation) {
                    Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => {
                        Concern::Values(vec![value])
                    }
                    Action::Full => Concern::All,
                    _ => Concern::Values(Vec::new()),
                },
            },
        )
    }

    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let translation = translation.with_values(&self.collection.values);
        Contents::each(
            translation,
            self.collection.layout(None),
            &mut |contents, operation| {
                match self.call(operation) {
                    (Op::Bulk(bulk, end), Some(Ret::Bulk(result))) => {
                        bulk.write(Some(&result), contents, end.pick())
                    }
                    (Op::Bulk(bulk, end), _) => bulk.write(None, contents, end.pick()),
                    (Op::One(_, end), _) => self
                        .collection
                        .action(operation)
                        .write(contents, end.pick()),
                }
                Some(())
            },
        )
    }
}
