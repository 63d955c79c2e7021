//! Measures how unfair a lock can be.

use super::trace::{Event, EventKind};
use crate::round::counts::Overtaking;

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
    pub(super) fn measure(trace: impl Iterator<Item = Event>, threads: usize) -> Option<Self> {
        let mut waiters: Vec<Option<Waiter>> = vec![None; threads];
        let mut worst = None;
        for (at, event) in trace.enumerate() {
            match (event.kind, &mut waiters[event.thread]) {
                (EventKind::Call(0), idle) => {
                    *idle = Some(Waiter {
                        called_at: at,
                        overtaken: vec![0; threads],
                        ..Waiter::default()
                    });
                }
                (EventKind::Access(_), Some(waiter)) => waiter.has_accessed = true,
                (EventKind::Doorway, Some(waiter)) => {
                    waiter.doorway_at = Some(at);
                    waiter.overtaken.fill(0);
                }
                (EventKind::Return, waiter) => {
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
