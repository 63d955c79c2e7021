//! Who competes with whom, and on what.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::sync::Mutex;
use std::time::Duration;

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_utils::atomic::AtomicCell;
use linpoint::bench::workload::Workload::{
    self, Pairs, ProducersConsumers, ReadHeavy, ReadOnly, UpdateHeavy,
};
use linpoint::bench::workload::{CAPACITY, Filled, Run, Sorted, pool, register};
use linpoint::bench::{Measurement, SUBJECTS};
use linpoint::structures::{SeqLock, SkipMap};

use crate::isolation::{self, Figures};
use crate::maps::{CrossbeamSkiplist, RwLockBTreeMap, TreeIndex};

const THREADS: [usize; 3] = [1, 2, 8];

/// One row of a group's table.
#[derive(Clone, Copy)]
pub(crate) struct Case {
    pub(crate) workload: Workload,
    pub(crate) threads: usize,
    /// How many entries a map holds. The other structures have none.
    entries: Option<u32>,
}

impl Case {
    /// Its name, without the threads.
    pub(crate) fn name(self) -> String {
        match self.entries {
            Some(entries) => format!("{}-{entries}", self.workload.name()),
            None => self.workload.name().into(),
        }
    }
}

type Measure = dyn Fn(Case, Run) -> io::Result<Measurement>;

pub(crate) struct Contender {
    pub(crate) name: &'static str,
    measure: Box<Measure>,
}

/// What we aim for, as ratios to whichever peer has the highest geometric mean. A ratio of 0
/// asks for nothing.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) ours: &'static str,
    pub(crate) peers: &'static [&'static str],
    /// The cases that count, in words and as a test.
    pub(crate) cases: (&'static str, fn(Case) -> bool),
    pub(crate) mean: f64,
    pub(crate) worst_case: f64,
    /// Of our worst fairness to the peer's.
    pub(crate) fairness: f64,
}

pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) cases: Vec<Case>,
    pub(crate) contenders: Vec<Contender>,
    pub(crate) targets: Vec<Target>,
}

impl Group {
    /// Runs the case of this number. A map that is kept between runs is in this process, in which
    /// nothing but maps has run. Any other run gets a new one.
    pub(crate) fn run(&self, contender: &Contender, case: usize, duration: Duration) -> Figures {
        match self.cases[case].entries {
            Some(_) => self.run_here(contender, case, duration),
            None => isolation::measure(&self.name, contender.name, case, duration),
        }
    }

    pub(crate) fn run_here(
        &self,
        contender: &Contender,
        case: usize,
        duration: Duration,
    ) -> Figures {
        let case = self.cases[case];
        let run = Run {
            workload: case.workload,
            threads: case.threads,
            duration,
        };
        let measurement = (contender.measure)(case, run).expect("the threads start");
        Figures {
            per_second: measurement.per_second(),
            fairness: measurement.fairness,
        }
    }
}

/// Each group is made when its turn comes, and dropped after it, since the maps are large.
pub(crate) fn all() -> impl Iterator<Item = Group> {
    let groups = [
        unbounded_queues,
        bounded_queues,
        stacks,
        maps,
        seqlocks::<1>,
        seqlocks::<4>,
        seqlocks::<8>,
    ];
    groups.into_iter().map(|group| group())
}

fn cases(workloads: [Workload; 2], entries: Option<u32>) -> Vec<Case> {
    let of = |workload| {
        THREADS.map(|threads| Case {
            workload,
            threads,
            entries,
        })
    };
    workloads.map(of).concat()
}

fn listed(name: &'static str) -> Contender {
    let subject = SUBJECTS.iter().find(|subject| subject.name == name);
    contender(name, subject.expect("`linpoint bench` has it").measure)
}

fn contender(name: &'static str, measure: fn(Run) -> io::Result<Measurement>) -> Contender {
    Contender {
        name,
        measure: Box::new(move |_, run| measure(run)),
    }
}

/// Filling a large map takes longer than a run, so one map serves all the runs of its size.
fn map<S: Sorted + 'static>(name: &'static str) -> Contender {
    let kept = RefCell::new(None);
    let measure = move |case: Case, run| {
        let entries = case.entries.expect("a map's case has a size");
        let mut kept = kept.borrow_mut();
        kept.take_if(|(size, _)| *size != entries);
        let (_, map) = kept.get_or_insert_with(|| (entries, Filled::<S>::new(entries)));
        map.run(run)
    };
    Contender {
        name,
        measure: Box::new(measure),
    }
}

fn target(ours: &'static str, mean: f64, peers: &'static [&'static str]) -> Target {
    Target {
        ours,
        peers,
        cases: ("all cases", |_| true),
        mean,
        worst_case: 0.0,
        fairness: 0.0,
    }
}

fn unbounded_queues() -> Group {
    type Lockfree = lockfree::queue::Queue<u64>;
    Group {
        name: "unbounded-queue".into(),
        cases: cases([Pairs, ProducersConsumers], None),
        contenders: vec![
            listed("segment-queue"),
            listed("ms-queue"),
            contender("SegQueue", |run| {
                pool(run, SegQueue::new(), SegQueue::push, SegQueue::pop)
            }),
            contender("concurrent-queue", |run| {
                pool(
                    run,
                    ConcurrentQueue::unbounded(),
                    ConcurrentQueue::push,
                    |q| q.pop().ok(),
                )
            }),
            contender("scc", |run| {
                pool(
                    run,
                    scc::Queue::new(),
                    |q, v| drop(q.push(v)),
                    |q| q.pop().map(|v| **v),
                )
            }),
            contender("lockfree", |run| {
                pool(run, Lockfree::new(), Lockfree::push, Lockfree::pop)
            }),
            listed("mutex-vec-deque"),
        ],
        targets: vec![
            target("segment-queue", 1.5, &["scc", "lockfree"]),
            target("segment-queue", 1.2, &["SegQueue"]),
        ],
    }
}

fn bounded_queues() -> Group {
    Group {
        name: "bounded-queue".into(),
        cases: cases([Pairs, ProducersConsumers], None),
        contenders: vec![
            listed("ring-queue"),
            contender("ArrayQueue", |run| {
                pool(
                    run,
                    ArrayQueue::new(CAPACITY),
                    ArrayQueue::push,
                    ArrayQueue::pop,
                )
            }),
            contender("concurrent-queue", |run| {
                pool(
                    run,
                    ConcurrentQueue::bounded(CAPACITY),
                    ConcurrentQueue::push,
                    |q| q.pop().ok(),
                )
            }),
        ],
        targets: vec![
            target("ring-queue", 1.0, &["ArrayQueue"]),
            Target {
                cases: ("one producer and one consumer", |case| {
                    (case.workload, case.threads) == (ProducersConsumers, 2)
                }),
                ..target("ring-queue", 1.0, &["ArrayQueue"])
            },
        ],
    }
}

fn stacks() -> Group {
    type Lockfree = lockfree::stack::Stack<u64>;
    let aims = |ours| {
        let fast = Target {
            cases: ("2 threads", |case| case.threads == 2),
            worst_case: 1.5,
            ..target(ours, 1.5, &["mutex-vec"])
        };
        let fair = Target {
            cases: ("8 threads", |case| case.threads == 8),
            fairness: 0.5,
            ..target(ours, 1.0, &["mutex-vec"])
        };
        [target(ours, 1.5, &["scc", "lockfree"]), fast, fair]
    };
    Group {
        name: "stack".into(),
        cases: cases([Pairs, ProducersConsumers], None),
        contenders: vec![
            listed("arena-stack"),
            listed("elimination-stack"),
            listed("treiber-stack"),
            contender("scc", |run| {
                pool(
                    run,
                    scc::Stack::new(),
                    |s, v| drop(s.push(v)),
                    |s| s.pop().map(|v| **v),
                )
            }),
            contender("lockfree", |run| {
                pool(run, Lockfree::new(), Lockfree::push, Lockfree::pop)
            }),
            listed("mutex-vec"),
        ],
        targets: ["arena-stack", "elimination-stack"]
            .into_iter()
            .flat_map(aims)
            .collect(),
    }
}

fn maps() -> Group {
    let of_size = |entries| cases([ReadHeavy, UpdateHeavy], Some(entries));
    Group {
        name: "map".into(),
        cases: [1000, 1_000_000].map(of_size).concat(),
        contenders: vec![
            map::<SkipMap<u64, u64>>("skip-list"),
            map::<CrossbeamSkiplist>("crossbeam-skiplist"),
            map::<TreeIndex>("TreeIndex"),
            map::<Mutex<BTreeMap<u64, u64>>>("mutex-btree-map"),
            map::<RwLockBTreeMap>("rw-lock-btree-map"),
        ],
        targets: vec![
            Target {
                worst_case: 0.9,
                ..target("skip-list", 1.3, &["crossbeam-skiplist"])
            },
            target("skip-list", 0.0, &["TreeIndex"]),
            target("skip-list", 0.0, &["mutex-btree-map", "rw-lock-btree-map"]),
        ],
    }
}

fn seqlocks<const WORDS: usize>() -> Group {
    Group {
        name: format!("seqlock-{}-bytes", size_of::<[u64; WORDS]>()),
        cases: cases([ReadOnly, ReadHeavy], None),
        contenders: vec![
            contender("seqlock", |run| {
                register(
                    run,
                    SeqLock::new([0; WORDS]),
                    |r, v| r.write([v; WORDS]),
                    SeqLock::read,
                )
            }),
            contender("seqlock-crate", |run| {
                let lock = seqlock::SeqLock::new([0; WORDS]);
                register(
                    run,
                    lock,
                    |r, v| *r.lock_write() = [v; WORDS],
                    seqlock::SeqLock::read,
                )
            }),
            contender("AtomicCell", |run| {
                register(
                    run,
                    AtomicCell::new([0; WORDS]),
                    |r, v| r.store([v; WORDS]),
                    AtomicCell::load,
                )
            }),
        ],
        targets: vec![target("seqlock", 1.0, &["seqlock-crate"])],
    }
}
