//! The set, one key at a time.

use foldhash::HashSet;
use linpoint_histories::Value;
use linpoint_histories::vocabulary::Verb;

use crate::binding::commands::{Commands, Name, VariableId};
use crate::binding::data_type::{AsSetKey, DataType, KeyAccess};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{call_of, clip};

pub(super) struct Keys {
    pub(super) verbs: Verbs,
    pub(super) first_members: HashSet<Value>,
}

impl Spec for Keys {
    /// Whether the key is in the set.
    type State = bool;
    type Op = (Verb, Value);
    type Ret = bool;

    fn init(&self) -> bool {
        false
    }

    #[inline]
    fn step(&self, is_member: &mut bool, (verb, _): &Self::Op) -> bool {
        match verb {
            Verb::Insert => !std::mem::replace(is_member, true),
            Verb::Remove => std::mem::replace(is_member, false),
            _ => *is_member,
        }
    }

    #[inline]
    fn partition(&self, (_, key): &Self::Op) -> Option<u64> {
        Some(key.to_bits())
    }

    fn effect(&self, (verb, _): &Self::Op, result: Option<&bool>) -> Effect {
        match (verb, result) {
            (Verb::Insert | Verb::Remove, None) => Effect::Overwrites,
            (Verb::Insert | Verb::Remove, Some(true)) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn state_before(&self, (verb, _): &Self::Op, result: Option<&bool>) -> Option<bool> {
        result.map(|&result| result != (*verb == Verb::Insert))
    }

    fn state_after(&self, (verb, _): &Self::Op, _: Option<&bool>) -> Option<bool> {
        matches!(verb, Verb::Insert | Verb::Remove).then_some(*verb == Verb::Insert)
    }

    fn describe_state(&self, is_member: &bool) -> String {
        if *is_member { "present" } else { "absent" }.to_owned()
    }
}

impl Binding for Keys {
    #[inline]
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(operation)?;
        let is_unchecked = verb != Verb::Contains && operation.result().is_none();
        let result = if is_unchecked {
            None
        } else {
            operation.bool_result()?
        };
        Ok(((verb, operation.any_arg()?), result))
    }

    fn first_state(&self, (_, key): &Self::Op) -> bool {
        self.first_members.contains(key)
    }
}

impl Keys {
    pub(super) fn membership(&self, command: &mut Translation<'_>, key: Value) -> VariableId {
        let first = self.first_members.contains(&key);
        command.register(Name::Member(key), first.into())
    }

    /// Writes an operation on one key down as a command.
    pub(super) fn write(&self, command: &mut Translation<'_>, operation: Operation<'_>) {
        let (op, result) = self.call(operation);
        let membership = self.membership(command, op.1);
        if let Some(before) = self.state_before(&op, result.as_ref()) {
            command.is(membership, before.into());
        }
        if let Some(after) = self.state_after(&op, result.as_ref()) {
            command.set(membership, after.into());
        }
    }
}

impl AsSetKey for Keys {
    fn starts_present(&self, operation: Operation<'_>) -> bool {
        self.first_state(&self.call(operation).0)
    }

    fn accesses(&self, sub_history: &SubHistory<'_>) -> Option<Vec<KeyAccess>> {
        let mut accesses = Vec::with_capacity(sub_history.len());
        for operation in sub_history.iter() {
            let (op, result) = self.call(operation);
            // A pending insertion or removal matters only if it succeeds.
            let result = match result {
                None if op.0 == Verb::Contains => continue,
                None if !operation.is_pending() => return None,
                result => result.unwrap_or(true),
            };
            let Operation {
                call, ret, number, ..
            } = operation;
            let (before, flips) = (
                result != (op.0 == Verb::Insert),
                result && op.0 != Verb::Contains,
            );
            accesses.push(KeyAccess {
                call,
                ret,
                number,
                before,
                flips,
            });
        }
        Some(accesses)
    }
}

impl Rules for Keys {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        translation.each(&mut |command, operation| {
            self.write(command, operation);
            Some(())
        })
    }

    fn data_type(&self) -> DataType<'_> {
        DataType::SetKey(self)
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = sub_history.get(diagnosis.culprit);
        let (op, result) = self.call(culprit);
        let place = match self.state_before(&op, result.as_ref())? {
            true => "not in",
            false => "in",
        };
        let (call, key) = (call_of(culprit), clip(culprit.values().display(op.1)));
        Some(format!(
            "{call} returned {}, but {key} was {place} the set at that point",
            result?
        ))
    }
}
