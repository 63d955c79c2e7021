//! How unfair a lock can be.

use std::fmt;

use linpoint_structures::sync::Mark;

use super::stage::{Deed, Event};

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

/// A thread that is acquiring the lock.
#[derive(Clone, Default)]
struct Waiter {
    called_at: usize,
    has_accessed: bool,
    doorway_at: Option<usize>,
    /// By rival.
    overtaken: Vec<usize>,
}

impl Overtaking {
    /// Measures one execution of a lock whose sequences start by acquiring it. Gives `None` if the
    /// trace has no shared accesses to count from.
    pub(super) fn measure(trace: &[Event], threads: usize) -> Option<Self> {
        let mut waiters: Vec<Option<Waiter>> = vec![None; threads];
        let mut worst = None;
        for (at, event) in trace.iter().enumerate() {
            match (event.deed, &mut waiters[event.thread]) {
                (Deed::Call(0), idle) => {
                    *idle = Some(Waiter {
                        called_at: at,
                        overtaken: vec![0; threads],
                        ..Waiter::default()
                    });
                }
                (Deed::Access(_), Some(waiter)) => waiter.has_accessed = true,
                (Deed::Mark(Mark::Doorway, _), Some(waiter)) => {
                    waiter.doorway_at = Some(at);
                    waiter.overtaken.fill(0);
                }
                (Deed::Return, waiter) => {
                    let Some(winner) = waiter.take().filter(|w| w.has_accessed) else {
                        continue;
                    };
                    for loser in waiters.iter_mut().flatten().filter(|w| w.has_accessed) {
                        let came_later = loser.doorway_at.is_none_or(|at| at < winner.called_at);
                        loser.overtaken[event.thread] += usize::from(came_later);
                    }
                    worst = worst.max(Some(Self {
                        most: winner.overtaken.into_iter().max().unwrap_or(0),
                        from_doorway: winner.doorway_at.is_some(),
                    }));
                }
                _ => {}
            }
        }
        worst
    }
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
