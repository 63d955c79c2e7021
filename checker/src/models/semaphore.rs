//! The counting semaphore. A release always adds a permit.

use linpoint_histories::vocabulary::{Verb, Vocabulary};

use super::entry::{Bound, Entry};
use super::permits::{self, Lock, Permits};
use super::setup::Setup;
use crate::binding::commands::Commands;
use crate::binding::holds::{self, Change};
use crate::binding::reading::{Verbs, integer};
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::Consistency;
use crate::types::profile::Profile;
use crate::types::spec::Spec;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};
use crate::types::text::call_of;

pub(super) const MODEL: Entry = Entry {
    names: &["semaphore"],
    bind,
    profile: Profile {
        has_waiting: true,
        ..Profile::PLAIN
    },
};

struct Semaphore {
    verbs: Verbs,
    permits: i128,
}

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    let permits = match setup.init {
        Some(init) => integer(&setup.values, init).filter(|&permits| permits >= 0),
        None => setup.settings.capacity.map(i128::from),
    };
    let permits = permits
        .ok_or_else(|| setup.error("needs its number of permits, as `capacity` or `init`"))?;
    let (verbs, lock) = (setup.verbs(Vocabulary::SEMAPHORE), Lock::Semaphore(permits));
    let has_counts = (setup.history.iter()).any(|op| op.arg().is_some_and(|arg| !arg.is_null()));
    match has_counts || verbs.mention(permits::is_try) {
        true => Ok(Box::new(Permits { verbs, lock })),
        false => Ok(Box::new(Semaphore { verbs, permits })),
    }
}

impl Spec for Semaphore {
    /// The free permits.
    type State = i128;
    /// The change to their number.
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
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let change = match self.verbs.get(operation)? {
            Verb::Acquire => -1,
            _ => 1,
        };
        operation.no_arg()?;
        Ok((change, operation.no_result()?))
    }
}

impl Rules for Semaphore {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        Lock::Semaphore(self.permits).commands(translation, &self.verbs)
    }

    fn bundles(
        &self,
        sub_history: &SubHistory<'_>,
        consistency: Consistency,
    ) -> Vec<Vec<OpNumber>> {
        holds::bundles(sub_history, consistency, |operation| {
            match self.verbs.known(operation) {
                Verb::Acquire => Change::Acquires(()),
                _ => Change::Releases(()),
            }
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        Some(format!(
            "{} returned, but no permit was free",
            call_of(sub_history.get(diagnosis.culprit))
        ))
    }
}
