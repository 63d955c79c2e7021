//! Places operations on a timeline: a lane for each thread, and a span for each operation.
//!
//! Only the order of calls and returns decides a verdict, so the axis shows order and not
//! duration. It is stretched just enough for each operation to hold its label.

use linpoint_histories::Operation;

use crate::operation;

/// An operation to place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bar<'h> {
    pub(crate) op: Operation<'h>,
    /// Whether to draw it with no end, because it is pending or is taken to be.
    pub(crate) open: bool,
    /// The least distance from its start to its end.
    pub(crate) length: usize,
}

/// Where an operation went. An open one ends at the layout's width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) lane: usize,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

#[derive(Debug)]
pub(crate) struct Layout {
    /// The heading of each lane.
    pub(crate) lanes: Vec<String>,
    /// A span for each bar, in the order given.
    pub(crate) spans: Vec<Span>,
    /// The last position in use.
    pub(crate) width: usize,
    /// The time of each call and return, with its position, in ascending order.
    pub(crate) ticks: Vec<(u64, usize)>,
}

/// The order of calls and returns that have the same time. Those of different threads overlap, so
/// calls go early and returns late, except where a thread's own order forbids it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Tie {
    FirstCall,
    /// This far into a run of one thread's events at one time.
    Within(usize),
    LastReturn,
}

/// A call or a return.
#[derive(Clone, Copy, Debug)]
struct Event {
    at: (u64, Tie),
    bar: usize,
    is_call: bool,
}

impl Layout {
    /// Lays out `bars`, with at least `gap` between one moment and the next.
    pub(crate) fn new(bars: &[Bar<'_>], gap: usize) -> Self {
        let mut by_thread: Vec<usize> = (0..bars.len()).collect();
        by_thread.sort_by_cached_key(|&bar| {
            let op = bars[bar].op;
            let id = op.thread().and_then(|thread| thread.as_int());
            (id, op.thread_index(), op.call_time(), op.number())
        });
        let threads =
            by_thread.chunk_by(|&a, &b| bars[a].op.thread_index() == bars[b].op.thread_index());

        let mut events: Vec<Event> = threads.clone().flat_map(|t| events(bars, t)).collect();
        events.sort_by_key(|event| event.at);
        let mut layout = Self {
            lanes: Vec::new(),
            spans: vec![Span::default(); bars.len()],
            width: 0,
            ticks: Vec::new(),
        };
        layout.stretch(bars, &events, gap);
        for thread in threads {
            layout.add_lanes(bars, thread);
        }
        layout
    }

    fn stretch(&mut self, bars: &[Bar<'_>], events: &[Event], gap: usize) {
        let mut next = 0;
        for moment in events.chunk_by(|a, b| a.at == b.at) {
            let returns = moment.iter().filter(|event| !event.is_call);
            let needed = returns.map(|event| self.spans[event.bar].start + bars[event.bar].length);
            self.width = needed.fold(next, usize::max);
            for event in moment {
                let span = &mut self.spans[event.bar];
                *(if event.is_call {
                    &mut span.start
                } else {
                    &mut span.end
                }) = self.width;
            }
            self.ticks.push((moment[0].at.0, self.width));
            next = self.width + gap;
        }
        let open = || (0..bars.len()).filter(|&bar| bars[bar].open);
        let needed = open().map(|bar| next.max(self.spans[bar].start + bars[bar].length));
        self.width = needed.fold(self.width, usize::max);
        for bar in open() {
            self.spans[bar].end = self.width;
        }
    }

    /// Gives one thread its lane. It needs more than one if it went on after a pending call, or if
    /// it stands for all the operations of a history with no threads.
    fn add_lanes(&mut self, bars: &[Bar<'_>], thread: &[usize]) {
        let first = self.lanes.len();
        let mut ends: Vec<usize> = Vec::new();
        for &bar in thread {
            let span = &mut self.spans[bar];
            let free = ends.iter().position(|&end| end < span.start);
            let lane = free.unwrap_or_else(|| {
                let name = operation::thread(bars[bar].op).map(|name| format!("thread {name}"));
                self.lanes.push(name.unwrap_or_default());
                ends.push(0);
                ends.len() - 1
            });
            ends[lane] = span.end;
            span.lane = first + lane;
        }
    }
}

/// The calls and returns of one thread, whose bars come in program order.
fn events(bars: &[Bar<'_>], thread: &[usize]) -> Vec<Event> {
    let mut events = Vec::with_capacity(2 * thread.len());
    for &bar in thread {
        let Bar { op, open, .. } = bars[bar];
        let event = |time, tie, is_call| Event {
            at: (time, tie),
            bar,
            is_call,
        };
        events.push(event(op.call_time(), Tie::FirstCall, true));
        let returned = op.return_time().filter(|_| !open);
        events.extend(returned.map(|time| event(time, Tie::LastReturn, false)));
    }
    if thread.iter().any(|&bar| bars[bar].op.thread().is_some()) {
        for run in events.chunk_by_mut(|a, b| a.at.0 == b.at.0) {
            let last = run.len() - 1;
            for (index, event) in run.iter_mut().enumerate() {
                if index != if event.is_call { 0 } else { last } {
                    event.at.1 = Tie::Within(index);
                }
            }
        }
    }
    events
}

#[cfg(test)]
mod tests {
    use linpoint_histories::{History, Record, Value};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Each thread's operations, as (pause before the call, duration).
    fn history(threads: &[Vec<(u64, u64)>]) -> History {
        let mut builder = History::builder();
        let name = builder.name("op");
        for (id, operations) in threads.iter().enumerate() {
            let thread = builder.thread(Value::small_int(id as i64).unwrap());
            let mut now = 0;
            for (pause, duration) in operations {
                let record = Record::new(name, now + pause).thread(thread);
                now += pause + duration;
                builder.push(record.returned(now));
            }
        }
        builder.finish().unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn bars_are_apart_when_one_precedes_the_other_and_overlap_otherwise(
            threads in prop::collection::vec(prop::collection::vec((0..3u64, 0..3u64), 1..5), 1..4),
        ) {
            let history = history(&threads);
            let bar = |op| Bar { op, open: false, length: 3 };
            let bars: Vec<_> = history.iter().map(bar).collect();
            let spans = Layout::new(&bars, 1).spans;
            for a in history.iter() {
                let span = spans[a.number()];
                prop_assert!(span.end >= span.start + 3);
                for b in history.iter() {
                    let same_thread = a.thread() == b.thread();
                    let precedes = a.return_time() < Some(b.call_time())
                        || (same_thread && a.number() < b.number());
                    let apart = span.end < spans[b.number()].start;
                    prop_assert_eq!(span.lane == spans[b.number()].lane, same_thread);
                    // With ties inside a thread, "precedes" cannot always be drawn as intervals.
                    if precedes || !history.has_ties() {
                        prop_assert_eq!(apart, precedes);
                    }
                }
            }
        }
    }
}
