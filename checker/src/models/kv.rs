//! The key-value store. Each key is a register, or with appends a string or a list.

use linpoint_histories::{Json, Value};

use super::reading::{Vocabulary, show_list};
use super::register::{self, Register, Verb};
use super::{Bound, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::part::Member;
use crate::{Effect, Spec};

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Read, &["get", "read"]),
    (Verb::Write, &["put", "write", "set", "insert"]),
    (Verb::Append, &["append"]),
    (Verb::Remove, &["remove", "delete"]),
    (Verb::Cas, &["cas"]),
];

pub(super) fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let history = setup.history;
    let unfit =
        setup.error("needs a string, an array or null as its `init` when there are appends");
    let register = Register::new(setup, VOCABULARY, true)?;
    if !register.verbs.mention(|verb| verb == Verb::Append) {
        return Ok(Box::new(register));
    }
    // Strings are joined. If anything else is appended or held, values are lists of what was appended.
    let is_text = |value| matches!(register.values.get(value), Json::String(_) | Json::Null);
    let is_list = |value| matches!(register.values.get(value), Json::List(_));
    let has_lists = is_list(register.first)
        || history.iter().any(|op| {
            op.arg().is_some_and(|arg| !is_text(arg)) || op.result().is_some_and(is_list)
        });
    let kv = Appendable {
        is_text: !has_lists,
        register,
    };
    kv.contents(kv.register.first).ok_or(unfit)?;
    Ok(Box::new(kv))
}

struct Appendable<'h> {
    register: Register<'h>,
    is_text: bool,
}

/// A key's value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Contents {
    Null,
    Text(String),
    List(Vec<Value>),
    /// A result that no state equals.
    Other(Value),
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Op {
    Get,
    /// Gives the old value, which is checked only for a `remove`.
    Put(Contents),
    Append(Value),
}

impl Appendable<'_> {
    fn contents(&self, value: Value) -> Option<Contents> {
        match self.register.values.get(value) {
            Json::Null => Some(Contents::Null),
            Json::String(text) if self.is_text => Some(Contents::Text(text.to_owned())),
            Json::List(items) if !self.is_text => Some(Contents::List(items.to_vec())),
            _ => None,
        }
    }
}

impl Spec for Appendable<'_> {
    type State = Contents;
    type Op = Op;
    type Ret = Contents;

    fn init(&self) -> Contents {
        self.contents(self.register.first).unwrap_or(Contents::Null)
    }

    fn step(&self, state: &mut Contents, op: &Op) -> Contents {
        let value = match op {
            Op::Get => return state.clone(),
            Op::Put(new) => return std::mem::replace(state, new.clone()),
            Op::Append(value) => *value,
        };
        match (&mut *state, self.register.values.get(value)) {
            (Contents::Text(text), Json::String(more)) => text.push_str(more),
            (Contents::List(items), _) => items.push(value),
            (_, Json::String(text)) if self.is_text => *state = Contents::Text(text.to_owned()),
            _ => *state = Contents::List(vec![value]),
        }
        Contents::Null
    }

    fn effect(&self, op: &Op, result: Option<&Contents>) -> Effect {
        match (op, result) {
            (Op::Get, _) => Effect::Reads,
            (Op::Put(_), None) => Effect::Overwrites,
            (Op::Put(_), Some(_)) => Effect::Other,
            (Op::Append(_), _) => Effect::Extends,
        }
    }

    fn state_before(&self, _: &Op, result: Option<&Contents>) -> Option<Contents> {
        result.cloned()
    }

    fn state_after(&self, op: &Op, _: Option<&Contents>) -> Option<Contents> {
        match op {
            Op::Put(new) => Some(new.clone()),
            _ => None,
        }
    }

    fn may_lead_to(&self, state: &Contents, _: &Op, result: &Contents) -> bool {
        match (state, result) {
            (Contents::Null, _) => true,
            (Contents::Text(start), Contents::Text(whole)) => whole.starts_with(start),
            (Contents::List(start), Contents::List(whole)) => whole.starts_with(start),
            _ => false,
        }
    }

    fn heap_bytes(&self, state: &Contents) -> Option<usize> {
        Some(match state {
            Contents::Text(text) => text.capacity(),
            Contents::List(items) => items.capacity() * size_of::<Value>(),
            Contents::Null | Contents::Other(_) => 0,
        })
    }

    fn describe_state(&self, state: &Contents) -> String {
        match state {
            Contents::Null => "null".to_owned(),
            Contents::Text(text) => serde_json::Value::from(text.as_str()).to_string(),
            Contents::List(items) => {
                show_list(items.iter().map(|&item| self.register.values.display(item)))
            }
            Contents::Other(value) => self.register.describe_state(value),
        }
    }

    fn describe_result(&self, result: &Contents) -> String {
        self.describe_state(result)
    }
}

impl Binding for Appendable<'_> {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let (op, result) = self.register.decode(member)?;
        let op = match op {
            register::Op::Read => Op::Get,
            register::Op::Write(value) if self.register.verbs.known(member) != Verb::Append => {
                let wanted = if self.is_text { "a string" } else { "an array" };
                Op::Put(self.contents(value).ok_or_else(|| {
                    member.bad_arg(&format!("{wanted}, since there are appends,"))
                })?)
            }
            register::Op::Write(value) if value.is_null() => {
                return Err(member.bad_arg("a value other than null"));
            }
            register::Op::Write(value) => Op::Append(value),
            register::Op::Cas(..) => return Err("`cas` cannot be mixed with `append`".to_owned()),
        };
        Ok((
            op,
            result.map(|value| self.contents(value).unwrap_or(Contents::Other(value))),
        ))
    }

    fn key(&self, member: Member<'_>, _: &Op) -> Option<u64> {
        member.key().map(Value::to_bits)
    }
}

impl Rules for Appendable<'_> {
    fn is_nil_read(&self, member: Member<'_>) -> bool {
        self.register.is_nil_read(member)
    }
}
