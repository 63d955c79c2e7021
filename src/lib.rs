//! Stress, explore and check concurrent data structures.
//!
//! Describe a structure as a [`Subject`], and call one function in a test:
//!
//! ```
//! use linpoint::Subject;
//! use std::{collections::VecDeque, sync::Mutex};
//!
//! Subject::new("queue", |_| Mutex::new(VecDeque::new()))
//!     .enqueue(|queue, value| queue.lock().unwrap().push_back(value))
//!     .dequeue(|queue| queue.lock().unwrap().pop_front())
//!     .stress();
//! ```
//!
//! | to | use |
//! |---|---|
//! | find, shrink and replay a bug in unmodified code, or in code on [`shuttle`]'s atomics | [`Explore`] |
//! | run unmodified code on real threads | [`Stress`] |
//! | try weak orderings in code on loom's atomics (feature `loom`) | `Loom` |
//! | do the same for a test that has threads and assertions of its own | [`explore`] |
//! | say what is right, where no built-in model does | [`Subject::with_reference`], or a [`Spec`] |
//! | record, read or write a history yourself | [`histories`] |
//! | check one, and show the outcome | [`checker`], [`report`] |
//! | use our stacks, queues, sorted maps and seqlocks | [`structures`] |
//!
//! The default feature `cli` builds the `linpoint` command. A test needs none of it, so turn
//! default features off.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod catalogue;

pub use linpoint_checker::{Consistency, Spec};
pub use linpoint_harness::schedulers::shuttle;
pub use linpoint_harness::{
    Answer, AnySubject, Argument, Draw, Ends, Error, Explore, Guard, Holder, Jitter, Object,
    Overtaking, Reference, Replay, Run, Script, Shape, Stress, Subject, Traced, Tracked, Transfer,
    Verdict, explore,
};
#[cfg(feature = "loom")]
pub use linpoint_harness::{Loom, schedulers::loom};
pub use linpoint_histories::Clock;

#[doc(inline)]
pub use {
    linpoint_checker as checker, linpoint_histories as histories, linpoint_report as report,
    linpoint_structures as structures,
};

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {
            $(#[doc = include_str!($path)] mod $name {})*
        };
    }

    pages! {
        readme: "../README.md",
        aba: "../docs/aba.md",
        architecture: "../docs/architecture.md",
        checking_files: "../docs/checking-files.md",
        describing: "../docs/describing.md",
        exploring: "../docs/exploring.md",
        formats: "../docs/formats.md",
        glossary: "../docs/glossary.md",
        models: "../docs/models.md",
        performance: "../docs/performance.md",
        structures: "../docs/structures.md",
        subjects: "../docs/subjects.md",
        testing: "../docs/testing.md",
    }
}
