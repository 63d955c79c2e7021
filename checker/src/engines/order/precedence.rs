//! Which operations a search takes to precede which, beside program order.

use foldhash::HashMap;

use super::interval::Interval;
use crate::types::id::Maybe;
use crate::types::sub_history::{NEVER, ThreadId};

/// How the clocks constrain a search.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) struct Precedence {
    clocks: Clocks,
    /// By how many operations a thread may run ahead of the clocks. With `None` they only set
    /// the order in which operations are tried.
    slack: Option<u32>,
}

/// A guess at how the threads' clocks relate.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
enum Clocks {
    /// They agree.
    Shared,
    /// The threads started together.
    Shifted,
    /// The threads started together and ended together.
    Stretched,
}

impl Precedence {
    /// Linearizability.
    pub(crate) const REAL_TIME: Precedence = Precedence {
        clocks: Clocks::Shared,
        slack: Some(0),
    };
    /// Sequential consistency.
    pub(crate) const PROGRAM_ORDER: Precedence = Precedence {
        clocks: Clocks::Stretched,
        slack: None,
    };

    /// Precedences in which to look for a sequentially consistent order, the exact one first.
    pub(crate) fn sequential() -> impl Iterator<Item = Precedence> {
        // How far the clocks are off is not known. A tight bound searches faster, and a loose one
        // allows more orders, so each is four times the last.
        let bands = [1, 4, 16, 64].into_iter().flat_map(|slack| {
            [Clocks::Shifted, Clocks::Stretched, Clocks::Shared].map(|clocks| Precedence {
                clocks,
                slack: Some(slack),
            })
        });
        [Precedence::PROGRAM_ORDER].into_iter().chain(bands)
    }

    pub(crate) fn is_program_order(self) -> bool {
        self.slack.is_none()
    }

    /// Moves the intervals, which are sorted by call, onto a common clock and keeps them sorted and
    /// each thread in order. Returns the slack on that clock.
    pub(super) fn align(self, intervals: &mut [Interval]) -> u64 {
        if self == Precedence::REAL_TIME || intervals.is_empty() {
            return 0;
        }
        let mut extents: HashMap<Maybe<ThreadId>, Extent> = HashMap::default();
        for interval in intervals.iter() {
            let extent = extents.entry(interval.thread).or_insert(Extent {
                start: interval.call,
                ..Extent::default()
            });
            extent.length = interval.call - extent.start;
            extent.operations += 1;
        }
        let longest = extents
            .values()
            .map(|extent| extent.length.max(extent.operations))
            .max()
            .unwrap_or(0);
        for interval in intervals.iter_mut() {
            let extent = extents.entry(interval.thread).or_default();
            let aligned = |time: u64| match self.clocks {
                Clocks::Shared => time,
                Clocks::Shifted => time - extent.start,
                // A clock that stands still tells nothing, so the operations are spread evenly.
                Clocks::Stretched if extent.length == 0 => {
                    scale(extent.seen, longest, extent.operations)
                }
                Clocks::Stretched => scale(time - extent.start, longest, extent.length),
            };
            interval.call = aligned(interval.call);
            if interval.ret != NEVER {
                interval.ret = aligned(interval.ret);
            }
            extent.seen += 1;
        }
        intervals.sort_by_key(|interval| interval.call);
        // The mean time between two calls of a thread turns operations into time.
        let spacing = scale(longest, extents.len() as u64, intervals.len() as u64).max(1);
        self.slack
            .map_or(NEVER, |slack| spacing.saturating_mul(slack.into()))
    }
}

/// The extent of one thread's calls.
#[derive(Default)]
struct Extent {
    start: u64,
    length: u64,
    operations: u64,
    seen: u64,
}

fn scale(time: u64, numerator: u64, denominator: u64) -> u64 {
    let scaled = u128::from(time) * u128::from(numerator) / u128::from(denominator);
    scaled.min(u128::from(NEVER - 1)) as u64
}
