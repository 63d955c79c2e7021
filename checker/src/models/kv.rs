//! The key-value store. Each key is a register, or with appends a string or a list.

use linpoint_histories::{History, Json, Value};

use super::reading::{Vocabulary, show_list};
use super::register::{self, Register, Verb};
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::part::{Member, Part};
use crate::profile::{Profile, Purpose};
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["kv", "map"],
    bind,
    profile: Profile {
        has_keyed_arguments: true,
        purposes: &[
            ("put", Purpose::AddKey),
            ("remove", Purpose::RemoveKey),
            ("get", Purpose::ReadKey),
        ],
        ..Profile::PLAIN
    },
};

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Read, &["get", "read"]),
    (Verb::Write, &["put", "write", "set", "insert"]),
    (Verb::Append, &["append"]),
    (Verb::Remove, &["remove", "delete"]),
    (Verb::Cas, &["cas"]),
];

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let history = setup.history;
    let unfit =
        setup.error("needs a string, an array or null as its `init` when there are appends");
    let register = Register::new(setup, VOCABULARY, true)?;
    if !register.verbs.mention(|verb| verb == Verb::Append) {
        return Ok(Box::new(register));
    }
    let holds_lists = match register.values.get(register.first) {
        Json::String(_) => vec![false; history.scope_count()],
        Json::List(_) => vec![true; history.scope_count()],
        Json::Null => find_lists(history),
        _ => return Err(unfit),
    };
    let mut is_appended = vec![false; history.scope_count()];
    for member in Part::whole(history).iter() {
        is_appended[member.scope_index()] |= register.verbs.known(member) == Verb::Append;
    }
    Ok(Box::new(Appendable {
        register,
        is_appended,
        holds_lists,
    }))
}

/// Whether each key that starts as null holds lists: if something other than a string is put or
/// appended, or else if it is read as a list and never as a string.
fn find_lists(history: &History) -> Vec<bool> {
    let is_text = |value| matches!(history.values().get(value), Json::String(_));
    let is_list = |value| matches!(history.values().get(value), Json::List(_));
    let mut signs = vec![[false; 3]; history.scope_count()];
    for op in history.iter() {
        let [gets_other, gives_list, gives_text] = &mut signs[op.scope_index()];
        *gets_other |= op.arg().is_some_and(|arg| !arg.is_null() && !is_text(arg));
        *gives_list |= op.result().is_some_and(is_list);
        *gives_text |= op.arg().is_none_or(Value::is_null) && op.result().is_some_and(is_text);
    }
    signs
        .into_iter()
        .map(|[gets_other, gives_list, gives_text]| gets_other || (gives_list && !gives_text))
        .collect()
}

struct Appendable<'h> {
    register: Register<'h>,
    /// For each object and key, whether anything is appended to it, and whether it is then a list
    /// of what was appended rather than a joined string.
    is_appended: Vec<bool>,
    holds_lists: Vec<bool>,
}

/// A key's value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Contents {
    Null,
    Text(String),
    List(Vec<Value>),
    /// Any other value, which nothing is appended to.
    Other(Value),
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Op {
    Get,
    /// Gives the old value, which is checked only for a `remove`.
    Put(Contents),
    Append(Contents),
}

impl Appendable<'_> {
    fn contents(&self, value: Value) -> Contents {
        match self.register.values.get(value) {
            Json::Null => Contents::Null,
            Json::String(text) => Contents::Text(text.to_owned()),
            Json::List(items) => Contents::List(items.to_vec()),
            _ => Contents::Other(value),
        }
    }
}

impl Spec for Appendable<'_> {
    type State = Contents;
    type Op = Op;
    type Ret = Contents;

    fn init(&self) -> Contents {
        self.contents(self.register.first)
    }

    fn step(&self, state: &mut Contents, op: &Op) -> Contents {
        match (op, &mut *state) {
            (Op::Get, _) => return state.clone(),
            (Op::Put(new), _) => return std::mem::replace(state, new.clone()),
            (Op::Append(Contents::Text(more)), Contents::Text(text)) => text.push_str(more),
            (Op::Append(Contents::List(more)), Contents::List(items)) => items.extend(more),
            // The state is null: `decode` lets nothing of the other kind into a key.
            (Op::Append(more), _) => *state = more.clone(),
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
            _ => state == result,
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
        let (holds_lists, is_plain) = (
            self.holds_lists[member.scope_index()],
            !self.is_appended[member.scope_index()],
        );
        let op = match op {
            register::Op::Read => Op::Get,
            register::Op::Cas(..) => return Err("`cas` cannot be mixed with `append`".to_owned()),
            register::Op::Write(value) => match (
                self.register.verbs.known(member) == Verb::Append,
                self.contents(value),
                holds_lists,
            ) {
                (_, new, _) if is_plain => Op::Put(new),
                (true, _, true) => Op::Append(Contents::List(vec![value])),
                (true, more @ Contents::Text(_), false) => Op::Append(more),
                (false, new @ Contents::Null, _)
                | (false, new @ Contents::Text(_), false)
                | (false, new @ Contents::List(_), true) => Op::Put(new),
                (_, _, true) => return Err(member.bad_arg("an array, since this key holds lists,")),
                (_, _, false) => {
                    return Err(member.bad_arg("a string, since this key holds strings,"));
                }
            },
        };
        Ok((op, result.map(|value| self.contents(value))))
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
