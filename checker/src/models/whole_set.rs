//! The set as one partition, for histories that read all of it at once.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use linpoint_histories::vocabulary::Verb;
use linpoint_histories::{Value, Values};

use super::set_keys::Keys;
use crate::binding::commands::Commands;
use crate::binding::data_type::{AsWholeSet, DataType, SetAccess};
use crate::binding::reading::list;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::outcome::Consistency;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::{call_of, clip, show_list};

pub(super) struct WholeSet<'h> {
    pub(super) keys: Keys,
    pub(super) values: Cow<'h, Values>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Ret {
    Flag(bool),
    Members(Vec<Value>),
}

fn sorted(members: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut members: Vec<Value> = members.collect();
    members.sort_unstable_by_key(|member| member.to_bits());
    members
}

impl Spec for WholeSet<'_> {
    /// Sorted by bits.
    type State = Vec<Value>;
    type Op = (Verb, Value);
    type Ret = Ret;

    fn init(&self) -> Vec<Value> {
        sorted(self.keys.first_members.iter().copied())
    }

    fn step(&self, members: &mut Vec<Value>, op @ &(verb, key): &Self::Op) -> Ret {
        if verb == Verb::Read {
            return Ret::Members(members.clone());
        }
        let place = members.binary_search_by_key(&key.to_bits(), |member| member.to_bits());
        let mut is_member = place.is_ok();
        let result = self.keys.step(&mut is_member, op);
        match place {
            Ok(place) if !is_member => drop(members.remove(place)),
            Err(place) if is_member => {
                members.reserve_exact(1);
                members.insert(place, key);
            }
            _ => {}
        }
        Ret::Flag(result)
    }

    fn effect(&self, (verb, _): &Self::Op, result: Option<&Ret>) -> Effect {
        match (verb, result) {
            (Verb::Insert | Verb::Remove, None | Some(Ret::Flag(true))) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn state_before(&self, _: &Self::Op, result: Option<&Ret>) -> Option<Vec<Value>> {
        match result? {
            Ret::Members(members) => Some(members.clone()),
            Ret::Flag(_) => None,
        }
    }

    fn heap_bytes(&self, members: &Vec<Value>) -> Option<usize> {
        Some(members.capacity() * size_of::<Value>())
    }

    fn describe_state(&self, members: &Vec<Value>) -> String {
        show_list(members.iter().map(|&member| self.values.display(member)))
    }

    fn describe_result(&self, result: &Ret) -> String {
        match result {
            Ret::Flag(flag) => flag.to_string(),
            Ret::Members(members) => self.describe_state(members),
        }
    }
}

impl Binding for WholeSet<'_> {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        if self.keys.verbs.get(operation)? != Verb::Read {
            let (op, result) = self.keys.decode(operation)?;
            return Ok((op, result.map(Ret::Flag)));
        }
        operation.no_arg()?;
        let members = match operation
            .result()
            .and_then(|result| list(operation.values(), result))
        {
            None if !operation.is_pending() => {
                return Err(operation.bad_result("an array of the members"));
            }
            members => members.map(|members| Ret::Members(sorted(members.iter().copied()))),
        };
        Ok(((Verb::Read, Value::NULL), members))
    }
}

impl Rules for WholeSet<'_> {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        let mut keys = self.keys.first_members.clone();
        for operation in translation.sub_history.iter() {
            match self.access(operation) {
                SetAccess::Members(members) => keys.extend(members),
                _ if self.keys.verbs.known(operation) == Verb::Read => {}
                _ => keys.extend(operation.arg()),
            }
        }
        let keys = sorted(keys.into_iter());
        translation
            .with_values(&self.values)
            .each(&mut |command, operation| {
                if let SetAccess::Members(members) = self.access(operation) {
                    let members: HashSet<&Value> = members.iter().collect();
                    for key in &keys {
                        let membership = self.keys.membership(command, *key);
                        command.is(membership, members.contains(key).into());
                    }
                } else if self.keys.verbs.known(operation) != Verb::Read {
                    self.keys.write(command, operation);
                }
                Some(())
            })
    }

    fn data_type(&self) -> DataType<'_> {
        DataType::WholeSet(self)
    }

    /// All operations on a key that no read holds. Without them it stays out of the set, as each
    /// read found it.
    fn bundles(&self, sub_history: &SubHistory<'_>, _: Consistency) -> Vec<Vec<OpNumber>> {
        let mut held = self.keys.first_members.clone();
        let mut by_key: HashMap<Value, Vec<OpNumber>> = HashMap::default();
        for operation in sub_history.iter() {
            if let SetAccess::Members(members) = self.access(operation) {
                held.extend(members);
            } else if self.keys.verbs.known(operation) != Verb::Read {
                let key = operation.arg().unwrap_or_default();
                by_key.entry(key).or_default().push(operation.number);
            }
        }
        by_key.retain(|key, _| !held.contains(key));
        let mut bundles: Vec<_> = by_key.into_values().collect();
        bundles.sort_unstable();
        bundles
    }

    /// A whole set is too long to compare by eye, so this names a key that is lost or invented.
    fn evident_fault<'h>(
        &self,
        sub_history: &SubHistory<'h>,
        culprit: Operation<'h>,
        consistency: Consistency,
    ) -> Option<String> {
        let SetAccess::Members(members) = self.access(culprit) else {
            return None;
        };
        let whole = SubHistory::whole(sub_history.history);
        let updates = |verb| {
            whole.iter().filter(move |&operation| {
                self.keys.verbs.known(operation) == verb && operation.object() == culprit.object()
            })
        };
        let keys = |verb| {
            updates(verb)
                .filter_map(|operation| operation.arg())
                .collect::<HashSet<_>>()
        };
        let (inserted, removed, seen) = (
            keys(Verb::Insert),
            keys(Verb::Remove),
            HashSet::from_iter(members),
        );
        let (call, show) = (call_of(culprit), |key| clip(self.values.display(key)));
        if let Some(&key) = members
            .iter()
            .find(|key| !inserted.contains(key) && !self.keys.first_members.contains(key))
        {
            return Some(format!(
                "{call} returned {}, which was never inserted",
                show(key)
            ));
        }
        // A key that the counterexample shows is the better one to name.
        let is_insertion = |it: &Operation<'_>| {
            self.keys.verbs.known(*it) == Verb::Insert && it.object() == culprit.object()
        };
        let key = (sub_history.iter().filter(is_insertion))
            .chain(updates(Verb::Insert))
            .filter(|&insertion| consistency.precedes(insertion, culprit))
            .filter_map(|insertion| insertion.arg())
            .find(|key| !removed.contains(key) && !seen.contains(key))?;
        Some(format!(
            "{call} left out {}, which was inserted earlier and never removed",
            show(key)
        ))
    }
}

impl AsWholeSet for WholeSet<'_> {
    fn first_members(&self) -> &HashSet<Value> {
        &self.keys.first_members
    }

    fn only_grows(&self, sub_history: &SubHistory<'_>) -> bool {
        let is_removal = |operation| self.keys.verbs.known(operation) == Verb::Remove;
        !sub_history.iter().any(is_removal)
    }

    /// A removal shows nothing here.
    fn access<'a>(&self, operation: Operation<'a>) -> SetAccess<'a> {
        let key = operation.arg().unwrap_or_default();
        match (
            self.keys.verbs.known(operation),
            operation.result().map(Value::as_bool),
        ) {
            (Verb::Insert, None) => SetAccess::Offered(key),
            (Verb::Insert, Some(Some(true))) => SetAccess::Added(key),
            (Verb::Remove, _) | (_, None) => SetAccess::Idle,
            (Verb::Contains, Some(Some(false))) => SetAccess::Absent(key),
            (Verb::Insert | Verb::Contains, _) => SetAccess::Present(key),
            _ => SetAccess::Members(
                operation
                    .result()
                    .and_then(|result| list(operation.values(), result))
                    .unwrap_or_default(),
            ),
        }
    }
}
