//! How many operations are recorded and checked, and at what cost.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use linpoint::catalogue::{self, Entry, Expected, Family};
use linpoint::{Clock, Stress, Subject, Verdict};

use crate::Options;

fn correct(options: &Options) -> impl Iterator<Item = &'static Entry> {
    catalogue::all().filter(|e| e.expected == Expected::Correct && e.name.contains(&options.filter))
}

/// The most memory that this process has held, where the system tells.
fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    peak.map_or("unknown", str::trim).to_owned()
}

pub(crate) fn throughput(options: &Options) -> bool {
    let duration = Duration::from_secs(options.number.unwrap_or(1));
    println!(
        "{:24} operations a second  overlapping  peak memory so far",
        ""
    );
    let mut all_valid = true;
    for entry in correct(options).filter(|e| matches!(e.family, Family::Stack | Family::Queue)) {
        let run = entry
            .stress(&Stress::new().duration(duration))
            .expect("it runs");
        let rate = run.operations() as f64 / run.elapsed().as_secs_f64();
        let (name, overlap) = (entry.name, 100.0 * run.overlap());
        println!(
            "{name:24} {rate:>19.0} {overlap:>11.0}% {:>19}",
            peak_memory()
        );
        all_valid &= run.verdict() == Verdict::Valid;
    }
    all_valid
}

/// Times the harness's loop around an operation that does nothing but count.
pub(crate) fn recording(_: &Options) -> bool {
    const LAP: u32 = 256;
    println!("{:24} median ns an operation", "");
    for (clock, threads) in [Clock::Counter, Clock::Fenced]
        .map(|c| [(c, 1), (c, 2)])
        .concat()
    {
        let laps = Arc::new(Mutex::new(Vec::new()));
        let timed = Arc::clone(&laps);
        let subject = Subject::new("register", |_| ())
            .role(1.., |_, _| (0, None::<Instant>))
            .read(move |(count, start)| {
                *count += 1;
                if *count % LAP == 8 {
                    timed
                        .lock()
                        .unwrap()
                        .extend(start.map(|start| start.elapsed()));
                    *start = Some(Instant::now());
                }
                None::<u64>
            });
        let settings = Stress::new().clock(clock).threads(threads).jitter(false);
        settings
            .operations(3_000_000)
            .run(subject)
            .map(|run| assert_eq!(run.verdict(), Verdict::Valid))
            .expect("it runs");
        let mut laps = laps.lock().unwrap();
        laps.sort_unstable();
        let nanoseconds = laps[laps.len() / 2].as_secs_f64() * 1e9 / f64::from(LAP);
        println!(
            "{:24} {nanoseconds:>22.1}",
            format!("{}, {threads} threads", clock.name())
        );
    }
    true
}

/// Gives each correct subject the same time, again and again with new seeds and thread counts,
/// until there have been enough operations.
pub(crate) fn soak(options: &Options) -> bool {
    let (wanted, start) = (options.number.unwrap_or(1_000_000_000), Instant::now());
    let (mut operations, mut alarms) = (0, 0);
    for threads in [2, 2, 4, 2, 16].into_iter().cycle() {
        for entry in correct(options) {
            let settings = Stress::new().duration(Duration::from_millis(500));
            // A subject that does not allow this many threads gets its own choice.
            let run = entry.stress(&settings.clone().threads(threads));
            let run = run.or_else(|_| entry.stress(&settings)).expect("it runs");
            operations += run.operations();
            if run.verdict() != Verdict::Valid {
                alarms += 1;
                print!("{run}");
            }
        }
        let (seconds, memory) = (start.elapsed().as_secs(), peak_memory());
        println!(
            "{operations} operations in {seconds} s: {alarms} not valid, peak memory {memory}"
        );
        if operations >= wanted || operations == 0 {
            break;
        }
    }
    alarms == 0
}
