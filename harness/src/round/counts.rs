//! What is counted over the rounds of a run.

use std::fmt;

use linpoint_histories::History;
use serde::{Deserialize, Serialize};

use super::ending::Verdict;

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub(crate) rounds: u64,
    /// Only those of decided rounds.
    pub(crate) operations: u64,
    pub(crate) overlapping: u64,
    pub(crate) undecided: u64,
    /// The scenarios of which every schedule was run.
    pub(crate) exhausted: u64,
    /// The schedules in which a thread was frozen.
    pub(crate) freezes: u64,
    /// Whether several threads' shared accesses were scheduled. Operations of one access each are
    /// then fully tested although they never overlap.
    pub(crate) interleaved: bool,
    /// Whether the executor saw any step between a call and its return.
    pub(crate) saw_inside: bool,
    /// It is measured only on linpoint's own atomics, whose runs stay in their process.
    #[serde(skip)]
    pub(crate) overtaking: Option<Overtaking>,
}

impl Counts {
    #[cfg(linpoint)]
    pub(crate) fn add(&mut self, other: &Self) {
        self.rounds += other.rounds;
        self.operations += other.operations;
        self.overlapping += other.overlapping;
        self.undecided += other.undecided;
        self.exhausted += other.exhausted;
        self.freezes += other.freezes;
        self.interleaved |= other.interleaved;
        self.saw_inside |= other.saw_inside;
    }

    /// Adds a round of this many `operations`, of which some were `overlapping` another thread's.
    pub(crate) fn add_round(&mut self, verdict: Verdict, operations: usize, overlapping: u64) {
        self.rounds += 1;
        if verdict == Verdict::Unknown {
            self.undecided += 1;
        } else {
            self.operations += operations as u64;
            self.overlapping += overlapping;
        }
    }
}

/// The most times that one rival took a lock while another thread waited for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Overtaking {
    /// The number of times, in the worst schedule that was run.
    pub most: usize,
    /// Whether the lock marks the end of a doorway. If so, only calls that began after the
    /// waiter's doorway count, and 0 means first come, first served. If not, every entry after
    /// the waiter's first shared access counts.
    pub from_doorway: bool,
}

impl fmt::Display for Overtaking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = match self.from_doorway {
            true => "the end of its doorway",
            false => "its first shared access",
        };
        let (most, plural) = (self.most, if self.most == 1 { "" } else { "s" });
        write!(
            f,
            "One rival overtook a waiting thread at most {most} time{plural}, counted from {start}."
        )
    }
}

/// The number of operations that overlap another thread's, in a history that is in order of call.
pub(crate) fn overlapping(history: &History) -> u64 {
    // Of the operations so far, only the one that returns last can overlap the next without
    // having overlapped an earlier one.
    let (mut count, mut last_return, mut last_is_counted) = (0, 0, true);
    for operation in history.iter() {
        let overlaps = operation.call_time() < last_return;
        if overlaps {
            count += 1 + u64::from(!last_is_counted);
            last_is_counted = true;
        }
        let end = operation.return_time().unwrap_or(u64::MAX);
        if end >= last_return {
            (last_return, last_is_counted) = (end, overlaps);
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use linpoint_histories::{Record, Value};

    use super::*;
    use crate::rng::Rng;

    #[test]
    fn the_overlap_count_matches_comparing_every_pair() {
        let mut rng = Rng::new(1);
        let mut counts = Vec::new();
        for _ in 0..500 {
            let mut spans: Vec<(u64, u64)> = (0..rng.between(0, 6))
                .map(|_| rng.below_u64(30))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|call| (call, call + 1 + rng.below_u64(8)))
                .collect();
            spans.sort_unstable();
            let mut builder = History::builder();
            let name = builder.name("read");
            for (thread, &(call, end)) in spans.iter().enumerate() {
                let thread = builder.thread(Value::from(thread as u32));
                builder.push(Record::new(name, call).thread(thread).returned(end));
            }
            let meet = |a: usize, b: usize| spans[a].0 < spans[b].1 && spans[b].0 < spans[a].1;
            let all = || 0..spans.len();
            let expected = all()
                .filter(|&a| all().any(|b| a != b && meet(a, b)))
                .count();
            assert_eq!(overlapping(&builder.finish().unwrap()), expected as u64);
            counts.push(expected);
        }
        assert!(counts.contains(&0) && counts.contains(&5));
    }
}
