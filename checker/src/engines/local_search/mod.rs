//! A local search for a witness, for histories in which too many operations overlap for a search
//! that tries every order. It never refutes. Start at [`repair`].

mod arrangement;
mod candidates;
mod placement;
mod remedies;
pub(super) mod repair;
mod rivals;
