//! The compare-and-set register. It also serves as one key of a `kv` history without appends.

use std::borrow::Cow;

use linpoint_histories::{Value, Values};

use super::reading::{Verbs, Vocabulary};
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::budget::{Meter, Stop};
use crate::explain::{Diagnosis, call_of, clip, either};
use crate::job::Decision;
use crate::monitors::{self, register::Access};
use crate::part::{Member, Part};
use crate::profile::{Profile, Purpose};
use crate::search::View;
use crate::{CheckError, Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["register", "cas-register"],
    bind,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: &[("read", Purpose::ReadAll)],
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Verb {
    Read,
    Write,
    Cas,
    Remove,
    Append,
}

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Read, &["read", "get", "load"]),
    (Verb::Write, &["write", "put", "set", "store"]),
    (Verb::Cas, &["cas", "compare-and-set", "compare-and-swap"]),
];

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Read,
    /// Gives the old value, which is checked only for a `remove`.
    Write(Value),
    Cas(Value, Value),
}

pub(crate) struct Register<'h> {
    pub(super) verbs: Verbs<Verb>,
    pub(super) values: Cow<'h, Values>,
    pub(super) first: Value,
    needs_keys: bool,
    nil_reads_are_unknown: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    Ok(Box::new(Register::new(setup, VOCABULARY, false)?))
}

impl<'h> Register<'h> {
    pub(super) fn new(
        setup: Setup<'h, '_>,
        vocabulary: Vocabulary<Verb>,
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
            nil_reads_are_unknown: setup.model.nil_reads_are_unknown,
            values: setup.values,
        })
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
        }
    }

    #[inline]
    fn effect(&self, op: &Op, result: Option<&Value>) -> Effect {
        match (*op, result) {
            (Op::Read, _) => Effect::Reads,
            (Op::Write(_), None) => Effect::Overwrites,
            (Op::Write(new), Some(&old)) if old == new => Effect::Reads,
            (Op::Cas(old, new), _) if old == new || result == Some(&false.into()) => Effect::Reads,
            _ => Effect::Other,
        }
    }

    #[inline]
    fn state_before(&self, op: &Op, result: Option<&Value>) -> Option<Value> {
        match *op {
            Op::Read | Op::Write(_) => result.copied(),
            Op::Cas(old, _) => (result != Some(&false.into())).then_some(old),
        }
    }

    #[inline]
    fn state_after(&self, op: &Op, result: Option<&Value>) -> Option<Value> {
        match *op {
            Op::Read => None,
            Op::Write(new) => Some(new),
            Op::Cas(_, new) => (result != Some(&false.into())).then_some(new),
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
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(member)?;
        if self.needs_keys && member.key().is_none() {
            return Err(format!(
                "`{}` needs a `key`",
                clip(member.name().escape_debug())
            ));
        }
        Ok(match verb {
            Verb::Read => {
                member.no_arg()?;
                (
                    Op::Read,
                    member
                        .any_result()?
                        .filter(|value| !(self.nil_reads_are_unknown && value.is_null())),
                )
            }
            Verb::Write | Verb::Append => {
                member.no_result()?;
                (Op::Write(member.any_arg()?), None)
            }
            Verb::Cas => {
                let [old, new] = member.list_arg("[old, new]")?;
                (Op::Cas(old, new), member.bool_result()?.map(Value::from))
            }
            Verb::Remove => {
                member.no_arg()?;
                (Op::Write(self.first), member.result())
            }
        })
    }

    #[inline]
    fn key(&self, member: Member<'_>, _: &Op) -> Option<u64> {
        member.key().map(Value::to_bits)
    }
}

impl Rules for Register<'_> {
    fn shortcut(
        &self,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        if view != View::REAL_TIME {
            return Ok(None);
        }
        meter.reserve(part.len() * monitors::BYTES_PER_OPERATION)?;
        let access = |member: Member<'_>| match self.call(member) {
            (op, result)
                if member.is_pending() && self.effect(&op, result.as_ref()) == Effect::Reads =>
            {
                Access::Idle
            }
            (Op::Read, result) => result.map_or(Access::Avoid(None), Access::Read),
            // A `remove` writes the first value again, so the monitor declines it.
            (Op::Write(new), _) => Access::Write(new),
            (Op::Cas(old, _), Some(result)) if result == false.into() => Access::Avoid(Some(old)),
            (Op::Cas(old, new), _) if old == new => Access::Read(old),
            (Op::Cas(old, new), _) => Access::Swap { old, new },
        };
        Ok(monitors::if_exact(
            part,
            monitors::register::decide(part, self.first, access, meter)?,
        ))
    }

    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = part.get(diagnosis.culprit);
        let (op, result) = self.call(culprit);
        let holder = if culprit.key().is_some() {
            "key"
        } else {
            "register"
        };
        let (call, held) = (
            call_of(culprit),
            either(&diagnosis.states, diagnosis.has_more_states),
        );
        let Some(needed) = self.state_before(&op, result.as_ref()) else {
            return Some(format!(
                "{call} failed, but the {holder} held {held} at that point"
            ));
        };
        let shown = clip(self.values.display(needed));
        let outcome = match op {
            Op::Cas(..) => "succeeded".to_owned(),
            _ => format!("returned {shown}"),
        };
        let whole = Part::whole(part.history);
        let writes_it = |member: &Member<'_>| {
            let (op, result) = self.call(*member);
            member.scope_index() == culprit.scope_index()
                && self.state_after(&op, result.as_ref()) == Some(needed)
        };
        let mut writes = whole.iter().filter(writes_it).peekable();
        if needed != self.first {
            let when = if writes.peek().is_none() {
                "never written"
            } else {
                "written only later"
            };
            if writes.all(|write| culprit.precedes(write)) {
                return Some(format!("{call} {outcome}, but {shown} was {when}"));
            }
        }
        Some(format!(
            "{call} {outcome}, but the {holder} held {held} at that point"
        ))
    }

    fn is_nil_read(&self, member: Member<'_>) -> bool {
        self.call(member) == (Op::Read, Some(Value::NULL))
    }
}
