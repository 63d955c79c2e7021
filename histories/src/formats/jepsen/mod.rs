//! Jepsen's histories: maps in EDN or JSON, or rows of text, among a logger's lines.

mod lines;
mod maps;
mod meaning;
mod pairing;
pub(super) mod read;
mod row;
pub(super) mod write;
