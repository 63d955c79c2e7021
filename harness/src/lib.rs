//! Runs a concurrent structure on many threads or schedules, and checks its histories.
//!
//! A [`Subject`] describes the structure. [`Stress`] runs it on real threads, and [`Explore`]
//! under controlled schedules. Both give a [`Run`].

mod error;
mod explore;
mod log;
mod lookout;
#[cfg(feature = "loom")]
mod loom;
mod panics;
mod plan;
mod recording;
mod rng;
mod run;
mod scenario;
mod stress;
mod subject;
mod watchdog;
mod workload;

pub use error::Error;
pub use explore::{Explore, Overtaking, Replay, Traced};
#[cfg(feature = "loom")]
pub use loom::Loom;
pub use run::{Run, Verdict};
pub use stress::{Jitter, Stress};
pub use subject::{Answer, AnySubject, Argument, Draw, Ends, Object, Shape, Subject};

/// The versions of the schedulers whose atomics and locks a subject can be written on.
#[doc(hidden)]
pub mod schedulers {
    #[cfg(feature = "loom")]
    pub use ::loom;
    pub use shuttle;
}
