//! The two consistency conditions, each decided for a whole history by calls to the engines.

pub(crate) mod job;
pub(crate) mod linearizable;
mod merge;
pub(crate) mod parallel;
pub(crate) mod sequential;
pub(crate) mod waiting;
