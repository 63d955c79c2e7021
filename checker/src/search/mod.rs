//! The search that works for any spec: Wing and Gong's, with Lowe's memo.

mod intern;
mod machine;
mod order;
mod outlook;
mod pending;
mod product;
mod supply;
mod trail;
mod view;
mod walk;

pub(crate) use intern::Slices;
pub(crate) use machine::{Facts, Machine, Refusal, SpecMachine};
pub(crate) use order::{Order, Position};
pub(crate) use pending::Pending;
pub(crate) use view::View;
pub(crate) use walk::{diagnose, run};
