//! The compare-and-set register. It also serves as one key of a `kv` history without appends.

use std::borrow::Cow;

use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{Value, Values};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::data_type::{AsRegister, DataType, RegisterAccess};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::error::CheckError;
use crate::types::outcome::Consistency;
use crate::types::profile::{Profile, Purpose};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{call_of, clip, either};

pub(super) const MODEL: Entry = Entry {
    names: &["register", "cas-register"],
    bind,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: &[("read", Purpose::ReadAll), ("get", Purpose::ReadKey)],
        container: Some(Vocabulary::REGISTER),
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Read,
    /// Gives the old value, which is checked only for a `remove` or a `swap`.
    Write(Value),
    Cas(Value, Value),
    /// Writes if the key has no value, and gives the one that it then has.
    GetOrInsert(Value),
}

pub(super) struct Register<'h> {
    pub(super) verbs: Verbs,
    pub(super) values: Cow<'h, Values>,
    pub(super) first: Value,
    needs_keys: bool,
    nil_reads_are_unknown: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Register::new(setup, Vocabulary::REGISTER, false)?))
}

impl<'h> Register<'h> {
    pub(super) fn new(
        setup: Setup<'h, '_>,
        vocabulary: Vocabulary,
        needs_keys: bool,
    ) -> Result<Self, CheckError> {
        setup.refuse_capacity()?;
        Ok(Register {
            verbs: setup.verbs(vocabulary).with_keys(),
            first: setup.init.unwrap_or(Value::NULL),
            // If one operation of a register has a key, each key is a register.
            needs_keys: needs_keys
                || (setup.history.scope_count() > 1
                    && setup.history.iter().any(|op| op.key().is_some())),
            nil_reads_are_unknown: setup.settings.nil_reads_are_unknown,
            values: setup.values,
        })
    }

    /// "read returned 3", or "cas([1,2]) failed".
    fn outcome(&self, operation: Operation<'_>) -> String {
        let call = call_of(operation);
        match self.call(operation) {
            (Op::Cas(..), Some(result)) if result == false.into() => format!("{call} failed"),
            (Op::Cas(..), _) => format!("{call} succeeded"),
            (_, Some(result)) => format!("{call} returned {}", clip(self.values.display(result))),
            (_, None) => format!("{call} returned"),
        }
    }
}

impl Spec for Register<'_> {
    type State = Value;
    type Op = Op;
    type Ret = Value;

    fn init(&self) -> Value {
        self.first
    }

    #[inline]
    fn step(&self, state: &mut Value, op: &Op) -> Value {
        match *op {
            Op::Read => *state,
            Op::Write(new) => std::mem::replace(state, new),
            Op::Cas(old, new) if old == *state => {
                *state = new;
                true.into()
            }
            Op::Cas(..) => false.into(),
            Op::GetOrInsert(new) => {
                *state = if *state == self.first { new } else { *state };
                *state
            }
        }
    }

    #[inline]
    fn effect(&self, op: &Op, result: Option<&Value>) -> Effect {
        match (*op, result) {
            (Op::Read, _) => Effect::Reads,
            (Op::Write(_), None) => Effect::Overwrites,
            (Op::Write(new), Some(&old)) if old == new => Effect::Reads,
            (Op::Cas(old, new), _) if old == new || result == Some(&false.into()) => Effect::Reads,
            (Op::GetOrInsert(_), _) if self.state_after(op, result).is_none() => Effect::Reads,
            _ => Effect::Other,
        }
    }

    #[inline]
    fn state_before(&self, op: &Op, result: Option<&Value>) -> Option<Value> {
        match *op {
            Op::Read | Op::Write(_) => result.copied(),
            Op::Cas(old, _) => (result != Some(&false.into())).then_some(old),
            Op::GetOrInsert(new) => match result {
                Some(&found) => (found != new).then_some(found),
                None => Some(self.first),
            },
        }
    }

    #[inline]
    fn state_after(&self, op: &Op, result: Option<&Value>) -> Option<Value> {
        match *op {
            Op::Read => None,
            Op::Write(new) => Some(new),
            Op::Cas(_, new) => (result != Some(&false.into())).then_some(new),
            Op::GetOrInsert(new) => {
                (new != self.first && result.is_none_or(|&found| found == new)).then_some(new)
            }
        }
    }

    fn describe_state(&self, state: &Value) -> String {
        self.values.display(*state).to_string()
    }

    fn describe_result(&self, result: &Value) -> String {
        self.describe_state(result)
    }
}

impl Binding for Register<'_> {
    /// An `append` is read as a write of what it appends.
    #[inline]
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(operation)?;
        if self.needs_keys && operation.key().is_none() {
            return Err(format!(
                "`{}` needs a `key`",
                clip(operation.name().escape_debug())
            ));
        }
        Ok(match verb {
            Verb::Read => {
                operation.no_arg()?;
                (
                    Op::Read,
                    operation
                        .any_result()?
                        .filter(|value| !(self.nil_reads_are_unknown && value.is_null())),
                )
            }
            Verb::Write | Verb::Append => {
                operation.no_result()?;
                (Op::Write(operation.any_arg()?), None)
            }
            Verb::Cas => {
                let [old, new] = operation.list_arg("[old, new]")?;
                (Op::Cas(old, new), operation.bool_result()?.map(Value::from))
            }
            Verb::Remove => {
                operation.no_arg()?;
                (Op::Write(self.first), operation.result())
            }
            Verb::Swap => (Op::Write(operation.any_arg()?), operation.any_result()?),
            Verb::GetOrInsert => {
                let (new, found) = (operation.any_arg()?, operation.any_result()?);
                if found == Some(self.first) && new != self.first {
                    return Err(operation.bad_result("the value that the key then has"));
                }
                (Op::GetOrInsert(new), found)
            }
            verb => unreachable!("no register has {verb:?}"),
        })
    }

    #[inline]
    fn key(&self, operation: Operation<'_>, _: &Op) -> Option<u64> {
        operation.key().map(Value::to_bits)
    }
}

impl AsRegister for Register<'_> {
    fn first_value(&self) -> Value {
        self.first
    }

    fn access(&self, operation: Operation<'_>) -> RegisterAccess {
        match self.call(operation) {
            (op, result)
                if operation.is_pending() && self.effect(&op, result.as_ref()) == Effect::Reads =>
            {
                RegisterAccess::Idle
            }
            (Op::Read, result) => result.map_or(RegisterAccess::Avoid(None), RegisterAccess::Read),
            (Op::Write(new), Some(old)) if self.verbs.known(operation) == Verb::Swap => {
                match old == new {
                    true => RegisterAccess::Read(old),
                    false => RegisterAccess::Swap { old, new },
                }
            }
            (Op::GetOrInsert(new), Some(found)) if found != new => RegisterAccess::Read(found),
            // It may have only read its own value, but then that is written twice, as is the first
            // value if this is it. The monitor declines both.
            (Op::GetOrInsert(new), _) if new == self.first => RegisterAccess::Write(new),
            (Op::GetOrInsert(new), _) => RegisterAccess::Swap {
                old: self.first,
                new,
            },
            // A `remove` writes the first value again, so the monitor declines it.
            (Op::Write(new), _) => RegisterAccess::Write(new),
            (Op::Cas(old, _), Some(result)) if result == false.into() => {
                RegisterAccess::Avoid(Some(old))
            }
            (Op::Cas(old, new), _) if old == new => RegisterAccess::Read(old),
            (Op::Cas(old, new), _) => RegisterAccess::Swap { old, new },
        }
    }
}

impl Rules for Register<'_> {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        translation
            .with_values(&self.values)
            .each(&mut |command, operation| {
                let name = (operation.key())
                    .map_or(Name::Plain("the register"), |key| Name::Keyed("key", key));
                let (register, (op, result)) =
                    (command.register(name, self.first), self.call(operation));
                match (op, self.state_before(&op, result.as_ref())) {
                    (_, Some(before)) => command.is(register, before),
                    (Op::Cas(old, _), None) => command.is_not(register, old),
                    _ => {}
                }
                if let Some(after) = self.state_after(&op, result.as_ref()) {
                    command.set(register, after);
                }
                Some(())
            })
    }

    fn data_type(&self) -> DataType<'_> {
        DataType::Register(self)
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = sub_history.get(diagnosis.culprit);
        let holder = match culprit.key() {
            Some(_) => "key",
            None => "register",
        };
        let held = either(&diagnosis.states, diagnosis.has_more_states);
        let outcome = self.outcome(culprit);
        Some(format!(
            "{outcome}, but the {holder} held {held} at that point"
        ))
    }

    fn evident_fault<'h>(
        &self,
        counterexample: &SubHistory<'h>,
        culprit: Operation<'h>,
        consistency: Consistency,
    ) -> Option<String> {
        let (op, result) = self.call(culprit);
        let needed = (self.state_before(&op, result.as_ref())).filter(|&it| it != self.first)?;
        let writes_it = |operation: &Operation<'_>| {
            let (op, result) = self.call(*operation);
            operation.scope_index() == culprit.scope_index()
                && self.state_after(&op, result.as_ref()) == Some(needed)
        };
        let whole = SubHistory::whole(counterexample.history);
        let mut writes = whole.iter().filter(writes_it).peekable();
        let when = match writes.peek() {
            None => "never written",
            Some(_) => "written only later",
        };
        let (outcome, shown) = (self.outcome(culprit), clip(self.values.display(needed)));
        (writes.all(|write| consistency.precedes(culprit, write)))
            .then(|| format!("{outcome}, but {shown} was {when}"))
    }

    fn is_nil_read(&self, operation: Operation<'_>) -> bool {
        self.call(operation) == (Op::Read, Some(Value::NULL))
    }
}
