//! Benchmarks of the checker.

fn main() {}
