//! How far the check of one history has got.

use std::fmt;

use linpoint_report::grouped;

/// It displays as `reading the file`, or as `ordering 3 of 8 operations and visiting 20 states`.
#[derive(Copy, Clone, Debug)]
pub(super) enum Phase {
    Reading,
    Checking {
        ordered: usize,
        operations: usize,
        states: u64,
    },
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Phase::Reading => f.write_str("reading the file"),
            Phase::Checking {
                ordered,
                operations,
                states,
            } => write!(
                f,
                "ordering {} of {} operations and visiting {} states",
                grouped(ordered as u64),
                grouped(operations as u64),
                grouped(states),
            ),
        }
    }
}
