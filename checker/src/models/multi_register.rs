//! Several registers, read, written and appended to by atomic transactions.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{History, Json, Value, Values};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::data_type::{AsLists, DataType, ListStep};
use crate::binding::reading::{Verbs, key_text, list};
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::profile::Profile;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::{call_of, clip, either, show_list};

pub(super) const MODEL: Entry = Entry {
    names: &["multi-register"],
    bind,
    profile: Profile::PLAIN,
};

struct MultiRegister<'h> {
    verbs: Verbs,
    values: Cow<'h, Values>,
    /// The first value of the keys that `init` names.
    named: HashMap<String, Value>,
    keys: HashMap<Value, Key>,
    has_appends: bool,
    nil_reads_are_unknown: bool,
}

/// What the whole history shows of one key.
struct Key {
    first: Value,
    is_appended: bool,
    is_written: bool,
}

impl Key {
    /// Whether null is the empty list. Tests read a new key as either, and its appends may all have
    /// failed.
    fn holds_lists(&self) -> bool {
        self.is_appended || !self.is_written && self.first.is_null()
    }

    fn contents(&self, value: Value, values: &Values) -> Contents {
        match list(values, value).filter(|_| self.holds_lists()) {
            Some([]) => Contents::Plain(Value::NULL),
            Some(items) => Contents::List(Arc::new(items.to_vec())),
            None => Contents::Plain(value),
        }
    }
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let (values, init) = (&*setup.values, setup.init.unwrap_or(Value::NULL));
    let (named, others) = match values.get(init) {
        Json::Map(pairs) => {
            let named = pairs
                .iter()
                .map(|&(key, value)| (key_text(values, key), value));
            (named.collect(), Value::NULL)
        }
        _ => (HashMap::default(), init),
    };
    let first = |key| *named.get(&key_text(values, key)).unwrap_or(&others);
    let keys = find_keys(setup.history, first);
    if keys
        .values()
        .any(|key| key.is_appended && !is_appendable(values, key.first))
    {
        return Err(
            setup.error("needs an array or null as the `init` of a key that is appended to")
        );
    }
    Ok(Box::new(MultiRegister {
        verbs: setup.verbs(Vocabulary::MULTI_REGISTER),
        nil_reads_are_unknown: setup.settings.nil_reads_are_unknown,
        has_appends: keys.values().any(|key| key.is_appended),
        values: setup.values,
        named,
        keys,
    }))
}

/// An operation that does not fit is passed over here, and refused when it is decoded.
fn find_keys(history: &History, first: impl Fn(Value) -> Value) -> HashMap<Value, Key> {
    let mut keys = HashMap::default();
    let transactions = history
        .iter()
        .filter_map(|op| steps(history.values(), op.arg()?));
    for step in transactions.flatten() {
        let key = keys.entry(step.key).or_insert_with(|| Key {
            first: first(step.key),
            is_appended: false,
            is_written: false,
        });
        key.is_appended |= step.verb == Verb::Append;
        key.is_written |= step.verb == Verb::Write;
    }
    keys
}

fn is_appendable(values: &Values, value: Value) -> bool {
    matches!(values.get(value), Json::Null | Json::List(_))
}

/// A key's value. Each has one form, so that equal states are found to be equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Contents {
    Plain(Value),
    /// A list that is not empty, in a key that holds lists. States share it until one appends.
    List(Arc<Vec<Value>>),
}

/// One step of a transaction.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Access {
    key: Value,
    first: Contents,
    action: Action,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Action {
    Read,
    Write(Contents),
    Append(Value),
}

impl Spec for MultiRegister<'_> {
    /// The keys that differ from their first values, sorted by bits.
    type State = Vec<(Value, Contents)>;
    type Op = Vec<Access>;
    /// The values read.
    type Ret = Vec<Contents>;

    fn init(&self) -> Self::State {
        Vec::new()
    }

    fn step(&self, state: &mut Self::State, accesses: &Vec<Access>) -> Vec<Contents> {
        let mut read = Vec::new();
        for Access { key, first, action } in accesses {
            let found = state.binary_search_by_key(&key.to_bits(), |entry| entry.0.to_bits());
            if *action == Action::Read {
                read.push(found.map_or(first, |place| &state[place].1).clone());
                continue;
            }
            let place = found.unwrap_or_else(|place| {
                state.insert(place, (*key, first.clone()));
                place
            });
            match (action, &mut state[place].1) {
                (Action::Write(new), held) => held.clone_from(new),
                (Action::Append(value), Contents::List(items)) => Arc::make_mut(items).push(*value),
                // It holds null: nothing else that is no list gets into a key that is appended to.
                (Action::Append(value), held) => *held = Contents::List(Arc::new(vec![*value])),
                (Action::Read, _) => {}
            }
            if state[place].1 == *first {
                state.remove(place);
            }
        }
        read
    }

    fn effect(&self, accesses: &Vec<Access>, _: Option<&Vec<Contents>>) -> Effect {
        match accesses.iter().all(|access| access.action == Action::Read) {
            true => Effect::Reads,
            false => Effect::Other,
        }
    }

    fn heap_bytes(&self, state: &Self::State) -> Option<usize> {
        // A list is counted by the state that made it, which is then its only owner.
        let own_lists = state.iter().map(|(_, contents)| match contents {
            Contents::List(items) if Arc::strong_count(items) == 1 => {
                size_of::<(usize, usize, Vec<Value>)>() + items.capacity() * size_of::<Value>()
            }
            _ => 0,
        });
        Some(state.capacity() * size_of::<(Value, Contents)>() + own_lists.sum::<usize>())
    }

    fn describe_state(&self, state: &Self::State) -> String {
        let named = self.named.iter();
        let named = named.map(|(key, &value)| (key.clone(), self.show(&Contents::Plain(value))));
        let changed =
            (state.iter()).map(|(key, held)| (key_text(&self.values, *key), self.show(held)));
        let shown: std::collections::BTreeMap<_, _> = named.chain(changed).collect();
        show_list(shown.iter().map(|(key, value)| format!("{key}: {value}")))
    }

    fn describe_result(&self, read: &Vec<Contents>) -> String {
        show_list(read.iter().map(|contents| self.show(contents)))
    }
}

const SHAPE: &str = r#"[["read", "write" or "append", key, value], ...]"#;

/// A step as a history gives it.
struct Step {
    verb: Verb,
    key: Value,
    value: Value,
}

fn steps(values: &Values, transaction: Value) -> Option<Vec<Step>> {
    let step = |&step: &Value| {
        let &[verb, key, value] = list(values, step)? else {
            return None;
        };
        let Json::String(verb) = values.get(verb) else {
            return None;
        };
        let verb = Vocabulary::TRANSACTION_STEPS.verb(verb)?;
        Some(Step { verb, key, value })
    };
    list(values, transaction)?.iter().map(step).collect()
}

impl MultiRegister<'_> {
    fn show(&self, contents: &Contents) -> String {
        match contents {
            Contents::Plain(value) => self.values.display(*value).to_string(),
            Contents::List(items) => show_list(items.iter().map(|&it| self.values.display(it))),
        }
    }

    /// A transaction's steps, without the reads that are not to be checked.
    fn checked_steps(&self, operation: Operation<'_>) -> Result<Vec<Step>, String> {
        let values = operation.values();
        let planned = operation.arg().and_then(|arg| steps(values, arg));
        let mut done = planned.ok_or_else(|| operation.bad_arg(SHAPE))?;
        // The values read are in the result if it is an array, and else in the arg.
        if let Some(result) = operation.result().filter(|&it| list(values, it).is_some()) {
            let outline =
                |it: &Step| (it.verb, it.key, (it.verb != Verb::Read).then_some(it.value));
            let repeats = |it: &Vec<Step>| it.iter().map(outline).eq(done.iter().map(outline));
            let repeated = steps(values, result).filter(repeats);
            done = repeated
                .ok_or_else(|| operation.bad_result("its arg again, with the values read,"))?;
        }
        let is_unknown =
            |read: Value| operation.is_pending() || self.nil_reads_are_unknown && read.is_null();
        done.retain(|step| step.verb != Verb::Read || !is_unknown(step.value));
        Ok(done)
    }
}

impl Binding for MultiRegister<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        self.verbs.get(operation)?;
        operation.no_result()?;
        let (mut accesses, mut read) = (Vec::new(), Vec::new());
        for Step { verb, key, value } in self.checked_steps(operation)? {
            let known = &self.keys[&key];
            let contents = |value| known.contents(value, &self.values);
            let action = match verb {
                Verb::Read => {
                    read.push(contents(value));
                    Action::Read
                }
                Verb::Append => Action::Append(value),
                _ if known.is_appended && !is_appendable(&self.values, value) => {
                    let key = clip(self.values.display(key));
                    return Err(format!(
                        "key {key} is appended to, so only an array or null can be written to it"
                    ));
                }
                _ => Action::Write(contents(value)),
            };
            let first = contents(known.first);
            accesses.push(Access { key, first, action });
        }
        Ok((accesses, (!operation.is_pending()).then_some(read)))
    }
}

impl AsLists for MultiRegister<'_> {
    fn steps(&self, operation: Operation<'_>) -> Option<Vec<ListStep>> {
        let on_list = |Step { verb, key, value }| {
            let known = &self.keys[&key];
            let starts_empty =
                known.contents(known.first, &self.values) == Contents::Plain(Value::NULL);
            let is_append = verb == Verb::Append;
            (verb != Verb::Write && known.holds_lists() && starts_empty).then_some(ListStep {
                key,
                value,
                is_append,
            })
        };
        self.checked_steps(operation)
            .ok()?
            .into_iter()
            .map(on_list)
            .collect()
    }
}

impl Rules for MultiRegister<'_> {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        translation
            .with_values(&self.values)
            .each(&mut |command, operation| {
                for Step { verb, key, value } in self.checked_steps(operation).ok()? {
                    let known = self.keys.get(&key).filter(|key| !key.is_appended)?;
                    // A key that is only ever null may be read as an empty list.
                    let plain = |value| match known.contents(value, &self.values) {
                        Contents::Plain(value) => value,
                        Contents::List(_) => value,
                    };
                    let register = command.register(Name::Keyed("key", key), plain(known.first));
                    match verb {
                        Verb::Read => command.is(register, plain(value)),
                        _ => command.set(register, value),
                    }
                }
                Some(())
            })
    }

    fn data_type(&self) -> DataType<'_> {
        match self.has_appends {
            true => DataType::Lists(self),
            false => DataType::Other,
        }
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let (culprit, results) = (sub_history.get(diagnosis.culprit), diagnosis.results());
        let (call, read) = (
            call_of(culprit),
            clip(self.describe_result(&self.call(culprit).1?)),
        );
        let others = either(&results, diagnosis.has_more_states);
        (!results.is_empty())
            .then(|| format!("{call} read {read}, but at that point it could only read {others}"))
    }

    fn is_nil_read(&self, operation: Operation<'_>) -> bool {
        let is_nil_read = |step: &Step| {
            step.verb == Verb::Read && step.value.is_null() && !self.keys[&step.key].is_appended
        };
        (self.checked_steps(operation)).is_ok_and(|steps| steps.iter().any(is_nil_read))
    }
}
