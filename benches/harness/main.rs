//! Benchmarks of the harness.

fn main() {}
