//! Measures the structures: throughput, latency and fairness.
//!
//! The benchmarks in `benches/structures` include this module too, and add other crates' structures
//! as subjects, so it uses nothing else of the binary.

mod latency;
mod race;
mod subjects;
pub(crate) mod workload;

pub(crate) use race::{Measurement, Step};
pub(crate) use subjects::{SUBJECTS, Subject};
