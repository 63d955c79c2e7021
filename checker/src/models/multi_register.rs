//! Several registers, read and written by atomic transactions.

use std::borrow::Cow;

use foldhash::HashMap;
use linpoint_histories::{Json, Value, Values};

use super::reading::{Verbs, is_among, key_text, list, show_list};
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::explain::{Diagnosis, call_of, clip, either};
use crate::part::{Member, Part};
use crate::profile::Profile;
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["multi-register"],
    bind,
    profile: Profile::PLAIN,
};

struct MultiRegister<'h> {
    verbs: Verbs<()>,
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
        verbs: setup.verbs(&[((), &["txn", "transaction"])]),
        nil_reads_are_unknown: setup.model.nil_reads_are_unknown,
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
        let is_write = is_among(verb, &["write", "w"]);
        (is_write || is_among(verb, &["read", "r"])).then_some(Step {
            is_write,
            key,
            value,
        })
    };
    list(values, transaction)?.iter().map(step).collect()
}

impl Binding for MultiRegister<'_> {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        self.verbs.get(member)?;
        member.no_result()?;
        let planned = member.arg().and_then(|arg| steps(member.values(), arg));
        let planned = planned.ok_or_else(|| member.bad_arg(SHAPE))?;
        // The values read are in the result if it is an array, and else in the arg.
        let steps = match member
            .result()
            .filter(|&result| list(member.values(), result).is_some())
        {
            None => planned,
            Some(result) => {
                let outline =
                    |step: &Step| (step.is_write, step.key, step.is_write.then_some(step.value));
                let repeats =
                    |done: &Vec<Step>| done.iter().map(outline).eq(planned.iter().map(outline));
                let done = steps(member.values(), result).filter(repeats);
                done.ok_or_else(|| member.bad_result("its arg again, with the values read,"))?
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
                if member.is_pending() || (self.nil_reads_are_unknown && value.is_null()) {
                    continue;
                }
                read.push(value);
            }
            let first = self
                .named
                .get(&key_text(member.values(), key))
                .copied()
                .unwrap_or(self.others);
            accesses.push(Access {
                key,
                first,
                written,
            });
        }
        Ok((accesses, (!member.is_pending()).then_some(read)))
    }
}

impl Rules for MultiRegister<'_> {
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let (culprit, results) = (part.get(diagnosis.culprit), diagnosis.results());
        let (call, read) = (
            call_of(culprit),
            clip(self.describe_result(&self.call(culprit).1?)),
        );
        let others = either(&results, diagnosis.has_more_states);
        (!results.is_empty())
            .then(|| format!("{call} read {read}, but at that point it could only read {others}"))
    }

    fn is_nil_read(&self, member: Member<'_>) -> bool {
        self.call(member)
            .1
            .is_some_and(|read| read.contains(&Value::NULL))
    }
}
