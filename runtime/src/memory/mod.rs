//! The subject's memory: its heap, what each load may read, and which accesses race.

pub(crate) mod clock;
pub(crate) mod heap;
pub(crate) mod model;
pub(crate) mod shadow;
