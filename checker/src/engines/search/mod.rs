//! The search that works for any spec: Wing and Gong's, with Lowe's memo. Start at [`depth_first`].

mod dead_end;
pub(crate) mod depth_first;
mod dominance;
mod lookahead;
mod path;
mod product;
mod state_uses;
