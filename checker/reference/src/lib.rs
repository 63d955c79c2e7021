//! Plain models and generated histories, for the checker's tests and benchmarks.

#![expect(
    missing_docs,
    reason = "it is not published, and most fields need no words"
)]

pub mod generate;
pub mod reference;
pub mod shapes;
