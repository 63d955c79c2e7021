//! Jepsen's histories: maps in EDN or JSON, or rows of text, among a logger's lines.
//!
//! `read` finds the rows, `independent` settles whether their values hold keys, and `pairing`
//! makes operations of them.

mod drains;
mod independent;
mod lines;
mod log;
mod maps;
mod meaning;
mod missing_values;
mod pairing;
pub(super) mod read;
mod row;
mod row_order;
pub(super) mod signs;
pub(super) mod write;
