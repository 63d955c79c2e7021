//! What the threads of a benchmark do, for each shape of structure.

use std::hash::{BuildHasher, RandomState};
use std::hint::black_box;
use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::race::{Measurement, Step, race};

/// The capacity of bounded structures, and about how far producers may run ahead in the others.
pub const CAPACITY: usize = 4096;
/// How many values a thread moves between two looks at the backlog, and the length of a burst.
const BATCH: u64 = 256;
/// A read-heavy workload makes one update in this many operations.
const UPDATE_EVERY: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Workload {
    /// Each thread alternates: push and pop, insert and remove, or write and read.
    Pairs,
    /// Half the threads push or write, and the others pop or read. A lone thread alternates bursts.
    ProducersConsumers,
    /// Each thread makes 99 reads for every update.
    ReadHeavy,
    /// Half the operations are reads, and the rest are insertions and removals alike.
    UpdateHeavy,
    /// Nobody writes.
    ReadOnly,
}

impl Workload {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pairs => "pairs",
            Self::ProducersConsumers => "producers-consumers",
            Self::ReadHeavy => "read-heavy",
            Self::UpdateHeavy => "update-heavy",
            Self::ReadOnly => "read-only",
        }
    }
}

/// One run of one subject.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub workload: Workload,
    pub threads: usize,
    pub duration: Duration,
}

/// Runs a stack or a queue.
pub fn pool<S: Sync, P: Into<Step>>(
    run: Run,
    structure: S,
    push: impl Fn(&S, u64) -> P + Sync,
    pop: impl Fn(&S) -> Option<u64> + Sync,
) -> io::Result<Measurement> {
    let structure = CachePadded::new(structure);
    // Keeps an unbounded structure from filling the memory. Consumers report late, hence the slack.
    let room = CachePadded::new(AtomicIsize::new(
        (CAPACITY + run.threads * BATCH as usize) as isize,
    ));
    race(run.threads, run.duration, &|lane| {
        let structure = &*structure;
        let (push, pop) = (&push, &pop);
        let push = move |value| push(structure, value).into();
        let pop = move || received(pop(structure));
        if run.workload == Workload::Pairs || run.threads == 1 {
            let burst = if run.workload == Workload::Pairs {
                1
            } else {
                BATCH
            };
            lane.repeat(0, move |n| if n & burst == 0 { push(n) } else { pop() })
        } else if lane.thread % 2 == 0 {
            let mut allowed = 0;
            let produce = |n| {
                if n == allowed {
                    if room.load(Relaxed) <= 0 {
                        return Step::Refused;
                    }
                    room.fetch_sub(BATCH as isize, Relaxed);
                    allowed += BATCH;
                }
                push(n)
            };
            lane.repeat(0, produce)
        } else {
            let consume = |n| {
                let step = pop();
                if step == Step::Done && n % BATCH == BATCH - 1 {
                    room.fetch_add(BATCH as isize, Relaxed);
                }
                step
            };
            lane.repeat(1, consume)
        }
    })
}

/// Runs a structure with two ends: both on one thread, or one on each of two.
pub fn ends<W: Send, R: Send, P: Into<Step>>(
    run: Run,
    (writer, reader): (W, R),
    write: impl Fn(&mut W, u64) -> P + Sync,
    read: impl Fn(&mut R) -> Option<u64> + Sync,
) -> io::Result<Measurement> {
    let (writer, reader) = (Mutex::new(Some(writer)), Mutex::new(Some(reader)));
    race(run.threads, run.duration, &|lane| {
        if run.threads == 1 {
            let (mut writer, mut reader) = (claim(&writer), claim(&reader));
            let alternate = |n| match n & BATCH {
                0 => write(&mut writer, n).into(),
                _ => received(read(&mut reader)),
            };
            lane.repeat(0, alternate)
        } else if lane.thread == 0 {
            let mut writer = claim(&writer);
            lane.repeat(0, |n| write(&mut writer, n).into())
        } else {
            let mut reader = claim(&reader);
            lane.repeat(1, |_| received(read(&mut reader)))
        }
    })
}

/// A sorted set or map, as the benchmarks use it.
pub trait Sorted: Default + Sync {
    /// A map replaces the key's value.
    fn insert(&self, key: u64);
    fn remove(&self, key: u64);
    /// A map reads the key's value.
    fn get(&self, key: u64) -> Option<u64>;
}

/// A sorted structure that holds about half of its possible keys, before and after any run.
#[derive(Debug)]
pub struct Filled<S> {
    structure: S,
    keys: u64,
}

impl<S: Sorted> Filled<S> {
    /// Inserts in a scattered order, so that neighbouring keys are not neighbours in memory.
    pub fn new(entries: u32) -> Self {
        let (structure, keys) = (S::default(), 2 * u64::from(entries));
        let mut evens = Vec::from_iter((0..keys).step_by(2));
        let scatter = RandomState::new();
        evens.sort_by_cached_key(|key| scatter.hash_one(key));
        evens.into_iter().for_each(|key| structure.insert(key));
        Self { structure, keys }
    }

    /// Runs it on keys that are drawn evenly, and anew in each run.
    pub fn run(&self, run: Run) -> io::Result<Measurement> {
        let period = match run.workload {
            Workload::Pairs => 1,
            Workload::UpdateHeavy => 2,
            _ => UPDATE_EVERY,
        };
        race(run.threads, run.duration, &|lane| {
            let &Self {
                ref structure,
                keys,
            } = self;
            let mut state = RandomState::new().hash_one(lane.thread);
            let (mut next_update, mut inserts) = (0, false);
            let operate = move |n| {
                state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
                let key = ((state >> 32) * keys) >> 32;
                if n < next_update {
                    black_box(structure.get(key));
                    return Step::Done;
                }
                (next_update, inserts) = (n + period, !inserts);
                if inserts {
                    structure.insert(key);
                } else {
                    structure.remove(key);
                }
                Step::Done
            };
            lane.repeat(0, operate)
        })
    }
}

/// Runs a register, or anything else with one kind of update and one kind of read.
pub fn register<S: Sync, V>(
    run: Run,
    structure: S,
    write: impl Fn(&S, u64) + Sync,
    read: impl Fn(&S) -> V + Sync,
) -> io::Result<Measurement> {
    let structure = CachePadded::new(structure);
    race(run.threads, run.duration, &|lane| {
        let structure = &*structure;
        let (role, period) = match run.workload {
            Workload::ProducersConsumers if run.threads > 1 => {
                [(0, 1), (1, u64::MAX)][lane.thread % 2]
            }
            Workload::Pairs | Workload::ProducersConsumers | Workload::UpdateHeavy => (0, 2),
            Workload::ReadHeavy => (0, UPDATE_EVERY),
            Workload::ReadOnly => (0, u64::MAX),
        };
        let mut next_write = period - 1;
        let (write, read) = (&write, &read);
        let operate = move |n| {
            if n == next_write {
                cold_path();
                next_write += period;
                write(structure, n);
            } else {
                black_box(read(structure));
            }
            Step::Done
        };
        lane.repeat(role, operate)
    })
}

/// Tells the compiler that the calling branch is rare. `std::hint::cold_path` needs Rust 1.95.
#[cold]
#[inline]
fn cold_path() {}

#[inline]
fn received(value: Option<u64>) -> Step {
    value.map(black_box).map_or(Step::Refused, |_| Step::Done)
}

/// Moves an end to the calling thread's stack, away from the other end's cache line.
fn claim<T>(end: &Mutex<Option<T>>) -> T {
    locked(end).take().expect("each end has one thread")
}

/// Locks a mutex that no panic can have poisoned.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
