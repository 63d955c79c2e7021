//! The bounded buffer as a monitor, with Mesa's condition variables (Lampson and Redell, 1980).

use super::Buffer;
use super::buffer::Ring;
use super::semaphore::binary::Binary;
use super::variable::{Count, Variable, variable};
use crate::sync::{AtomicUsize, Backoff, Mode, Native};

/// A ring under one mutex, with a condition for each reason to wait.
#[derive(Debug)]
pub struct MonitorBuffer<M: Mode = Native> {
    ring: Ring<M>,
    mutex: Binary<M>,
    not_full: Condition<M>,
    not_empty: Condition<M>,
}

impl<M: Mode> MonitorBuffer<M> {
    fn put_and_leave(&self, value: u64) {
        self.ring.put(value);
        self.not_empty.notify();
        self.mutex.release();
    }

    fn take_and_leave(&self) -> u64 {
        let value = self.ring.take();
        self.not_full.notify();
        self.mutex.release();
        value
    }
}

impl<M: Mode> Buffer for MonitorBuffer<M> {
    fn with_capacity(capacity: usize) -> Self {
        Self {
            ring: Ring::new(capacity),
            mutex: Binary::open("mutex"),
            not_full: Condition::new("not_full.waits", "not_full.wakes"),
            not_empty: Condition::new("not_empty.waits", "not_empty.wakes"),
        }
    }

    fn put(&self, value: u64) {
        self.mutex.acquire();
        while self.ring.is_full() {
            self.not_full.wait(&self.mutex);
        }
        self.put_and_leave(value);
    }

    fn take(&self) -> u64 {
        self.mutex.acquire();
        while self.ring.is_empty() {
            self.not_empty.wait(&self.mutex);
        }
        self.take_and_leave()
    }
}

/// The monitor with `if` in place of `while`.
///
/// **The bug.** A woken thread has to take the mutex again, and a newcomer can get it first and use
/// up what the thread was woken for. It then takes from an empty ring, or overwrites a full one.
///
/// **The cure.** Test the condition again after every wait.
#[derive(Debug)]
pub struct IfMonitorBuffer<M: Mode = Native>(MonitorBuffer<M>);

impl<M: Mode> Buffer for IfMonitorBuffer<M> {
    fn with_capacity(capacity: usize) -> Self {
        Self(MonitorBuffer::with_capacity(capacity))
    }

    fn put(&self, value: u64) {
        self.0.mutex.acquire();
        if self.0.ring.is_full() {
            self.0.not_full.wait(&self.0.mutex);
        }
        self.0.put_and_leave(value);
    }

    fn take(&self) -> u64 {
        self.0.mutex.acquire();
        if self.0.ring.is_empty() {
            self.0.not_empty.wait(&self.0.mutex);
        }
        self.0.take_and_leave()
    }
}

/// A condition variable that wakes its waiters in order. Its methods need the monitor's mutex.
#[derive(Debug)]
struct Condition<M: Mode> {
    /// How many waits have begun.
    waits: AtomicUsize<M>,
    /// How many of them have been woken.
    wakes: AtomicUsize<M>,
}

impl<M: Mode> Condition<M> {
    fn new(waits: &'static str, wakes: &'static str) -> Self {
        let (waits, wakes) = (variable(waits), variable(wakes));
        Self { waits, wakes }
    }

    #[track_caller]
    fn wait(&self, mutex: &Binary<M>) {
        let (turn, mut backoff) = (self.waits.increment(), Backoff::<M>::new());
        mutex.release();
        while self.wakes.get() < turn {
            backoff.wait();
        }
        mutex.acquire();
    }

    #[track_caller]
    fn notify(&self) {
        let wakes = self.wakes.get();
        if wakes < self.waits.get() {
            self.wakes.set(wakes + 1);
        }
    }
}
