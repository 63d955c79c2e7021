//! The reader-writer lock: many readers or one writer.

use super::reading::{Verbs, Vocabulary};
use super::{Bound, Entry, Setup};
use crate::Spec;
use crate::binding::{Binding, Call, Rules};
use crate::explain::{Diagnosis, call_of, either};
use crate::part::{Member, Part};
use crate::profile::Profile;

pub(super) const MODEL: Entry = Entry {
    names: &["rw-lock"],
    bind,
    profile: Profile::PLAIN,
};

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
enum Op {
    ReadLock,
    ReadUnlock,
    WriteLock,
    WriteUnlock,
}

const VOCABULARY: Vocabulary<Op> = &[
    (Op::ReadLock, &["read-lock"]),
    (Op::ReadUnlock, &["read-unlock"]),
    (Op::WriteLock, &["write-lock"]),
    (Op::WriteUnlock, &["write-unlock"]),
];

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
enum Holders {
    Readers(u32),
    Writer,
}

const FREE: Holders = Holders::Readers(0);

struct RwLock(Verbs<Op>);

fn bind<'h>(setup: Setup<'h, '_>) -> Bound<'h> {
    setup.refuse_init()?;
    setup.refuse_capacity()?;
    Ok(Box::new(RwLock(setup.verbs(VOCABULARY))))
}

fn after(holders: Holders, op: Op) -> Option<Holders> {
    match (holders, op) {
        (Holders::Readers(count), Op::ReadLock) => Some(Holders::Readers(count + 1)),
        (Holders::Readers(count @ 1..), Op::ReadUnlock) => Some(Holders::Readers(count - 1)),
        (FREE, Op::WriteLock) => Some(Holders::Writer),
        (Holders::Writer, Op::WriteUnlock) => Some(FREE),
        _ => None,
    }
}

impl Spec for RwLock {
    type State = Holders;
    type Op = Op;
    type Ret = ();

    fn init(&self) -> Holders {
        FREE
    }

    fn step(&self, holders: &mut Holders, op: &Op) {
        *holders = after(*holders, *op).unwrap_or(*holders);
    }

    fn blocks(&self, holders: &Holders, op: &Op) -> bool {
        after(*holders, *op).is_none()
    }

    fn state_after(&self, op: &Op, _: Option<&()>) -> Option<Holders> {
        (*op == Op::WriteLock).then_some(Holders::Writer)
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
    fn decode(&self, member: Member<'_>) -> Result<Call<Self>, String> {
        let op = self.0.get(member)?;
        member.no_arg()?;
        Ok((op, member.no_result()?))
    }
}

impl Rules for RwLock {
    fn sentence(&self, part: &Part<'_>, diagnosis: &Diagnosis) -> Option<String> {
        let (call, states) = (
            call_of(part.get(diagnosis.culprit)),
            either(&diagnosis.states, diagnosis.has_more_states),
        );
        Some(format!("{call} returned, but the lock was {states}"))
    }
}
