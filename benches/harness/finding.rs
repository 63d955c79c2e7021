//! How soon bugs are found. Each measurement gives whether every one was.

use std::process::Command;
use std::time::Duration;

use linpoint::catalogue::{self, Entry, Expected};
use linpoint::{AnySubject, Explore, Stress, Verdict};

use crate::{Options, published};

/// The flag with which this program starts itself to stress one twin.
pub(crate) const ONE_TWIN: &str = "--one-twin";
const STRESS_LIMIT: Duration = Duration::from_secs(10);

fn twins(options: &Options) -> impl Iterator<Item = &'static Entry> {
    catalogue::all().filter(|e| e.expected == Expected::Broken && e.name.contains(&options.filter))
}

/// The median and the worst of some times in seconds, as two columns of milliseconds.
fn spread(mut seconds: Vec<f64>) -> String {
    seconds.sort_by(f64::total_cmp);
    let at = |index: usize| seconds.get(index).map_or(f64::NAN, |s| s * 1e3);
    format!(
        "{:>9.1} {:>9.1}",
        at(seconds.len() / 2),
        at(seconds.len().wrapping_sub(1))
    )
}

pub(crate) fn explore(options: &Options) -> bool {
    let seeds = options.number.unwrap_or(100);
    println!(
        "{:32} found in 1 s  and small  median ms  worst ms  most threads, operations",
        ""
    );
    let mut all_found = true;
    for entry in twins(options).filter(|entry| !entry.needs_weak_memory) {
        let explore = |seed| entry.explore(&Explore::new().seed(seed)).expect("it runs");
        let runs: Vec<_> = (0..seeds).map(explore).collect();
        let found = || runs.iter().filter(|run| run.verdict() != Verdict::Valid);
        let soon = || found().filter(|run| run.elapsed() <= Duration::from_secs(1));
        let sizes = || soon().map(|run| (run.history().thread_count(), run.history().len()));
        println!(
            "{:32} {:>8}/{seeds:<3} {:>10}  {} {:>13}, {}",
            entry.name,
            soon().count(),
            sizes()
                .filter(|&(threads, operations)| threads <= 3 && operations <= 8)
                .count(),
            spread(runs.iter().map(|run| run.elapsed().as_secs_f64()).collect()),
            sizes().map(|size| size.0).max().unwrap_or(0),
            sizes().map(|size| size.1).max().unwrap_or(0),
        );
        all_found &= found().count() == runs.len();
    }
    println!("{:32} checked schedules a second", "");
    for name in [
        "treiber-stack",
        "arena-stack",
        "ms-queue",
        "harris-list",
        "seqlock",
    ] {
        let entry = catalogue::find(name).expect("it is in the catalogue");
        let run = entry
            .explore(&Explore::new().seed(1).schedules(20_000))
            .expect("it runs");
        println!(
            "{name:32} {:>12.0}",
            run.rounds() as f64 / run.elapsed().as_secs_f64()
        );
    }
    all_found
}

pub(crate) fn stress(options: &Options) -> bool {
    let seeds = options.number.unwrap_or(5);
    println!("{:32} found in 10 s  median ms  worst ms", "");
    let mut all_found = true;
    let mut row = |name: &str, find: &dyn Fn(u64) -> Option<f64>| {
        let seconds: Vec<f64> = (0..seeds).filter_map(find).collect();
        all_found &= seconds.len() as u64 == seeds;
        println!(
            "{name:32} {:>9}/{seeds:<3}  {}",
            seconds.len(),
            spread(seconds)
        );
    };
    let bugs: [(_, fn() -> AnySubject); 2] = [
        ("crossbeam-skiplist 0.1.3", published::skiplist),
        ("heapless 0.9.1", published::heapless),
    ];
    for (name, subject) in bugs.iter().filter(|bug| bug.0.contains(&options.filter)) {
        row(name, &|seed| {
            let run = Stress::new()
                .seed(seed)
                .duration(STRESS_LIMIT)
                .run(subject());
            let run = run.expect("it runs");
            (run.verdict() == Verdict::Invalid).then(|| run.elapsed().as_secs_f64())
        });
    }
    for entry in twins(options) {
        row(entry.name, &|seed| stress_in_a_process(entry.name, seed));
    }
    all_found
}

/// A twin that hangs leaves threads spinning, which would slow every later measurement.
fn stress_in_a_process(name: &str, seed: u64) -> Option<f64> {
    let output = Command::new(std::env::current_exe().expect("the program has a path"))
        .args([ONE_TWIN, name, &seed.to_string()])
        .output()
        .expect("it starts");
    assert!(output.status.success(), "{output:?}");
    String::from_utf8_lossy(&output.stdout).trim().parse().ok()
}

/// The other side of [`stress_in_a_process`]: prints the seconds to a failure, if there is one.
pub(crate) fn stress_one_twin(name: &str, seed: u64) {
    let entry = catalogue::find(name).expect("it is in the catalogue");
    let settings = Stress::new().seed(seed).duration(STRESS_LIMIT);
    let run = entry.stress(&settings).expect("it runs");
    if !matches!(run.verdict(), Verdict::Valid | Verdict::Unknown) {
        println!("{}", run.elapsed().as_secs_f64());
    }
}
