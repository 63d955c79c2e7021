//! The subjects that the command line knows by name.
//!
//! The module is public only for this package's own binary, tests and benchmarks.

mod classic;
mod collections;
mod registers;

use std::fmt;

use linpoint_harness::{AnySubject, Error, Explore, Run, Stress};
use serde::Serialize;

/// What kind of structure a subject is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    Stack,
    Queue,
    List,
    Seqlock,
    Classic,
}

/// The guarantee of a subject's weakest operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Progress {
    WaitFree,
    LockFree,
    Blocking,
}

/// Whether a subject has a deliberate bug.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Expected {
    Correct,
    Broken,
}

macro_rules! displayed_as_serialized {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.serialize(f)
            }
        }
    )*};
}

displayed_as_serialized!(Family, Progress, Expected);

/// One subject, in each mode that it can run in.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub name: &'static str,
    pub family: Family,
    pub progress: Progress,
    pub expected: Expected,
    /// Whether its bug needs memory that is weaker than sequentially consistent, so that `explore`
    /// cannot see it.
    pub needs_weak_memory: bool,
    native: fn() -> AnySubject,
    jittery: fn() -> AnySubject,
    traced: fn() -> AnySubject,
}

/// An [`Entry`] for a function `fn subject<M: Mode>() -> AnySubject`.
macro_rules! entry {
    ($name:literal, $($subject:ident)::+, $family:ident, $progress:ident, $expected:ident) => {
        $crate::catalogue::Entry {
            name: $name,
            family: $crate::catalogue::Family::$family,
            progress: $crate::catalogue::Progress::$progress,
            expected: $crate::catalogue::Expected::$expected,
            needs_weak_memory: false,
            native: $($subject)::+::<linpoint_structures::sync::Native>,
            jittery: $($subject)::+::<linpoint_harness::Jitter>,
            traced: $($subject)::+::<linpoint_harness::Traced>,
        }
    };
}
use entry;

impl Entry {
    /// Marks a bug that `explore` cannot see.
    #[must_use]
    pub const fn weak_memory(mut self) -> Self {
        self.needs_weak_memory = true;
        self
    }

    /// The name of the subject's model.
    pub fn model(&self) -> String {
        (self.native)().model().unwrap_or_default().to_owned()
    }

    /// The subject as [`Explore`] needs it.
    pub fn traced(&self) -> AnySubject {
        (self.traced)().named(self.name)
    }

    pub fn stress(&self, settings: &Stress) -> Result<Run, Error> {
        let subject = (self.native)().with_jitter((self.jittery)());
        settings.run(subject.named(self.name))
    }

    /// Explores the subject, and tests its claim to progress unless the settings say otherwise.
    pub fn explore(&self, settings: &Explore) -> Result<Run, Error> {
        let claimed = self.progress != Progress::Blocking;
        settings
            .clone()
            .lock_free_by_default(claimed)
            .run(self.traced())
    }
}

/// Every subject, family by family.
pub fn all() -> impl Iterator<Item = &'static Entry> {
    let tables = [collections::ENTRIES, registers::ENTRIES, classic::ENTRIES];
    tables.into_iter().flatten()
}

/// The subject of this name.
pub fn find(name: &str) -> Option<&'static Entry> {
    all().find(|entry| entry.name == name)
}
