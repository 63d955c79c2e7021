//! Histories of concurrent operations: recording, reading and writing.

mod builder;
mod clock;
mod decimal;
mod history;
mod operation;
mod value;
mod values;

pub use builder::{BuildError, Builder, Name, Place, Record, Scope, Thread};
pub use clock::{Clock, Stamper};
pub use history::{Event, Header, History};
pub use operation::Operation;
pub use value::Value;
pub use values::{Json, Values};
