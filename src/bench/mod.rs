//! Measures the structures: throughput, latency and fairness.
//!
//! The module is public only for `linpoint bench` and for the benchmarks in `benches/structures`,
//! which add other crates' structures as subjects.

mod latency;
mod race;
mod subjects;
pub mod workload;

pub use race::{Measurement, Step};
pub use subjects::{SUBJECTS, Subject};
