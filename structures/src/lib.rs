//! Lock-free stacks, queues, lists and seqlocks.

#[cfg(feature = "broken")]
pub mod broken;
#[cfg(feature = "classic")]
pub mod classic;
pub mod sync;
