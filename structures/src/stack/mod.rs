//! Last in, first out.

mod arena;
mod elimination;
mod linked;
mod treiber;

pub use arena::ArenaStack;
pub use elimination::EliminationStack;
pub use treiber::TreiberStack;
