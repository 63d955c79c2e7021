//! The results of a benchmark, and the words for its figures.

use crate::text::{fit, nanoseconds};

/// One subject's figures for one workload and one number of threads.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BenchRow {
    /// The structure.
    pub subject: String,
    /// What the threads did to it.
    pub workload: String,
    /// How many threads.
    pub threads: usize,
    /// The throughput of all threads together.
    pub ops_per_second: f64,
    /// The median latency of an operation, in nanoseconds.
    pub p50_ns: f64,
    /// The 99th percentile.
    pub p99_ns: f64,
    /// The 99.9th percentile.
    pub p999_ns: f64,
    /// From 0 to 1, where 1 means that every thread did the same amount of work.
    pub fairness: f64,
}

impl BenchRow {
    /// The headings of [`cells`](Self::cells). The first two are words, and the rest figures.
    pub(crate) const HEADINGS: [&str; 8] = [
        "workload", "subject", "threads", "Mops/s", "p50", "p99", "p99.9", "fairness",
    ];

    pub(crate) fn cells(&self) -> [String; 8] {
        [
            fit(&self.workload, 24),
            fit(&self.subject, 32),
            self.threads.to_string(),
            format!("{:.2}", self.ops_per_second / 1e6),
            nanoseconds(self.p50_ns),
            nanoseconds(self.p99_ns),
            nanoseconds(self.p999_ns),
            format!("{:.2}", self.fairness),
        ]
    }
}
