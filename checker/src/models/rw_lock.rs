//! The reader-writer lock: many readers or one writer.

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
use crate::types::text::{call_of, either};

pub(super) const MODEL: Entry = Entry {
    names: &["rw-lock"],
    bind,
    profile: Profile {
        has_waiting: true,
        ..Profile::PLAIN
    },
};

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
enum Holders {
    Readers(u32),
    Writer,
}

const FREE: Holders = Holders::Readers(0);

struct RwLock(Verbs);

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    let (verbs, lock) = (setup.verbs(Vocabulary::RW_LOCK), Lock::ReaderWriter);
    match verbs.mention(permits::is_try) {
        true => Ok(Box::new(Permits { verbs, lock })),
        false => Ok(Box::new(RwLock(verbs))),
    }
}

fn after(holders: Holders, op: Verb) -> Option<Holders> {
    match (holders, op) {
        (Holders::Readers(count), Verb::ReadLock) => Some(Holders::Readers(count + 1)),
        (Holders::Readers(count @ 1..), Verb::ReadUnlock) => Some(Holders::Readers(count - 1)),
        (FREE, Verb::WriteLock) => Some(Holders::Writer),
        (Holders::Writer, Verb::WriteUnlock) => Some(FREE),
        _ => None,
    }
}

impl Spec for RwLock {
    type State = Holders;
    type Op = Verb;
    type Ret = ();

    fn init(&self) -> Holders {
        FREE
    }

    fn step(&self, holders: &mut Holders, op: &Verb) {
        *holders = after(*holders, *op).unwrap_or(*holders);
    }

    fn blocks(&self, holders: &Holders, op: &Verb) -> bool {
        after(*holders, *op).is_none()
    }

    fn state_after(&self, op: &Verb, _: Option<&()>) -> Option<Holders> {
        (*op == Verb::WriteLock).then_some(Holders::Writer)
    }

    fn describe_state(&self, holders: &Holders) -> String {
        match *holders {
            FREE => "free".to_owned(),
            Holders::Readers(1) => "held by a reader".to_owned(),
            Holders::Readers(count) => format!("held by {count} readers"),
            Holders::Writer => "held by a writer".to_owned(),
        }
    }
}

impl Binding for RwLock {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let op = self.0.get(operation)?;
        operation.no_arg()?;
        Ok((op, operation.no_result()?))
    }
}

impl Rules for RwLock {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        Lock::ReaderWriter.commands(translation, &self.0)
    }

    fn bundles(
        &self,
        sub_history: &SubHistory<'_>,
        consistency: Consistency,
    ) -> Vec<Vec<OpNumber>> {
        holds::bundles(sub_history, consistency, |operation| {
            match self.0.known(operation) {
                Verb::ReadUnlock => Change::Releases(Verb::ReadLock),
                Verb::WriteUnlock => Change::Releases(Verb::WriteLock),
                lock => Change::Acquires(lock),
            }
        })
    }

    fn sentence(&self, sub_history: &SubHistory<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let (call, states) = (
            call_of(sub_history.get(diagnosis.culprit)),
            either(&diagnosis.states, diagnosis.has_more_states),
        );
        Some(format!("{call} returned, but the lock was {states}"))
    }
}
