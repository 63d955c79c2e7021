//! The counter.

use super::reading::{Verbs, Vocabulary, integer};
use super::{Bound, Entry, Setup};
use crate::binding::{Binding, Call, Rules};
use crate::part::Member;
use crate::profile::{Profile, Purpose};
use crate::{Effect, Spec};

pub(super) const MODEL: Entry = Entry {
    names: &["counter"],
    bind,
    profile: Profile {
        purposes: &[("read", Purpose::ReadAll)],
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone)]
enum Verb {
    Add,
    Read,
}

const VOCABULARY: Vocabulary<Verb> = &[
    (Verb::Add, &["add", "fetch-add"]),
    (Verb::Read, &["read", "get"]),
];

struct Counter {
    verbs: Verbs<Verb>,
    first: i128,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let first = setup
        .init
        .map_or(Some(0), |init| integer(&setup.values, init));
    let first = first.ok_or_else(|| setup.error("takes an integer as its `init`"))?;
    Ok(Box::new(Counter {
        verbs: setup.verbs(VOCABULARY),
        first,
    }))
}

impl Spec for Counter {
    type State = i128;
    /// The amount added. A read adds 0.
    type Op = i128;
    /// The count before.
    type Ret = i128;

    fn init(&self) -> i128 {
        self.first
    }

    fn step(&self, count: &mut i128, amount: &i128) -> i128 {
        std::mem::replace(count, *count + amount)
    }

    fn effect(&self, amount: &i128, _: Option<&i128>) -> Effect {
        if *amount == 0 {
            Effect::Reads
        } else {
            Effect::Other
        }
    }

    fn state_before(&self, _: &i128, before: Option<&i128>) -> Option<i128> {
        before.copied()
    }

    fn state_after(&self, amount: &i128, before: Option<&i128>) -> Option<i128> {
        Some(before? + amount)
    }
}

impl Binding for Counter {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        if let Verb::Read = self.verbs.get(member)? {
            member.no_arg()?;
            return Ok((0, member.integer_result()?));
        }
        let amount = member.arg().and_then(|arg| integer(member.values(), arg));
        let amount = amount.ok_or_else(|| member.bad_arg("an integer"))?;
        let is_checked = member.result().is_some_and(|result| !result.is_null());
        Ok((
            amount,
            if is_checked {
                member.integer_result()?
            } else {
                None
            },
        ))
    }
}

impl Rules for Counter {}
