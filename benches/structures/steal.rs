//! The time for which a virtual machine's host takes its cores away.
//!
//! A thread whose rival has lost its core meets no contention, and one that waits for it gets nothing
//! done. So a run from which much was stolen measures the host.

use std::fs;
use std::time::Duration;

/// The unit of `/proc/stat`.
const TICK: Duration = Duration::from_millis(10);

/// The total over all cores since the machine started, or 0 if the system does not say.
pub(crate) fn so_far() -> Duration {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    let ticks = stat.split_whitespace().nth(8);
    TICK * ticks.and_then(|ticks| ticks.parse().ok()).unwrap_or(0)
}
