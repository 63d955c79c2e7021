//! O(n log n) algorithms for histories with distinct values.
//!
//! A monitor knows real time only, and treats equal times as overlapping even on one thread. So
//! its refutations always stand, and its witnesses stand if they keep program order. One that
//! gives `None` cannot tell.
//!
//! The conditions for collections are those of Lee and Mathur, "Efficient Decrease-And-Conquer
//! Linearizability Monitoring" (arXiv 2410.04581), and of Abdulla and others, "Efficient
//! Linearizability Monitoring" (arXiv 2509.17795). Times are closed intervals of instants, and any
//! number of operations can take effect at one instant, in any order.

mod cover;
pub(super) mod growing_set;
mod max_tree;
pub(super) mod priority_queue;
pub(super) mod program_order;
pub(super) mod queue;
pub(super) mod register;
pub(super) mod set;
mod sort;
pub(super) mod stack;
mod stack_peel;
mod stack_sweep;
mod stack_witness;
mod value_ids;
pub(super) mod value_table;

/// What a monitor may use, with some room to spare. One that needs more reserves it.
pub(super) const BYTES_PER_OPERATION: usize = 56;
