//! The mutex. Any thread may release it.

use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::permits::{self, Lock, Permits};
use super::setup::Setup;
use crate::binding::commands::Commands;
use crate::binding::holds::{self, Change};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::Consistency;
use crate::types::profile::Profile;
use crate::types::spec::Spec;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::call_of;

pub(super) const MODEL: Entry = Entry {
    names: &["mutex", "lock"],
    bind,
    profile: Profile {
        is_lock: true,
        has_waiting: true,
        ..Profile::PLAIN
    },
};

struct Mutex(Verbs);

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    let (verbs, lock) = (setup.verbs(Vocabulary::MUTEX), Lock::Mutex);
    match verbs.mention(permits::is_try) {
        true => Ok(Box::new(Permits { verbs, lock })),
        false => Ok(Box::new(Mutex(verbs))),
    }
}

impl Spec for Mutex {
    /// Whether it is held.
    type State = bool;
    /// Whether it acquires.
    type Op = bool;
    type Ret = ();

    fn init(&self) -> bool {
        false
    }

    fn step(&self, is_held: &mut bool, acquires: &bool) {
        *is_held = *acquires;
    }

    fn blocks(&self, is_held: &bool, acquires: &bool) -> bool {
        is_held == acquires
    }

    fn state_before(&self, acquires: &bool, _: Option<&()>) -> Option<bool> {
        Some(!acquires)
    }

    fn state_after(&self, acquires: &bool, _: Option<&()>) -> Option<bool> {
        Some(*acquires)
    }

    fn describe_state(&self, is_held: &bool) -> String {
        if *is_held { "held" } else { "free" }.to_owned()
    }
}

impl Binding for Mutex {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let acquires = self.0.get(operation)? == Verb::Acquire;
        operation.no_arg()?;
        Ok((acquires, operation.no_result()?))
    }
}

impl Rules for Mutex {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        Lock::Mutex.commands(translation, &self.0)
    }

    fn bundles(
        &self,
        sub_history: &SubHistory<'_>,
        consistency: Consistency,
    ) -> Vec<Vec<OpNumber>> {
        holds::bundles(sub_history, consistency, |operation| {
            match self.0.known(operation) {
                Verb::Acquire => Change::Acquires(()),
                _ => Change::Releases(()),
            }
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = sub_history.get(diagnosis.culprit);
        let state = if self.0.known(culprit) == Verb::Acquire {
            "still held"
        } else {
            "not held"
        };
        Some(format!(
            "{} returned, but the mutex was {state}",
            call_of(culprit)
        ))
    }
}
