//! Decides whether a history is linearizable or sequentially consistent.
//!
//! A [`Checker`] checks a history against a built-in [`Model`] or against your own [`Spec`].
//! Every valid verdict has a [`Witness`] that a separate verifier has replayed, and every invalid
//! one has a [`Counterexample`]. The crate does no I/O.
//!
//! ```
//! use linpoint_checker::{Checker, Model, Verdict};
//! use linpoint_histories::{History, Record, Value};
//!
//! let mut builder = History::builder();
//! let (enqueue, dequeue) = (builder.name("enqueue"), builder.name("dequeue"));
//! builder.push(Record::new(enqueue, 1).arg(Value::from(1)).returned(2));
//! builder.push(Record::new(enqueue, 3).arg(Value::from(2)).returned(4));
//! builder.push(Record::new(dequeue, 5).result(Value::from(2)).returned(6));
//!
//! let outcome = Checker::new().check(&builder.finish()?, &Model::named("queue")?)?;
//! let Verdict::Invalid(counterexample) = outcome.verdict else { panic!() };
//! assert_eq!(
//!     counterexample.summary,
//!     "dequeue returned 2, but 1 was enqueued earlier and was still in the queue"
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

// The layers, from the bottom up. Each uses only those before it.
mod types;

mod binding;

mod engines;

mod models;

mod conditions;

mod explain;

mod checker;

pub use checker::Checker;
#[doc(hidden)]
pub use conditions::waiting::{Question, Waiting};
pub use models::Model;
pub use types::budget::Progress;
pub use types::error::CheckError;
pub use types::outcome::{
    Consistency, Core, Counterexample, Engine, Limit, Outcome, Undecided, Verdict, Witness,
};
#[doc(hidden)]
pub use types::profile;
pub use types::spec::{Effect, Spec};
