//! What people see. The counterexamples here are written out, so that a snapshot changes only when
//! the report does.

mod bounds;
mod cases;
mod page;
mod terminal;
