//! What queues, stacks and priority queues share: their operations and their settings.

use std::borrow::Cow;

use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{Value, Values};

use super::commands::Pick;
use super::contents::{Contents, Layout, Priorities};
use super::reading::Verbs;
use crate::types::profile::Purpose;
use crate::types::spec::Effect;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// The operations of every collection, under the names that a harness gives them.
pub(crate) const PURPOSES: &[(&str, Purpose)] = &[
    ("enqueue", Purpose::Add),
    ("push", Purpose::Add),
    ("insert", Purpose::Add),
    ("dequeue", Purpose::Take),
    ("pop", Purpose::Take),
    ("poll", Purpose::Take),
];

/// A collection's operation. Its result is a value, null for "empty", or whether there was room.
#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Insert(Value),
    Remove,
    Peek,
}

/// An operation together with what its result says.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// It succeeded, or is pending.
    Insert(Value),
    Remove(Value),
    Peek(Value),
    /// A removal or a peek that found nothing.
    Empty,
    /// An insertion that found no room.
    Full,
    PendingRemove,
    PendingPeek,
}

impl Action {
    /// The same action on another value.
    pub(crate) fn renamed(self, name: impl FnOnce() -> Value) -> Action {
        match self {
            Action::Insert(_) => Action::Insert(name()),
            Action::Remove(_) => Action::Remove(name()),
            Action::Peek(_) => Action::Peek(name()),
            other => other,
        }
    }

    /// Writes it down as a command.
    pub(crate) fn write(self, contents: &mut Contents<'_>, pick: Pick) {
        match self {
            Action::Insert(value) => contents.insert(value),
            Action::Remove(value) => contents.see(value, pick, true),
            Action::Peek(value) => contents.see(value, pick, false),
            Action::Empty => contents.size_within(0..=0),
            Action::Full => contents.is_full(),
            Action::PendingRemove => contents.remove_unknown(pick, 1),
            Action::PendingPeek => {}
        }
    }
}

/// A kind of collection's names and phrases.
pub(crate) struct Words {
    pub(crate) vocabulary: Vocabulary,
    pub(crate) noun: &'static str,
    /// "enqueued".
    pub(crate) inserted: &'static str,
    /// Why another value should have come out first: "was enqueued earlier and ".
    pub(crate) priority: &'static str,
    /// "in the queue".
    pub(crate) inside: &'static str,
}

pub(crate) struct Collection<'h> {
    pub(crate) verbs: Verbs,
    pub(crate) words: &'static Words,
    pub(crate) values: Cow<'h, Values>,
    pub(crate) first_members: Vec<Value>,
    pub(crate) capacity: Option<usize>,
    /// Operations wait instead of answering "empty" or "full".
    pub(crate) is_blocking: bool,
}

impl<'h> Collection<'h> {
    #[inline(always)]
    pub(crate) fn decode(&self, operation: Operation<'_>) -> Result<(Op, Option<Value>), String> {
        let op = match self.verbs.get(operation)? {
            Verb::Insert => return self.decode_insertion(operation),
            Verb::Remove => Op::Remove,
            _ => Op::Peek,
        };
        operation.no_arg()?;
        Ok((op, operation.any_result()?))
    }

    #[inline(always)]
    fn decode_insertion(&self, operation: Operation<'_>) -> Result<(Op, Option<Value>), String> {
        let value = operation.any_arg()?;
        if value.is_null() {
            return Err(operation.bad_arg("a value other than null, which means empty,"));
        }
        let can_refuse = self.capacity.is_some() && !self.is_blocking;
        let has_room = match operation.result().map(Value::as_bool) {
            Some(Some(false)) if self.is_blocking => return Err(operation.bad_result("nothing")),
            Some(Some(false)) if !can_refuse => {
                return Err(operation.bad_result("nothing, unless the model has a `capacity`,"));
            }
            Some(None) if can_refuse => {
                return Err(operation.bad_result("true, or false when full,"));
            }
            result => result != Some(Some(false)),
        };
        Ok((
            Op::Insert(value),
            (!operation.is_pending()).then_some(has_room.into()),
        ))
    }

    /// For an operation that [`decode`](Self::decode) has accepted.
    #[inline]
    pub(crate) fn action(&self, operation: Operation<'_>) -> Action {
        match (self.verbs.known(operation), operation.result()) {
            (Verb::Insert, Some(result)) if result.as_bool() == Some(false) => Action::Full,
            (Verb::Insert, _) => Action::Insert(operation.arg().unwrap_or_default()),
            (_, Some(value)) if value.is_null() && !self.is_blocking => Action::Empty,
            (Verb::Remove | Verb::Steal, Some(value)) => Action::Remove(value),
            (_, Some(value)) => Action::Peek(value),
            (Verb::Remove | Verb::Steal, None) => Action::PendingRemove,
            (_, None) => Action::PendingPeek,
        }
    }

    #[inline]
    pub(crate) fn has_room(&self, size: usize) -> bool {
        self.capacity.is_none_or(|capacity| size < capacity)
    }

    pub(crate) fn effect(&self, op: Op, result: Option<&Value>) -> Effect {
        let is_read_only = match op {
            Op::Insert(_) => result.is_some_and(|result| result.as_bool() == Some(false)),
            Op::Remove => self.is_empty_answer(op, result),
            Op::Peek => true,
        };
        if is_read_only {
            Effect::Reads
        } else {
            Effect::Other
        }
    }

    pub(crate) fn is_empty_answer(&self, op: Op, result: Option<&Value>) -> bool {
        !matches!(op, Op::Insert(_))
            && !self.is_blocking
            && result.is_some_and(|result| result.is_null())
    }

    /// Whether an order that leaves out the refused insertions leaves out nothing, and never
    /// holds too many values.
    pub(crate) fn keeps_capacity(
        &self,
        sub_history: &SubHistory<'_>,
        action: impl Fn(Operation<'_>) -> Action,
        order: &[OpNumber],
    ) -> bool {
        let Some(capacity) = self.capacity else {
            return true;
        };
        let mut size = 0;
        let fits = |&number: &OpNumber| {
            match action(sub_history.get(number)) {
                Action::Insert(_) => size += 1,
                Action::Remove(_) | Action::PendingRemove => size = usize::saturating_sub(size, 1),
                _ => {}
            }
            size <= capacity
        };
        order.iter().all(fits)
            && sub_history
                .iter()
                .all(|operation| action(operation) != Action::Full)
    }

    pub(crate) fn layout<'a>(&'a self, priorities: Option<&'a dyn Priorities>) -> Layout<'a> {
        Layout {
            first_members: &self.first_members,
            capacity: self.capacity,
            priorities,
        }
    }

    pub(crate) fn starts_empty(&self) -> bool {
        self.first_members.is_empty()
    }

    /// How many of the sub-history's values no completed removal took.
    pub(crate) fn leftovers(&self, sub_history: &SubHistory<'_>) -> usize {
        let mut balances: foldhash::HashMap<Value, isize> = foldhash::HashMap::default();
        for &value in &self.first_members {
            *balances.entry(value).or_default() += 1;
        }
        for operation in sub_history.iter() {
            match self.action(operation) {
                Action::Insert(value) => *balances.entry(value).or_default() += 1,
                Action::Remove(value) => *balances.entry(value).or_default() -= 1,
                _ => {}
            }
        }
        balances
            .into_values()
            .map(|balance| balance.max(0).unsigned_abs())
            .sum()
    }

    pub(crate) fn show(&self, value: Value) -> String {
        self.values.display(value).to_string()
    }
}
