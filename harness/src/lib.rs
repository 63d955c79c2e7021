//! Runs a concurrent structure on many threads or schedules, and checks its histories.
//!
//! A [`Subject`] describes the structure. [`Stress`] runs it on real threads, and [`Explore`]
//! under controlled schedules. Both give a [`Run`].

// The modules stand in layers, the lowest first. None imports from one that comes after its group.

// Plain data.
mod error;
mod log;
mod replay;
mod rng;
mod scenario;
mod schedule;
mod tracked;

// What the user describes.
mod subject;

// One round: a scenario, its history and its verdict.
mod round;

// What watches many rounds, and what is reported of them.
mod run;
mod supervisor;

// The ways to run a subject.
mod explore;
#[cfg(feature = "loom")]
mod loom;
mod stress;

pub use error::Error;
pub use explore::shuttle::Traced;
pub use explore::{Explore, explore};
pub use log::values::{Answer, Argument, Object, Transfer};
#[cfg(feature = "loom")]
pub use loom::Loom;
pub use replay::Replay;
pub use round::counts::Overtaking;
pub use round::ending::Verdict;
pub use run::Run;
pub use stress::{Jitter, Stress};
pub use subject::definition::Shape;
pub use subject::draw::Draw;
pub use subject::ends::Ends;
pub use subject::holder::{Guard, Holder};
pub use subject::reference::Reference;
pub use subject::script::Script;
pub use subject::{AnySubject, Subject};
pub use tracked::Tracked;

/// The versions of the schedulers whose atomics and locks a subject can be written on.
#[doc(hidden)]
pub mod schedulers {
    #[cfg(feature = "loom")]
    pub use ::loom;
    pub use shuttle;
}
