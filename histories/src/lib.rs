//! Histories of concurrent operations: recording, reading and writing.
//!
//! A [`History`] holds the calls and returns of one run. A [`Recorder`] makes one from running
//! threads, a [`Reader`] from a file in any [`Format`], and a [`Builder`] from anything else. A
//! [`Writer`] saves it.
//!
//! ```
//! use linpoint_histories::Reader;
//!
//! let file = r#"
//! {"linpoint":1,"model":"queue"}
//! {"thread":0,"op":"enqueue","arg":7,"call":10,"return":25}
//! {"thread":1,"op":"dequeue","result":7,"call":12,"return":30}
//! "#;
//! let history = Reader::new().read(file.as_bytes())?.history;
//! assert_eq!(history.get(1).to_string(), "dequeue() -> 7");
//! # Ok::<(), linpoint_histories::ReadError>(())
//! ```
#![forbid(unsafe_code)]

mod builder;
mod clock;
mod decimal;
mod excerpt;
mod formats;
mod history;
mod operation;
mod read;
mod recorder;
#[doc(hidden)]
pub mod spelling;
mod syntax;
mod value;
mod values;
#[doc(hidden)]
pub mod vocabulary;
mod well_formed;
mod write;

pub use builder::{Builder, Name, Record, Scope, Thread};
pub use clock::{Clock, Stamper};
pub use formats::{Format, UnknownFormat};
pub use history::{Event, Header, History};
pub use operation::Operation;
pub use read::{Loaded, ReadError, ReadErrorKind, Reader};
pub use recorder::{Call, Planned, RecordError, Recorder, ThreadRecorder};
#[doc(hidden)]
pub use syntax::json::exact_json;
pub use value::Value;
pub use values::{Json, Values};
pub use well_formed::{BuildError, Place};
pub use write::{Inexpressible, Prepared, Writer};
