//! What the machine needs of the processor, the kernel and the executable.

pub(crate) mod fiber;
pub(crate) mod host_heap;
pub(crate) mod layout;
pub(crate) mod native;
pub(crate) mod real;
pub(crate) mod snapshot;
pub(crate) mod symbols;
