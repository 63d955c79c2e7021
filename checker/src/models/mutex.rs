//! The mutex. Any thread may release it.

use super::reading::{Verbs, Vocabulary};
use super::{Bound, Entry, Setup};
use crate::Spec;
use crate::binding::{Binding, Call, Rules};
use crate::explain::{Diagnosis, call_of};
use crate::part::{Member, Part};
use crate::profile::Profile;

pub(super) const MODEL: Entry = Entry {
    names: &["mutex", "lock"],
    bind,
    profile: Profile {
        is_lock: true,
        ..Profile::PLAIN
    },
};

/// An operation is whether it leaves the mutex held.
const VOCABULARY: Vocabulary<bool> = &[
    (true, &["acquire", "lock"]),
    (false, &["release", "unlock"]),
];

struct Mutex(Verbs<bool>);

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    Ok(Box::new(Mutex(setup.verbs(VOCABULARY))))
}

impl Spec for Mutex {
    /// Whether it is held.
    type State = bool;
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
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let acquires = self.0.get(member)?;
        member.no_arg()?;
        Ok((acquires, member.no_result()?))
    }
}

impl Rules for Mutex {
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let culprit = part.get(diagnosis.culprit);
        let state = if self.0.known(culprit) {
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
