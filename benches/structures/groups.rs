//! Who competes with whom, and on what.

use std::io;

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_utils::atomic::AtomicCell;
use linpoint::bench::workload::Workload::{self, Pairs, ProducersConsumers, ReadHeavy, ReadOnly};
use linpoint::bench::workload::{CAPACITY, Run, pool, register};
use linpoint::bench::{Measurement, SUBJECTS};
use linpoint::structures::SeqLock;

const THREADS: [usize; 3] = [1, 2, 8];

pub(crate) struct Contender {
    pub(crate) name: &'static str,
    measure: fn(Run) -> io::Result<Measurement>,
}

impl Contender {
    pub(crate) fn run(&self, run: Run) -> Measurement {
        (self.measure)(run).expect("the threads start")
    }
}

/// A ratio that we aim for: ours over whichever peer has the highest geometric mean.
pub(crate) struct Target {
    pub(crate) ours: &'static str,
    pub(crate) peers: &'static [&'static str],
    pub(crate) fewest_threads: usize,
    pub(crate) at_least: f64,
}

pub(crate) struct Group {
    pub(crate) name: String,
    workloads: [Workload; 2],
    pub(crate) contenders: Vec<Contender>,
    pub(crate) targets: Vec<Target>,
}

impl Group {
    pub(crate) fn cases(&self) -> impl Iterator<Item = (Workload, usize)> {
        (self.workloads.into_iter()).flat_map(|workload| THREADS.map(|threads| (workload, threads)))
    }
}

pub(crate) fn all() -> [Group; 6] {
    [
        unbounded_queues(),
        bounded_queues(),
        stacks(),
        seqlocks::<1>(),
        seqlocks::<4>(),
        seqlocks::<8>(),
    ]
}

fn listed(name: &'static str) -> Contender {
    let subject = SUBJECTS.iter().find(|subject| subject.name == name);
    contender(name, subject.expect("`linpoint bench` has it").measure)
}

fn contender(name: &'static str, measure: fn(Run) -> io::Result<Measurement>) -> Contender {
    Contender { name, measure }
}

fn target(ours: &'static str, at_least: f64, peers: &'static [&'static str]) -> Target {
    Target {
        ours,
        peers,
        fewest_threads: 1,
        at_least,
    }
}

fn unbounded_queues() -> Group {
    type Lockfree = lockfree::queue::Queue<u64>;
    Group {
        name: "unbounded-queue".into(),
        workloads: [Pairs, ProducersConsumers],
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
            target("segment-queue", 1.0, &["SegQueue"]),
        ],
    }
}

fn bounded_queues() -> Group {
    Group {
        name: "bounded-queue".into(),
        workloads: [Pairs, ProducersConsumers],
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
        targets: vec![target("ring-queue", 1.0, &["ArrayQueue"])],
    }
}

fn stacks() -> Group {
    type Lockfree = lockfree::stack::Stack<u64>;
    let aims = |ours| {
        let contended = Target {
            fewest_threads: 2,
            ..target(ours, 1.0, &["mutex-vec"])
        };
        [target(ours, 1.5, &["scc", "lockfree"]), contended]
    };
    Group {
        name: "stack".into(),
        workloads: [Pairs, ProducersConsumers],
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

fn seqlocks<const WORDS: usize>() -> Group {
    Group {
        name: format!("seqlock-{}-bytes", size_of::<[u64; WORDS]>()),
        workloads: [ReadOnly, ReadHeavy],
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
