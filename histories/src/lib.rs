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
mod format;
mod formats;
mod history;
mod limits;
mod merge;
mod operation;
mod parse;
mod place;
mod plan;
mod read_error;
mod reader;
mod record;
mod recorder;
#[doc(hidden)]
pub mod spelling;
mod syntax;
mod value;
mod values;
#[doc(hidden)]
pub mod vocabulary;
mod well_formed;
mod writer;

pub use builder::Builder;
pub use clock::{Clock, Stamper};
pub use format::{Format, UnknownFormat};
pub use history::{Event, Header, History};
pub use operation::Operation;
pub use place::Place;
pub use plan::Inexpressible;
pub use read_error::{ReadError, ReadErrorKind};
pub use reader::{Loaded, Reader};
pub use record::{Name, Record, Scope, Thread};
pub use recorder::{Call, Planned, RecordError, Recorder, ThreadRecorder};
#[doc(hidden)]
pub use syntax::json::exact_json;
pub use value::Value;
pub use values::{Json, Values};
pub use well_formed::BuildError;
pub use writer::{Prepared, Writer};
