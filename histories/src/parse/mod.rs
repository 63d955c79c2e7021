//! What every format's reader is built on: bytes are decoded, cut into chunks, and parsed by a
//! grammar into a draft.

pub(crate) mod chunks;
pub(crate) mod decode;
pub(crate) mod draft;
pub(crate) mod grammar;
pub(crate) mod parallel;
pub(crate) mod parser;
pub(crate) mod times;
