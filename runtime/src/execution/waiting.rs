//! Futexes, joins and virtual time.

use std::sync::atomic::Ordering::{Acquire, SeqCst};
use std::time::Duration;

use super::state::{Execution, Wait};
use crate::event::{EventKind, Site};
use crate::thread::ThreadId;

impl Execution {
    /// Reads the clock, which moves on a little. A thread that reads it again and again is waiting
    /// for a deadline, so the steps double, up to about a second.
    pub(crate) fn read_clock(&mut self) -> Duration {
        let thread = self.thread();
        thread.clock_reads += 1;
        let tick = Duration::from_micros(1 << (thread.clock_reads / 4).min(20));
        self.now = self.now.saturating_add(tick);
        self.now
    }

    pub(crate) fn deadline_after(&self, time: Duration) -> Duration {
        self.now.saturating_add(time)
    }

    /// What the kernel sees in a futex. Its read is ordered as a `SeqCst` fence and an acquire load
    /// would be, which stand in for the loads of precompiled code around the call.
    pub(crate) fn read_futex(&mut self, address: usize) -> u32 {
        let (atomic, value) = self.atomic_at(&(address..address + size_of::<u32>()));
        self.model.seq_cst_barrier(self.current);
        self.model.load(self.current, atomic, Acquire, 0);
        value as u32
    }

    /// Blocks the current thread from its next stop on.
    pub(crate) fn block(&mut self, wait: Wait, deadline: Option<Duration>, site: Site) {
        let (kind, address) = match wait {
            Wait::Futex(address, _) => {
                self.sleepers.push(self.current);
                (EventKind::Block(address), address)
            }
            Wait::Join(thread) => (EventKind::Join(thread), thread.index()),
            Wait::Time => {
                let time = deadline.unwrap_or_default().saturating_sub(self.now);
                (EventKind::Sleep(time), 0)
            }
        };
        self.record(kind, Some(site));
        self.count_step(site, address, 0);
        self.progress.waited |= deadline.is_some() && self.progress.repeated;
        let thread = self.thread();
        (thread.wait, thread.deadline) = (Some(wait), deadline);
    }

    /// Ends the current thread's wait, now that it runs again, and tells whether it timed out.
    pub(crate) fn unblock(&mut self, site: Site) -> bool {
        let thread = self.thread();
        let (wait, deadline) = (thread.wait.take(), thread.deadline.take());
        let Some(wait) = wait else { return false };
        debug_assert!(deadline.is_some(), "a blocked thread was resumed");
        self.now = self.now.max(deadline.unwrap_or_default());
        self.sleepers.retain(|&sleeper| sleeper != self.current);
        if wait != Wait::Time {
            self.record(EventKind::TimeOut, Some(site));
        }
        self.count_step(site, 0, 1);
        true
    }

    /// Wakes up to `most` of the threads that wait at `address`, and gives their number.
    pub(crate) fn wake(&mut self, address: usize, bits: u32, most: usize, site: Site) -> usize {
        let mut woken = 0;
        for sleeper in std::mem::take(&mut self.sleepers) {
            let thread = &mut self.threads[sleeper.index()];
            let is_meant = matches!(thread.wait, Some(Wait::Futex(at, own)) if at == address && own & bits != 0);
            if is_meant && woken < most {
                (thread.wait, thread.deadline) = (None, None);
                self.model.order(self.current, sleeper);
                self.record(EventKind::Wake(sleeper), Some(site));
                woken += 1;
            } else {
                self.sleepers.push(sleeper);
            }
        }
        self.count_step(site, address, woken);
        woken
    }

    pub(crate) fn yielded(&mut self, site: Site) {
        self.count_step(site, 0, 0);
        self.record(EventKind::Yield, Some(site));
    }

    pub(crate) fn membarrier(&mut self, site: Site) {
        self.model.fence_all(self.current);
        self.record(EventKind::Fence(SeqCst), Some(site));
    }

    pub(crate) fn has_finished(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].is_finished
    }

    pub(crate) fn finish(&mut self) {
        self.thread().is_finished = true;
        let joining = Some(Wait::Join(self.current));
        for thread in self.threads.iter_mut().filter(|t| t.wait == joining) {
            thread.wait = None;
        }
    }
}
