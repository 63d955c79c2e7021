//! The counter.

use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::setup::Setup;
use crate::binding::commands::{Commands, Name};
use crate::binding::reading::{Verbs, integer};
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::profile::{Profile, Purpose};
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

pub(super) const MODEL: Entry = Entry {
    names: &["counter"],
    bind,
    profile: Profile {
        purposes: &[("read", Purpose::ReadAll), ("get", Purpose::ReadKey)],
        ..Profile::PLAIN
    },
};

struct Counter {
    verbs: Verbs,
    first: i128,
    /// Whether no negative amount is added.
    only_grows: bool,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_capacity()?;
    let first = setup
        .init
        .map_or(Some(0), |init| integer(&setup.values, init));
    let first = first.ok_or_else(|| setup.error("takes an integer as its `init`"))?;
    Ok(Box::new(Counter {
        verbs: setup.verbs(Vocabulary::COUNTER),
        first,
        only_grows: (setup.history.iter()).all(|op| {
            op.arg()
                .and_then(|arg| integer(&setup.values, arg))
                .is_none_or(|amount| amount >= 0)
        }),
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
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        if let Verb::Read = self.verbs.get(operation)? {
            operation.no_arg()?;
            return Ok((0, operation.integer_result()?));
        }
        let amount = operation
            .arg()
            .and_then(|arg| integer(operation.values(), arg));
        let amount = amount.ok_or_else(|| operation.bad_arg("an integer"))?;
        let is_checked = operation.result().is_some_and(|result| !result.is_null());
        Ok((
            amount,
            if is_checked {
                operation.integer_result()?
            } else {
                None
            },
        ))
    }

    fn has_passed(&self, count: &i128, (_, before): &Call<Self>) -> bool {
        self.only_grows && before.is_some_and(|before| before < *count)
    }
}

impl Rules for Counter {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        translation.each(&mut |command, operation| {
            let (amount, before) = self.call(operation);
            let count = command.number(Name::Plain("the count"), self.first);
            if let Some(before) = before {
                command.within(count, before..=before);
            }
            command.add(count, amount);
            Some(())
        })
    }
}
