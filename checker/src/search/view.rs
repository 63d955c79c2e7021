//! Which operations a search takes to precede which, beside program order.

use foldhash::HashMap;

use super::order::Slot;
use crate::part::NEVER;

/// How the clocks constrain a search.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub(crate) struct View {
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

impl View {
    /// Linearizability.
    pub(crate) const REAL_TIME: View = View {
        clocks: Clocks::Shared,
        slack: Some(0),
    };
    /// Sequential consistency.
    pub(crate) const PROGRAM_ORDER: View = View {
        clocks: Clocks::Stretched,
        slack: None,
    };

    /// Views in which to look for a sequentially consistent order, the exact one first.
    pub(crate) fn sequential() -> impl Iterator<Item = View> {
        let bands = [1, 4, 16, 64].into_iter().flat_map(|slack| {
            [Clocks::Shifted, Clocks::Stretched, Clocks::Shared].map(|clocks| View {
                clocks,
                slack: Some(slack),
            })
        });
        [View::PROGRAM_ORDER].into_iter().chain(bands)
    }

    pub(crate) fn is_program_order(self) -> bool {
        self.slack.is_none()
    }

    /// Moves the slots, which are sorted by call, onto a common clock and keeps them sorted and
    /// each thread in order. Returns the slack on that clock.
    pub(super) fn apply(self, slots: &mut [Slot]) -> u64 {
        if self == View::REAL_TIME || slots.is_empty() {
            return 0;
        }
        let mut runs: HashMap<u32, Run> = HashMap::default();
        for slot in slots.iter() {
            let run = runs.entry(slot.lane).or_insert(Run {
                start: slot.call,
                ..Run::default()
            });
            run.length = slot.call - run.start;
            run.operations += 1;
        }
        let longest = runs
            .values()
            .map(|run| run.length.max(run.operations))
            .max()
            .unwrap_or(0);
        for slot in slots.iter_mut() {
            let run = runs.entry(slot.lane).or_default();
            let align = |time: u64| match self.clocks {
                Clocks::Shared => time,
                Clocks::Shifted => time - run.start,
                // A clock that stands still tells nothing, so the operations are spread evenly.
                Clocks::Stretched if run.length == 0 => scale(run.seen, longest, run.operations),
                Clocks::Stretched => scale(time - run.start, longest, run.length),
            };
            slot.call = align(slot.call);
            if slot.ret != NEVER {
                slot.ret = align(slot.ret);
            }
            run.seen += 1;
        }
        slots.sort_by_key(|slot| slot.call);
        let spacing = scale(longest, runs.len() as u64, slots.len() as u64).max(1);
        self.slack
            .map_or(NEVER, |slack| spacing.saturating_mul(slack.into()))
    }
}

/// The extent of one thread's calls.
#[derive(Default)]
struct Run {
    start: u64,
    length: u64,
    operations: u64,
    seen: u64,
}

fn scale(time: u64, numerator: u64, denominator: u64) -> u64 {
    let scaled = u128::from(time) * u128::from(numerator) / u128::from(denominator);
    scaled.min(u128::from(NEVER - 1)) as u64
}
