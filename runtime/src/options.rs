//! What an execution models and checks.

use std::sync::atomic::Ordering;

use crate::event::Instruction;

/// A line of source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    /// The file's path, as the compiler recorded it.
    pub file: String,
    /// The line's number, from 1.
    pub number: u32,
}

/// Runs one kind of atomic access on one line as if the source gave it another ordering.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reordering {
    /// Where the access is.
    pub line: Line,
    /// Which of the line's accesses is meant.
    pub instruction: Instruction,
    /// The ordering that it gets.
    pub ordering: Ordering,
}

/// The settings of one execution.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Whether a data race is a fault.
    pub data_races: bool,
    /// Whether touching or freeing a freed block is a fault.
    pub use_after_free: bool,
    /// Whether the allocator hands a freed block straight back. That shows ABA, and holding blocks
    /// back shows a use after free.
    pub recycle: bool,
    /// Whether a call sees all that the operations which have returned did.
    pub real_time: bool,
    /// How often a thread may repeat its steps before it counts as waiting. A low number saves
    /// steps, and a high one lets a bounded spin run out and go on to block.
    pub spins: u32,
    /// Whether each event gets its call stack, which is slow.
    pub stacks: bool,
    /// The paths of crates, modules and functions that race on purpose.
    pub excused: Vec<String>,
    /// Changes to the source's orderings.
    pub reorderings: Vec<Reordering>,
}
