//! The set. Each key is a cell of its own, unless the history reads the whole set.

use foldhash::HashSet;
use linpoint_histories::Value;

use super::reading::{Verbs, Vocabulary};
use super::whole_set::WholeSet;
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::budget::{Meter, Stop};
use crate::explain::{Diagnosis, call_of, clip};
use crate::job::Decision;
use crate::monitors::{self, set::Demand};
use crate::part::{Member, Part};
use crate::profile::{Profile, Purpose};
use crate::search::View;
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["set"],
    bind,
    profile: Profile {
        checks_in_linear_time: true,
        purposes: &[
            ("insert", Purpose::AddKey),
            ("remove", Purpose::RemoveKey),
            ("contains", Purpose::ReadKey),
            ("read", Purpose::ReadAll),
        ],
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Verb {
    Insert,
    Remove,
    Contains,
    Read,
}

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Insert, &["insert", "add"]),
    (Verb::Remove, &["remove", "delete"]),
    (Verb::Contains, &["contains", "contains?", "member"]),
    (Verb::Read, &["read"]),
];

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let first_members = setup.first_members()?.into_iter().collect();
    let keys = Keys {
        verbs: setup.verbs(VOCABULARY),
        first_members,
    };
    Ok(match keys.verbs.mention(|verb| verb == Verb::Read) {
        true => Box::new(WholeSet {
            keys,
            values: setup.values,
        }),
        false => Box::new(keys),
    })
}

/// The set, one key at a time.
pub(super) struct Keys {
    pub(super) verbs: Verbs<Verb>,
    pub(super) first_members: HashSet<Value>,
}

impl Spec for Keys {
    /// Whether the key is in the set.
    type State = bool;
    type Op = (Verb, Value);
    type Ret = bool;

    fn init(&self) -> bool {
        false
    }

    #[inline]
    fn step(&self, is_member: &mut bool, (verb, _): &Self::Op) -> bool {
        match verb {
            Verb::Insert => !std::mem::replace(is_member, true),
            Verb::Remove => std::mem::replace(is_member, false),
            Verb::Contains | Verb::Read => *is_member,
        }
    }

    #[inline]
    fn partition(&self, (_, key): &Self::Op) -> Option<u64> {
        Some(key.to_bits())
    }

    fn effect(&self, (verb, _): &Self::Op, result: Option<&bool>) -> Effect {
        match (verb, result) {
            (Verb::Insert | Verb::Remove, None) => Effect::Overwrites,
            (Verb::Insert | Verb::Remove, Some(true)) => Effect::Other,
            _ => Effect::Reads,
        }
    }

    fn state_before(&self, (verb, _): &Self::Op, result: Option<&bool>) -> Option<bool> {
        result.map(|&result| result != (*verb == Verb::Insert))
    }

    fn state_after(&self, (verb, _): &Self::Op, _: Option<&bool>) -> Option<bool> {
        matches!(verb, Verb::Insert | Verb::Remove).then_some(*verb == Verb::Insert)
    }

    fn describe_state(&self, is_member: &bool) -> String {
        if *is_member { "present" } else { "absent" }.to_owned()
    }
}

impl Binding for Keys {
    #[inline]
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(member)?;
        let is_unchecked = verb != Verb::Contains && member.result().is_none();
        let result = if is_unchecked {
            None
        } else {
            member.bool_result()?
        };
        Ok(((verb, member.any_arg()?), result))
    }

    fn first_state(&self, (_, key): &Self::Op) -> bool {
        self.first_members.contains(key)
    }
}

impl Rules for Keys {
    fn shortcut(
        &self,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        if view != View::REAL_TIME || part.len() == 0 {
            return Ok(None);
        }
        meter.reserve(part.len() * monitors::BYTES_PER_OPERATION)?;
        let mut demands = Vec::with_capacity(part.len());
        for member in part.iter() {
            let (op, result) = self.call(member);
            // A pending insertion or removal matters only if it succeeds.
            let result = match result {
                None if op.0 == Verb::Contains => continue,
                None if !member.is_pending() => return Ok(None),
                result => result.unwrap_or(true),
            };
            let Member {
                call, ret, number, ..
            } = member;
            let (before, flips) = (
                result != (op.0 == Verb::Insert),
                result && op.0 != Verb::Contains,
            );
            demands.push(Demand {
                call,
                ret,
                number,
                before,
                flips,
            });
        }
        let is_member = self.first_state(&self.call(part.at(0)).0);
        Ok(monitors::if_exact(
            part,
            Some(monitors::set::decide(&demands, is_member)),
        ))
    }

    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = part.get(diagnosis.culprit);
        let (op, result) = self.call(culprit);
        let place = match self.state_before(&op, result.as_ref())? {
            true => "not in",
            false => "in",
        };
        let (call, key) = (call_of(culprit), clip(culprit.values().display(op.1)));
        Some(format!(
            "{call} returned {}, but {key} was {place} the set at that point",
            result?
        ))
    }
}
