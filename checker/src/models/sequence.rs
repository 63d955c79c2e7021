//! The queue, the blocking queue and the stack.

use std::collections::VecDeque;

use linpoint_histories::Value;

use super::collection::{Collection, Op, PURPOSES, Verb, Words};
use super::reading::show_list;
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::budget::{Meter, Stop};
use crate::guided::{Case, Discipline};
use crate::job::Decision;
use crate::part::{Member, Part};
use crate::profile::{Pace, Profile};
use crate::search::View;
use crate::{Effect, Spec};

pub(super) const QUEUE: Entry = Entry {
    names: &["queue", "fifo-queue"],
    bind: bind_queue,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: PURPOSES,
        ..Profile::PLAIN
    },
};

pub(super) const STACK: Entry = Entry {
    names: &["stack"],
    bind: bind_stack,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: PURPOSES,
        ..Profile::PLAIN
    },
};

pub(super) const BLOCKING_QUEUE: Entry = Entry {
    names: &["blocking-queue"],
    bind: bind_blocking_queue,
    profile: Profile {
        pace: Pace::Balanced,
        purposes: PURPOSES,
        ..Profile::PLAIN
    },
};

pub(super) const QUEUE_WORDS: Words = Words {
    vocabulary: &[
        (
            Verb::Insert,
            &["enqueue", "enq", "add", "push", "offer", "put"],
        ),
        (
            Verb::Remove,
            &["dequeue", "deq", "remove", "pop", "poll", "take"],
        ),
        (Verb::Peek, &["peek", "front"]),
    ],
    noun: "queue",
    inserted: "enqueued",
    priority: "was enqueued earlier and ",
    inside: "in the queue",
};

const STACK_WORDS: Words = Words {
    vocabulary: &[
        (Verb::Insert, &["push", "add"]),
        (Verb::Remove, &["pop", "remove"]),
        (Verb::Peek, &["peek", "top"]),
    ],
    noun: "stack",
    inserted: "pushed",
    priority: "was pushed later and ",
    inside: "on the stack",
};

struct Sequence<'h> {
    collection: Collection<'h>,
    is_stack: bool,
}

fn bind_queue<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let collection = Collection::new(setup, &QUEUE_WORDS)?;
    Ok(Box::new(Sequence {
        collection,
        is_stack: false,
    }))
}

fn bind_blocking_queue<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let mut collection = Collection::new(setup, &QUEUE_WORDS)?;
    collection.is_blocking = true;
    Ok(Box::new(Sequence {
        collection,
        is_stack: false,
    }))
}

fn bind_stack<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let collection = Collection::new(setup, &STACK_WORDS)?;
    Ok(Box::new(Sequence {
        collection,
        is_stack: true,
    }))
}

impl Spec for Sequence<'_> {
    /// Oldest first.
    type State = VecDeque<Value>;
    type Op = Op;
    type Ret = Value;

    fn init(&self) -> Self::State {
        self.collection.first_members.iter().copied().collect()
    }

    #[inline]
    fn step(&self, state: &mut Self::State, op: &Op) -> Value {
        let found = match *op {
            Op::Insert(value) => {
                let has_room = self.collection.has_room(state.len());
                if has_room {
                    state.push_back(value);
                }
                return has_room.into();
            }
            Op::Remove if self.is_stack => state.pop_back(),
            Op::Remove => state.pop_front(),
            Op::Peek if self.is_stack => state.back().copied(),
            Op::Peek => state.front().copied(),
        };
        found.unwrap_or(Value::NULL)
    }

    #[inline]
    fn blocks(&self, state: &Self::State, op: &Op) -> bool {
        self.collection.is_blocking
            && match op {
                Op::Insert(_) => !self.collection.has_room(state.len()),
                Op::Remove | Op::Peek => state.is_empty(),
            }
    }

    fn effect(&self, op: &Op, result: Option<&Value>) -> Effect {
        self.collection.effect(*op, result)
    }

    fn state_before(&self, op: &Op, result: Option<&Value>) -> Option<Self::State> {
        self.collection
            .is_empty_answer(*op, result)
            .then(VecDeque::new)
    }

    fn heap_bytes(&self, state: &Self::State) -> Option<usize> {
        Some(state.capacity() * size_of::<Value>())
    }

    fn describe_state(&self, state: &Self::State) -> String {
        show_list(
            state
                .iter()
                .map(|&value| self.collection.values.display(value)),
        )
    }

    fn describe_result(&self, result: &Value) -> String {
        self.collection.show(*result)
    }
}

impl Binding for Sequence<'_> {
    #[inline]
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        self.collection.decode(member)
    }
}

impl Rules for Sequence<'_> {
    fn shortcut(
        &self,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        let discipline = if self.is_stack {
            Discipline::Stack
        } else {
            Discipline::Queue
        };
        Case {
            discipline,
            collection: &self.collection,
            part,
            view,
        }
        .decide(meter)
    }

    fn collection(&self) -> Option<&Collection<'_>> {
        Some(&self.collection)
    }
}
