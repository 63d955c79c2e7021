//! Throughput, latency and fairness of the structures.
