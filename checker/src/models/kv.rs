//! The key-value store. Each key is a register, or with appends a string or a list.

use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{History, Json, Value};

use super::appended_text::{self, Change, Piece};
use super::entry::{Bound, Entry};
use super::register::{self, Register};
use super::setup::Setup;
use crate::binding::commands::Commands;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::profile::{Profile, Purpose};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{clip, show_list};

pub(super) const MODEL: Entry = Entry {
    names: &["kv", "map"],
    bind,
    profile: Profile {
        has_keyed_arguments: true,
        purposes: &[
            ("put", Purpose::AddKey),
            ("replace", Purpose::AddKey),
            ("get-or-insert", Purpose::AddKey),
            ("remove", Purpose::RemoveKey),
            ("get", Purpose::ReadKey),
            ("insert", Purpose::Add),
            ("read", Purpose::ReadAll),
        ],
        container: Some(Vocabulary::KV),
        ..Profile::PLAIN
    },
};

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let history = setup.history;
    let unfit =
        setup.error("needs a string, an array or null as its `init` when there are appends");
    // In a Jepsen run on independent keys, such as lin-kv, each key is an object.
    let needs_keys = history.iter().any(|op| op.object().is_none());
    let register = Register::new(setup, Vocabulary::KV, needs_keys)?;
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
    for operation in SubHistory::whole(history).iter() {
        is_appended[operation.scope_index()] |= register.verbs.known(operation) == Verb::Append;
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
    /// Gives the old value, which is checked only for a `remove` or a `replace`.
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
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let (op, result) = self.register.decode(operation)?;
        let (holds_lists, is_plain) = (
            self.holds_lists[operation.scope_index()],
            !self.is_appended[operation.scope_index()],
        );
        let op = match op {
            register::Op::Read => Op::Get,
            register::Op::Cas(..) | register::Op::GetOrInsert(_) => {
                let name = clip(operation.name().escape_debug());
                return Err(format!("`{name}` cannot be mixed with `append`"));
            }
            register::Op::Write(value) => match (
                self.register.verbs.known(operation) == Verb::Append,
                self.contents(value),
                holds_lists,
            ) {
                (_, new, _) if is_plain => Op::Put(new),
                (true, _, true) => Op::Append(Contents::List(vec![value])),
                (true, more @ Contents::Text(_), false) => Op::Append(more),
                (false, new @ Contents::Null, _)
                | (false, new @ Contents::Text(_), false)
                | (false, new @ Contents::List(_), true) => Op::Put(new),
                (_, _, true) => {
                    return Err(operation.bad_arg("an array, since this key holds lists,"));
                }
                (_, _, false) => {
                    return Err(operation.bad_arg("a string, since this key holds strings,"));
                }
            },
        };
        Ok((op, result.map(|value| self.contents(value))))
    }

    fn key(&self, operation: Operation<'_>, _: &Op) -> Option<u64> {
        operation.key().map(Value::to_bits)
    }
}

impl Rules for Appendable<'_> {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let Register {
            verbs,
            values,
            first,
            ..
        } = &self.register;
        let mut scopes = translation.sub_history.iter().map(|it| it.scope_index());
        if scopes.clone().all(|scope| !self.is_appended[scope]) {
            return self.register.commands(translation);
        }
        if scopes.any(|scope| self.holds_lists[scope]) {
            return None;
        }
        appended_text::commands(translation, values, *first, |operation| {
            let (op, seen) = self.register.call(operation);
            let is_appended = verbs.known(operation) == Verb::Append;
            let piece = match op {
                register::Op::Write(value) => Some(Piece { value, is_appended }),
                _ => None,
            };
            Change { piece, seen }
        })
    }

    fn is_nil_read(&self, operation: Operation<'_>) -> bool {
        self.register.is_nil_read(operation)
    }
}
