//! JSON and EDN, parsed straight into value handles, from text that may end at any byte.

pub(crate) mod cursor;
pub(crate) mod digits;
pub(crate) mod edn;
pub(crate) mod json;
pub(crate) mod words;
