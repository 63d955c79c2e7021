//! The structures that can be measured, and the std `Mutex` that each is set against.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::sync::Mutex;

use linpoint_structures::{
    ArenaStack, EliminationStack, HandOverHandList, HarrisList, HerlihyWingQueue, MsQueue,
    RingQueue, SegmentQueue, SeqLock, SeqLockBank, SkipMap, TreiberStack, four_slot, spsc,
};

use super::workload::Workload::{
    self, Pairs, ProducersConsumers, ReadHeavy, ReadOnly, UpdateHeavy,
};
use super::workload::{CAPACITY, Filled, Run, Sorted, ends, locked, pool, register};
use super::{Measurement, Step};

const POOLS: &[Workload] = &[Pairs, ProducersConsumers];
const LOOKUPS: &[Workload] = &[Pairs, ReadHeavy];
/// The Herlihy-Wing queue uses each slot once, so its runs end when these are gone.
const HERLIHY_WING_SLOTS: usize = 1 << 22;
const ACCOUNTS: usize = 8;
const SET_ENTRIES: u32 = 64;
const MAP_ENTRIES: u32 = 1000;

/// A structure with its workloads.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    pub name: &'static str,
    /// The name of the subject that does the same job under a mutex. It may be this one.
    pub baseline: &'static str,
    pub workloads: &'static [Workload],
    pub most_threads: usize,
    pub measure: fn(Run) -> io::Result<Measurement>,
}

impl Subject {
    const fn new(
        name: &'static str,
        (baseline, workloads): (&'static str, &'static [Workload]),
        measure: fn(Run) -> io::Result<Measurement>,
    ) -> Self {
        Self {
            name,
            baseline,
            workloads,
            most_threads: usize::MAX,
            measure,
        }
    }

    const fn with_two_ends(self) -> Self {
        Self {
            workloads: &[ProducersConsumers],
            most_threads: 2,
            ..self
        }
    }
}

const STACK: (&str, &[Workload]) = ("mutex-vec", POOLS);
const QUEUE: (&str, &[Workload]) = ("mutex-vec-deque", POOLS);
const SET: (&str, &[Workload]) = ("mutex-btree-set", LOOKUPS);
const MAP: (&str, &[Workload]) = ("mutex-btree-map", &[ReadHeavy, UpdateHeavy]);
const REGISTER: (&str, &[Workload]) = ("mutex-array", &[Pairs, ReadHeavy, ReadOnly]);
const BANK: (&str, &[Workload]) = ("mutex-bank", LOOKUPS);

/// Each baseline follows the subjects that it is for.
pub static SUBJECTS: &[Subject] = &[
    Subject::new("treiber-stack", STACK, |run| {
        pool(
            run,
            TreiberStack::new(),
            TreiberStack::push,
            TreiberStack::pop,
        )
    }),
    Subject::new("elimination-stack", STACK, |run| {
        pool(
            run,
            EliminationStack::new(),
            EliminationStack::push,
            EliminationStack::pop,
        )
    }),
    Subject::new("arena-stack", STACK, |run| {
        pool(
            run,
            ArenaStack::new(CAPACITY),
            ArenaStack::push,
            ArenaStack::pop,
        )
    }),
    Subject::new(STACK.0, STACK, |run| {
        pool(
            run,
            Mutex::new(Vec::new()),
            |s, v| locked(s).push(v),
            |s| locked(s).pop(),
        )
    }),
    Subject::new("ms-queue", QUEUE, |run| {
        pool(run, MsQueue::new(), MsQueue::push, MsQueue::pop)
    }),
    Subject::new("segment-queue", QUEUE, |run| {
        pool(
            run,
            SegmentQueue::new(),
            SegmentQueue::push,
            SegmentQueue::pop,
        )
    }),
    Subject::new("ring-queue", QUEUE, |run| {
        pool(
            run,
            RingQueue::new(CAPACITY),
            RingQueue::push,
            RingQueue::pop,
        )
    }),
    Subject::new("spsc-ring", QUEUE, |run| {
        ends(
            run,
            spsc::ring(CAPACITY),
            spsc::Producer::push,
            spsc::Consumer::pop,
        )
    })
    .with_two_ends(),
    Subject::new("herlihy-wing-queue", (QUEUE.0, &[Pairs]), |run| {
        let push = |q: &HerlihyWingQueue<_>, v| q.push(v).map_or(Step::Exhausted, Step::from);
        pool(
            run,
            HerlihyWingQueue::new(HERLIHY_WING_SLOTS),
            push,
            HerlihyWingQueue::pop,
        )
    }),
    Subject::new(QUEUE.0, QUEUE, |run| {
        pool(
            run,
            Mutex::new(VecDeque::new()),
            |q, v| locked(q).push_back(v),
            |q| locked(q).pop_front(),
        )
    }),
    Subject::new("harris-list", SET, set::<HarrisList<u64>>),
    Subject::new("hand-over-hand-list", SET, set::<HandOverHandList<u64>>),
    Subject::new(SET.0, SET, set::<Mutex<BTreeSet<u64>>>),
    Subject::new("skip-list", MAP, map::<SkipMap<u64, u64>>),
    Subject::new(MAP.0, MAP, map::<Mutex<BTreeMap<u64, u64>>>),
    Subject::new("seqlock", REGISTER, |run| {
        register(
            run,
            SeqLock::new([0; 4]),
            |r, v| r.write([v; 4]),
            SeqLock::read,
        )
    }),
    Subject::new("four-slot", REGISTER, |run| {
        ends(
            run,
            four_slot::register([0; 4]),
            |w, v| w.write([v; 4]),
            |r| Some(r.read().iter().sum()),
        )
    })
    .with_two_ends(),
    Subject::new(REGISTER.0, REGISTER, |run| {
        register(
            run,
            Mutex::new([0; 4]),
            |r, v| *locked(r) = [v; 4],
            |r| *locked(r),
        )
    }),
    Subject::new("seqlock-bank", BANK, |run| {
        let transfer = |bank: &SeqLockBank, n| {
            let (from, to) = accounts(n);
            bank.transfer(from, to, 1);
        };
        register(
            run,
            SeqLockBank::new([100; ACCOUNTS]),
            transfer,
            SeqLockBank::total,
        )
    }),
    Subject::new(BANK.0, BANK, |run| {
        let transfer = |bank: &Mutex<[u64; ACCOUNTS]>, n| {
            let ((from, to), mut balances) = (accounts(n), locked(bank));
            if balances[from] > 0 {
                balances[from] -= 1;
                balances[to] += 1;
            }
        };
        register(run, Mutex::new([100; ACCOUNTS]), transfer, |bank| {
            locked(bank).iter().sum::<u64>()
        })
    }),
];

fn set<S: Sorted>(run: Run) -> io::Result<Measurement> {
    Filled::<S>::new(SET_ENTRIES).run(run)
}

fn map<S: Sorted>(run: Run) -> io::Result<Measurement> {
    Filled::<S>::new(MAP_ENTRIES).run(run)
}

/// Implements [`Sorted`] from an insertion, a removal and a lookup.
macro_rules! sorted {
    ($($type:ty: |$it:ident, $key:ident| $insert:expr, $remove:expr, $get:expr;)*) => {$(
        impl Sorted for $type {
            #[inline]
            fn insert(&self, $key: u64) {
                let $it = self;
                $insert;
            }

            #[inline]
            fn remove(&self, $key: u64) {
                let $it = self;
                $remove;
            }

            #[inline]
            fn get(&self, $key: u64) -> Option<u64> {
                let $it = self;
                $get
            }
        }
    )*};
}

sorted! {
    HarrisList<u64>: |s, k| s.insert(k), s.remove(&k), s.contains(&k).then_some(k);
    HandOverHandList<u64>: |s, k| s.insert(k), s.remove(&k), s.contains(&k).then_some(k);
    Mutex<BTreeSet<u64>>: |s, k|
        locked(s).insert(k), locked(s).remove(&k), locked(s).get(&k).copied();
    SkipMap<u64, u64>: |m, k| m.insert(k, k), m.remove(&k), m.get(&k).map(|entry| *entry.value());
    Mutex<BTreeMap<u64, u64>>: |m, k|
        locked(m).insert(k, k), locked(m).remove(&k), locked(m).get(&k).copied();
}

/// The accounts of the transfer that is operation `n`. Money goes round, so it does not run out.
fn accounts(n: u64) -> (usize, usize) {
    let from = (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % ACCOUNTS;
    (from, (from + 1) % ACCOUNTS)
}
