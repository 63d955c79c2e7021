//! The lock-free skip list under `SkipMap` and `SkipSet` (after Fraser, "Practical Lock-Freedom",
//! 2004), on epochs.
//!
//! Each level is a Harris list. The bottom one holds the entries, and those above are an index. A
//! node's key and value never change, and every update is one compare-and-swap at the bottom:
//!
//! - an insertion links a node;
//! - a removal marks the node's own link;
//! - a replacement marks that link and points it at the new node, so that the key is never absent;
//! - a pop is a removal made while the head's link is marked, which keeps smaller keys out (as
//!   Fomitchev and Ruppert's flag does, 2004). Whoever meets that mark finishes the pop.
//!
//! A tower is linked from the bottom up, and marked from the top down. So a node that is linked and
//! unmarked at any level is in the map. Nobody follows a marked link, except by unlinking its node.

mod list;
mod node;
mod search;
mod slabs;
mod update;

pub(crate) use list::{Cursor, Held, SkipList};
pub(crate) use update::IfPresent;
