//! Several registers, read and written by atomic transactions.

use std::borrow::Cow;

use foldhash::HashMap;
use linpoint_histories::vocabulary::{Verb, Vocabulary};
use linpoint_histories::{Json, Value, Values};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::reading::{Verbs, key_text, list};
use crate::binding::traits::{Binding, Call, Rules};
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
    /// The first value of the keys that `init` names, and of all others.
    named: HashMap<String, Value>,
    others: Value,
    nil_reads_are_unknown: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let init = setup.init.unwrap_or(Value::NULL);
    let (named, others) = match setup.values.get(init) {
        Json::Map(pairs) => (
            pairs
                .iter()
                .map(|&(key, value)| (key_text(&setup.values, key), value))
                .collect(),
            Value::NULL,
        ),
        _ => (HashMap::default(), init),
    };
    Ok(Box::new(MultiRegister {
        verbs: setup.verbs(Vocabulary::MULTI_REGISTER),
        nil_reads_are_unknown: setup.settings.nil_reads_are_unknown,
        values: setup.values,
        named,
        others,
    }))
}

/// One read or write of a transaction.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Access {
    key: Value,
    first: Value,
    written: Option<Value>,
}

impl Spec for MultiRegister<'_> {
    /// The keys that differ from their first values, sorted by bits.
    type State = Vec<(Value, Value)>;
    type Op = Vec<Access>;
    /// The values read.
    type Ret = Vec<Value>;

    fn init(&self) -> Self::State {
        Vec::new()
    }

    fn step(&self, state: &mut Self::State, accesses: &Vec<Access>) -> Vec<Value> {
        let mut read = Vec::new();
        for &Access {
            key,
            first,
            written,
        } in accesses
        {
            let place = state.binary_search_by_key(&key.to_bits(), |entry| entry.0.to_bits());
            match (written, place) {
                (None, _) => read.push(place.map_or(first, |place| state[place].1)),
                (Some(value), Ok(place)) if value == first => drop(state.remove(place)),
                (Some(value), Ok(place)) => state[place].1 = value,
                (Some(value), Err(_)) if value == first => {}
                (Some(value), Err(place)) => state.insert(place, (key, value)),
            }
        }
        read
    }

    fn effect(&self, accesses: &Vec<Access>, _: Option<&Vec<Value>>) -> Effect {
        match accesses.iter().all(|access| access.written.is_none()) {
            true => Effect::Reads,
            false => Effect::Other,
        }
    }

    fn heap_bytes(&self, state: &Self::State) -> Option<usize> {
        Some(state.capacity() * size_of::<(Value, Value)>())
    }

    fn describe_state(&self, state: &Self::State) -> String {
        let mut shown: std::collections::BTreeMap<_, _> = self
            .named
            .iter()
            .map(|(key, &value)| (key.clone(), value))
            .collect();
        shown.extend(
            state
                .iter()
                .map(|&(key, value)| (key_text(&self.values, key), value)),
        );
        show_list(
            shown
                .iter()
                .map(|(key, &value)| format!("{key}: {}", self.values.display(value))),
        )
    }

    fn describe_result(&self, read: &Vec<Value>) -> String {
        show_list(read.iter().map(|&value| self.values.display(value)))
    }
}

const SHAPE: &str = r#"[["read" or "write", key, value], ...]"#;

/// A read or write as a history gives it.
struct Step {
    is_write: bool,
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
        let is_write = Vocabulary::TRANSACTION_STEPS.verb(verb)? == Verb::Write;
        Some(Step {
            is_write,
            key,
            value,
        })
    };
    list(values, transaction)?.iter().map(step).collect()
}

impl Binding for MultiRegister<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        self.verbs.get(operation)?;
        operation.no_result()?;
        let planned = operation
            .arg()
            .and_then(|arg| steps(operation.values(), arg));
        let planned = planned.ok_or_else(|| operation.bad_arg(SHAPE))?;
        // The values read are in the result if it is an array, and else in the arg.
        let steps = match operation
            .result()
            .filter(|&result| list(operation.values(), result).is_some())
        {
            None => planned,
            Some(result) => {
                let outline =
                    |step: &Step| (step.is_write, step.key, step.is_write.then_some(step.value));
                let repeats =
                    |done: &Vec<Step>| done.iter().map(outline).eq(planned.iter().map(outline));
                let done = steps(operation.values(), result).filter(repeats);
                done.ok_or_else(|| operation.bad_result("its arg again, with the values read,"))?
            }
        };
        let (mut accesses, mut read) = (Vec::new(), Vec::new());
        for Step {
            is_write,
            key,
            value,
        } in steps
        {
            let written = is_write.then_some(value);
            if written.is_none() {
                if operation.is_pending() || (self.nil_reads_are_unknown && value.is_null()) {
                    continue;
                }
                read.push(value);
            }
            let first = self
                .named
                .get(&key_text(operation.values(), key))
                .copied()
                .unwrap_or(self.others);
            accesses.push(Access {
                key,
                first,
                written,
            });
        }
        Ok((accesses, (!operation.is_pending()).then_some(read)))
    }
}

impl Rules for MultiRegister<'_> {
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
        self.call(operation)
            .1
            .is_some_and(|read| read.contains(&Value::NULL))
    }
}
