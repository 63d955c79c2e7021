//! Sequence locks: readers write nothing, and try again if a writer came by.

mod bank;
mod register;
mod version;
mod words;

pub use bank::SeqLockBank;
pub use register::SeqLock;
