//! The set as one cell, for histories that read all of it at once.

use std::borrow::Cow;

use foldhash::HashSet;
use linpoint_histories::{Value, Values};

use super::reading::{list, show_list};
use super::set::{Keys, Verb};
use crate::binding::{Binding, Call, Rules};
use crate::budget::{Meter, Stop};
use crate::explain::{call_of, clip};
use crate::job::Decision;
use crate::monitors::{self, growing_set::Sign};
use crate::part::{Member, Part};
use crate::search::View;
use crate::{Effect, Spec};

pub(super) struct WholeSet<'h> {
    pub(super) keys: Keys,
    pub(super) values: Cow<'h, Values>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Answer {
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
    type Ret = Answer;

    fn init(&self) -> Vec<Value> {
        sorted(self.keys.first_members.iter().copied())
    }

    fn step(&self, members: &mut Vec<Value>, op @ &(verb, key): &Self::Op) -> Answer {
        if verb == Verb::Read {
            return Answer::Members(members.clone());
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
        Answer::Flag(result)
    }

    fn effect(&self, (verb, _): &Self::Op, result: Option<&Answer>) -> Effect {
        match (verb, result) {
            (Verb::Insert | Verb::Remove, None | Some(Answer::Flag(true))) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn state_before(&self, _: &Self::Op, result: Option<&Answer>) -> Option<Vec<Value>> {
        match result? {
            Answer::Members(members) => Some(members.clone()),
            Answer::Flag(_) => None,
        }
    }

    fn heap_bytes(&self, members: &Vec<Value>) -> Option<usize> {
        Some(members.capacity() * size_of::<Value>())
    }

    fn describe_state(&self, members: &Vec<Value>) -> String {
        show_list(members.iter().map(|&member| self.values.display(member)))
    }

    fn describe_result(&self, result: &Answer) -> String {
        match result {
            Answer::Flag(flag) => flag.to_string(),
            Answer::Members(members) => self.describe_state(members),
        }
    }
}

impl Binding for WholeSet<'_> {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        if self.keys.verbs.get(member)? != Verb::Read {
            let (op, result) = self.keys.decode(member)?;
            return Ok((op, result.map(Answer::Flag)));
        }
        member.no_arg()?;
        let members = match member
            .result()
            .and_then(|result| list(member.values(), result))
        {
            None if !member.is_pending() => {
                return Err(member.bad_result("an array of the members"));
            }
            members => members.map(|members| Answer::Members(sorted(members.iter().copied()))),
        };
        Ok(((Verb::Read, Value::NULL), members))
    }
}

impl Rules for WholeSet<'_> {
    fn shortcut(
        &self,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        let shrinks = part
            .iter()
            .any(|member| self.keys.verbs.known(member) == Verb::Remove);
        if view != View::REAL_TIME || shrinks || !self.keys.first_members.is_empty() {
            return Ok(None);
        }
        meter.reserve(part.len() * 4 * monitors::BYTES_PER_OPERATION)?;
        Ok(monitors::if_exact(
            part,
            Some(monitors::growing_set::decide(part, |member| {
                self.sign(member)
            })),
        ))
    }

    /// A whole set is too long to compare by eye, so this names a key that is lost or invented.
    fn evident_fault(&self, part: &Part<'_>, culprit: Member<'_>) -> Option<String> {
        let Sign::Members(members) = self.sign(culprit) else {
            return None;
        };
        let whole = Part::whole(part.history);
        let updates = |verb| {
            whole.iter().filter(move |&member| {
                self.keys.verbs.known(member) == verb && member.object() == culprit.object()
            })
        };
        let keys = |verb| {
            updates(verb)
                .filter_map(|member| member.arg())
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
        let earlier = updates(Verb::Insert).filter(|insertion| insertion.ret < culprit.call);
        let key = earlier
            .filter_map(|insertion| insertion.arg())
            .find(|key| !removed.contains(key) && !seen.contains(key))?;
        Some(format!(
            "{call} left out {}, which was inserted earlier and never removed",
            show(key)
        ))
    }
}

impl WholeSet<'_> {
    /// A removal shows nothing here.
    fn sign<'a>(&self, member: Member<'a>) -> Sign<'a> {
        let key = member.arg().unwrap_or_default();
        match (
            self.keys.verbs.known(member),
            member.result().map(Value::as_bool),
        ) {
            (Verb::Insert, None) => Sign::Offered(key),
            (Verb::Insert, Some(Some(true))) => Sign::Added(key),
            (Verb::Remove, _) | (_, None) => Sign::Idle,
            (Verb::Contains, Some(Some(false))) => Sign::Absent(key),
            (Verb::Insert | Verb::Contains, _) => Sign::Present(key),
            (Verb::Read, _) => Sign::Members(
                member
                    .result()
                    .and_then(|result| list(member.values(), result))
                    .unwrap_or_default(),
            ),
        }
    }
}
