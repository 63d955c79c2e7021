//! The counting semaphore. A release always adds a permit.

use super::reading::{Verbs, Vocabulary, integer};
use super::{Bound, Entry, Setup};
use crate::Spec;
use crate::binding::{Binding, Call, Rules};
use crate::explain::{Diagnosis, call_of};
use crate::part::{Member, Part};
use crate::profile::Profile;

pub(super) const MODEL: Entry = Entry {
    names: &["semaphore"],
    bind,
    profile: Profile::PLAIN,
};

/// An operation is its change to the number of permits.
const VOCABULARY: Vocabulary<i8> = &[
    (-1, &["acquire", "p", "wait", "down"]),
    (1, &["release", "v", "signal", "up"]),
];

struct Semaphore {
    verbs: Verbs<i8>,
    permits: i128,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let permits = match setup.init {
        Some(init) => integer(&setup.values, init).filter(|&permits| permits >= 0),
        None => setup.model.capacity().map(i128::from),
    };
    let permits = permits
        .ok_or_else(|| setup.error("needs its number of permits, as `capacity` or `init`"))?;
    Ok(Box::new(Semaphore {
        verbs: setup.verbs(VOCABULARY),
        permits,
    }))
}

impl Spec for Semaphore {
    /// The free permits.
    type State = i128;
    type Op = i8;
    type Ret = ();

    fn init(&self) -> i128 {
        self.permits
    }

    fn step(&self, free: &mut i128, change: &i8) {
        *free += i128::from(*change);
    }

    fn blocks(&self, free: &i128, change: &i8) -> bool {
        free + i128::from(*change) < 0
    }

    fn describe_state(&self, free: &i128) -> String {
        format!("{free} free")
    }
}

impl Binding for Semaphore {
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let change = self.verbs.get(member)?;
        member.no_arg()?;
        Ok((change, member.no_result()?))
    }
}

impl Rules for Semaphore {
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        Some(format!(
            "{} returned, but no permit was free",
            call_of(part.get(diagnosis.culprit))
        ))
    }
}
