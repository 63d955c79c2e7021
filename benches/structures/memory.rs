//! Resident memory: of a large map, and over a long run of each structure that allocates as it goes.

use std::{fs, mem, thread};

use linpoint::bench::workload::Sorted;
use linpoint::structures::{
    EliminationStack, HarrisList, MsQueue, SegmentQueue, SkipMap, SkipSet, TreiberStack,
};

use crate::maps::{CrossbeamSkiplist, RwLockBTreeMap, TreeIndex};

const SKIPPED: &str = "skipped: this system has no /proc/self/status";
const ENTRIES: u64 = 1_000_000;
const PAIRS: u64 = 100_000_000;
const THREADS: u64 = 2;
const READINGS: u64 = 10;

pub(crate) fn print() {
    if resident_kib().is_none() {
        return println!("{SKIPPED}");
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
    watch("skip-list", SkipSet::new(), |s, k| {
        s.insert(k) && s.remove(&k)
    });
}

pub(crate) fn print_per_entry() {
    if resident_kib().is_none() {
        return println!("{SKIPPED}");
    }
    println!("Resident bytes for each of {ENTRIES} entries, whose key and value take 16");
    weigh::<SkipMap<u64, u64>>("skip-list");
    weigh::<CrossbeamSkiplist>("crossbeam-skiplist");
    weigh::<TreeIndex>("TreeIndex");
    weigh::<RwLockBTreeMap>("BTreeMap");
}

fn weigh<S: Sorted>(name: &str) {
    let (map, before) = (S::default(), resident_kib().unwrap_or(0));
    // The multiplier is odd, so the keys are distinct, and it scatters them.
    (0..ENTRIES).for_each(|n| map.insert(n.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let kib = resident_kib().unwrap_or(0).saturating_sub(before);
    println!("{name:18}{:>8.1}", (kib * 1024) as f64 / ENTRIES as f64);
    // The next map would move into its memory.
    mem::forget(map);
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
