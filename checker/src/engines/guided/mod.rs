//! Searches made for queues, stacks and priority queues.
//!
//! The plain search keeps a whole queue or stack in each state, and finds out that it guessed an
//! order of insertions wrongly only when those values come out, after trying every combination of
//! the guesses since. These searches avoid that. They serve repeated values, capacities, ties that
//! a monitor's witness got wrong, some pending removals, and sequential consistency.

pub(super) mod collection_history;
mod heaps;
pub(super) mod priority_queue;
pub(super) mod queue;
pub(super) mod queue_lookahead;
pub(super) mod queue_matching;
pub(super) mod stack;
pub(super) mod stack_lookahead;
mod worklist;
