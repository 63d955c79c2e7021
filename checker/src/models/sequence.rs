//! The queue, the blocking queue and the stack.

use std::collections::VecDeque;

use linpoint_histories::Value;
use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::channel;
use super::deque::{Deque, End};
use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::collection::{Collection, Op, PURPOSES, Words};
use crate::binding::data_type::{DataType, Discipline};
use crate::binding::traits::{Binding, Call, Rules};
use crate::types::profile::{Pace, Profile};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;
use crate::types::text::show_list;

pub(super) const QUEUE: Entry = Entry {
    names: &["queue", "fifo-queue"],
    bind: bind_queue,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: PURPOSES,
        container: Some(Vocabulary::QUEUE),
        ..Profile::PLAIN
    },
};

pub(super) const STACK: Entry = Entry {
    names: &["stack"],
    bind: bind_stack,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: PURPOSES,
        container: Some(Vocabulary::STACK),
        ..Profile::PLAIN
    },
};

pub(super) const BLOCKING_QUEUE: Entry = Entry {
    names: &["blocking-queue"],
    bind: bind_blocking_queue,
    profile: Profile {
        pace: Pace::Balanced,
        purposes: PURPOSES,
        container: Some(Vocabulary::QUEUE),
        ..Profile::PLAIN
    },
};

pub(super) const QUEUE_WORDS: Words = Words {
    vocabulary: Vocabulary::QUEUE,
    noun: "queue",
    inserted: "enqueued",
    priority: "was enqueued earlier and ",
    inside: "in the queue",
};

const STACK_WORDS: Words = Words {
    vocabulary: Vocabulary::STACK,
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
    bind(setup.into_collection(&QUEUE_WORDS)?, false)
}

fn bind_blocking_queue<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    // With no room, an enqueue hands its value straight to a dequeue.
    if setup.settings.capacity == Some(0) && setup.first_members()?.is_empty() {
        return channel::bind(setup, Vocabulary::QUEUE, None);
    }
    let mut collection = setup.into_collection(&QUEUE_WORDS)?;
    collection.is_blocking = true;
    bind(collection, false)
}

fn bind_stack<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    bind(setup.into_collection(&STACK_WORDS)?, true)
}

fn bind(collection: Collection<'_>, is_stack: bool) -> Bound<'_> {
    if collection.verbs.mention(Verb::is_bulk) {
        let end = if is_stack { End::Newest } else { End::Oldest };
        return Ok(Box::new(Deque { collection, end }));
    }
    Ok(Box::new(Sequence {
        collection,
        is_stack,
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
    // Splitting and verifying call it for each operation, and out of line that slows a monitor's
    // whole check by a twentieth.
    #[inline(always)]
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        self.collection.decode(operation)
    }
}

impl Rules for Sequence<'_> {
    fn data_type(&self) -> DataType<'_> {
        let discipline = match self.is_stack {
            true => Discipline::Stack,
            false => Discipline::Queue,
        };
        DataType::Ordered(&self.collection, discipline)
    }
}
