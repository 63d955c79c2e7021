//! Benchmarks of the structures.

fn main() {}
