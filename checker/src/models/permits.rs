//! A mutex, semaphore or reader-writer lock whose history has try-locks, or takes several permits at
//! once. Each is a count of free permits, of which a writer takes all.

use linpoint_histories::Value;
use linpoint_histories::vocabulary::Verb;

use crate::binding::commands::{Commands, Name};
use crate::binding::reading::Verbs;
use crate::binding::traits::{Binding, Call, Rules};
use crate::binding::translation::Translation;
use crate::types::spec::{Effect, Spec};
use crate::types::sub_history::Operation;

/// More than any history has operations, so that readers never run out of them.
const RW_PERMITS: i128 = 1 << 40;

/// The same for commands, whose changes must add up to less.
const RW_ROOM: i128 = 1 << 31;

#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Lock {
    Mutex,
    /// With its first number of permits.
    Semaphore(i128),
    ReaderWriter,
}

#[derive(Copy, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Take(i128),
    Try(i128),
    Give(i128),
}

pub(super) struct Permits {
    pub(super) verbs: Verbs,
    pub(super) lock: Lock,
}

pub(super) fn is_try(verb: Verb) -> bool {
    matches!(
        verb,
        Verb::TryAcquire | Verb::TryReadLock | Verb::TryWriteLock
    )
}

impl Spec for Permits {
    /// The free permits.
    type State = i128;
    type Op = Op;
    /// Whether it succeeded.
    type Ret = bool;

    fn init(&self) -> i128 {
        match self.lock {
            Lock::Mutex => 1,
            Lock::Semaphore(permits) => permits,
            Lock::ReaderWriter => RW_PERMITS,
        }
    }

    fn step(&self, free: &mut i128, op: &Op) -> bool {
        match *op {
            Op::Try(count) if *free < count => return false,
            Op::Take(count) | Op::Try(count) => *free -= count,
            Op::Give(count) => *free += count,
        }
        true
    }

    fn blocks(&self, &free: &i128, op: &Op) -> bool {
        match (*op, self.lock) {
            (Op::Take(count), _) => free < count,
            (Op::Try(_), _) | (Op::Give(_), Lock::Semaphore(_)) => false,
            // A reader cannot give back one of a writer's permits.
            (Op::Give(1), Lock::ReaderWriter) if free == 0 => true,
            (Op::Give(count), _) => free + count > self.init(),
        }
    }

    fn effect(&self, _: &Op, result: Option<&bool>) -> Effect {
        match result {
            Some(false) => Effect::Reads,
            _ => Effect::Other,
        }
    }

    fn state_before(&self, op: &Op, result: Option<&bool>) -> Option<i128> {
        match (*op, self.lock) {
            (_, Lock::Semaphore(_)) => None,
            (Op::Try(1), _) if result == Some(&false) => Some(0),
            _ if result == Some(&false) => None,
            (Op::Take(count) | Op::Try(count), _) => (count == self.init()).then_some(count),
            (Op::Give(count), _) => (count == self.init()).then_some(0),
        }
    }

    fn describe_state(&self, &free: &i128) -> String {
        match (self.lock, self.init() - free) {
            (Lock::Semaphore(_), _) => format!("{free} free"),
            (_, 0) => "free".to_owned(),
            (Lock::Mutex, _) => "held".to_owned(),
            (_, RW_PERMITS) => "held by a writer".to_owned(),
            (_, 1) => "held by a reader".to_owned(),
            (_, readers) => format!("held by {readers} readers"),
        }
    }
}

impl Binding for Permits {
    fn decode(&self, operation: Operation<'_>) -> Result<Call<Self>, String> {
        let verb = self.verbs.get(operation)?;
        let count = match (operation.arg().filter(|arg| !arg.is_null()), verb) {
            (Some(arg), _) if matches!(self.lock, Lock::Semaphore(_)) => (arg.as_int())
                .filter(|&count| count >= 0)
                .ok_or_else(|| operation.bad_arg("a number of permits, or nothing,"))?
                .into(),
            (Some(_), _) => return Err(operation.bad_arg("nothing")),
            (None, Verb::WriteLock | Verb::TryWriteLock | Verb::WriteUnlock) => RW_PERMITS,
            (None, _) => 1,
        };
        if is_try(verb) {
            return Ok((Op::Try(count), operation.bool_result()?));
        }
        let op = match verb {
            Verb::Acquire | Verb::ReadLock | Verb::WriteLock => Op::Take(count),
            _ => Op::Give(count),
        };
        Ok((op, operation.no_result()?.map(|()| true)))
    }
}

impl Rules for Permits {
    fn commands<'a>(&'a self, translation: Translation<'a>) -> Option<Commands<'a>> {
        self.lock.commands(translation, &self.verbs)
    }
}

impl Lock {
    /// The commands of any history of this lock, whichever spec reads it.
    pub(super) fn commands<'a>(
        self,
        translation: Translation<'a>,
        verbs: &Verbs,
    ) -> Option<Commands<'a>> {
        translation.each(&mut |command, operation| {
            let verb = verbs.known(operation);
            let has_failed = operation.result() == Some(false.into());
            let count = operation
                .arg()
                .and_then(Value::as_int)
                .map_or(1, i128::from);
            let (free, most) = match self {
                Lock::Mutex => (
                    command.number(Name::Plain("the number of free locks"), 1),
                    Some(1),
                ),
                Lock::Semaphore(permits) => (
                    command.number(Name::Plain("the number of free permits"), permits),
                    None,
                ),
                Lock::ReaderWriter => {
                    read_or_write(command, verb, has_failed);
                    return Some(());
                }
            };
            match verb {
                _ if has_failed => command.within(free, ..count),
                Verb::Release => {
                    if let Some(most) = most {
                        command.within(free, ..most);
                    }
                    command.add(free, count);
                }
                _ => {
                    command.within(free, count..);
                    command.add(free, -count);
                }
            }
            Some(())
        })
    }
}

fn read_or_write(command: &mut Translation<'_>, verb: Verb, has_failed: bool) {
    let readers = command.number(Name::Plain("the number of readers"), 0);
    let writers = command.number(Name::Plain("the number of writers"), 0);
    let holders = command.number(Name::Plain("the number of holders"), 0);
    // Only this shows a reader beside a writer, if each took the lock in a long call.
    let room = command.redundant_number(Name::Internal("room"), RW_ROOM);
    let (kind, permits) = match verb {
        Verb::ReadLock | Verb::TryReadLock | Verb::ReadUnlock => (readers, 1),
        _ => (writers, RW_ROOM),
    };
    let change = match verb {
        Verb::TryReadLock if has_failed => return command.within(writers, 1..),
        Verb::TryWriteLock if has_failed => return command.within(holders, 1..),
        Verb::ReadUnlock | Verb::WriteUnlock => {
            command.within(kind, 1..);
            -1
        }
        _ => {
            command.within(writers, ..=0);
            if kind == writers {
                command.within(readers, ..=0);
            }
            command.within(room, permits..);
            1
        }
    };
    command.add(kind, change);
    command.add(holders, change);
    command.add(room, -change * permits);
}
