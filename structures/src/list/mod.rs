//! Sorted sets, as linked lists.

mod chain;
mod hand_over_hand;
mod harris;

pub use hand_over_hand::HandOverHandList;
pub use harris::HarrisList;
