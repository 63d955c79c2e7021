//! Deliberately wrong twins of the structures, to learn from and to test testers with.
//!
//! Each has one bug that has been shipped or printed somewhere, and is right on a single thread.
//! They are safe Rust: nodes are indices into arenas of atomics and the values are `u64`, so a
//! race ends in a wrong answer and never in undefined behaviour. Every access is `SeqCst`, so no
//! bug here depends on memory ordering.
//!
//! | twin | bug |
//! |---|---|
//! | [`AbaStack`] | reuses nodes, with no tag on its head |
//! | [`AbaQueue`] | reuses nodes, with no tags on its pointers |
//! | [`StoreStack`] | has a store in place of its CAS |
//! | [`UnmarkedList`] | unlinks a node without marking it |
//! | [`EarlyLoadList`] | loads the head's successor before it locks the head |
//! | [`OneIncrementBank`] | increments its seqlock's version once for each update |
//! | [`NoRecheckSeqLock`] | does not look at the version again after a read |
//! | [`OneScanQueue`] | answers "empty" after one scan |

mod aba_queue;
mod aba_stack;
mod arena;
mod early_load_list;
mod no_recheck_seqlock;
mod nodes;
mod one_increment_bank;
mod one_scan_queue;
mod store_stack;
mod unmarked_list;

pub use aba_queue::AbaQueue;
pub use aba_stack::AbaStack;
pub use early_load_list::EarlyLoadList;
pub use no_recheck_seqlock::NoRecheckSeqLock;
pub use one_increment_bank::OneIncrementBank;
pub use one_scan_queue::OneScanQueue;
pub use store_stack::StoreStack;
pub use unmarked_list::UnmarkedList;
