//! Resident memory over a long run of each structure that allocates as it goes.

use std::{fs, thread};

use linpoint::structures::{EliminationStack, HarrisList, MsQueue, SegmentQueue, TreiberStack};

const PAIRS: u64 = 100_000_000;
const THREADS: u64 = 2;
const READINGS: u64 = 10;

pub(crate) fn print() {
    if resident_kib().is_none() {
        return println!("skipped: this system has no /proc/self/status");
    }
    println!("Resident KiB after each tenth of {PAIRS} pairs on {THREADS} threads");
    watch("segment-queue", SegmentQueue::new(), |q, v| {
        (q.push(v), q.pop()).1.is_some()
    });
    watch("elimination-stack", EliminationStack::new(), |s, v| {
        (s.push(v), s.pop()).1.is_some()
    });
    watch("treiber-stack", TreiberStack::new(), |s, v| {
        (s.push(v), s.pop()).1.is_some()
    });
    watch("ms-queue", MsQueue::new(), |q, v| {
        (q.push(v), q.pop()).1.is_some()
    });
    watch("harris-list", HarrisList::new(), |s, k| {
        s.insert(k) && s.remove(&k)
    });
}

/// `pair` adds a value and takes one out, and returns whether it could.
fn watch<S: Sync>(name: &str, structure: S, pair: impl Fn(&S, u64) -> bool + Sync) {
    print!("{name:18}");
    let work = |thread| {
        for _ in 0..READINGS {
            assert!((0..PAIRS / THREADS / READINGS).all(|_| pair(&structure, thread)));
            if thread == 0 {
                print!("{:>8}", resident_kib().unwrap_or(0));
            }
        }
    };
    thread::scope(|scope| {
        for thread in 0..THREADS {
            scope.spawn(move || work(thread));
        }
    });
    println!();
}

fn resident_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.split_whitespace().next()?.parse().ok()
}
