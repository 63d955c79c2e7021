//! How fast the harness finds bugs and checks operations.
//!
//! `cargo bench -p linpoint-benches --bench harness -- NAME [N]` runs one measurement, and no name runs all but `soak`.
//!
//! | name | measures | N |
//! |---|---|---|
//! | `explore` | how soon each twin is found, how small it is shrunk, schedules a second | seeds |
//! | `stress` | how soon each twin, and each bug in a published crate, is found | seeds |
//! | `throughput` | operations recorded and checked a second, and memory | seconds each |
//! | `recording` | what recording adds to an operation | |
//! | `soak` | false alarms over the correct subjects | operations in all |
//!
//! Any further word keeps only the subjects whose names contain it.

mod finding;
mod published;
mod volume;

use std::process::ExitCode;

/// The optional words of a command.
struct Options {
    number: Option<u64>,
    filter: String,
}

type Measurement = fn(&Options) -> bool;

const MEASUREMENTS: [(&str, Measurement); 5] = [
    ("explore", finding::explore),
    ("stress", finding::stress),
    ("throughput", volume::throughput),
    ("recording", volume::recording),
    ("soak", volume::soak),
];

fn main() -> ExitCode {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|a| a.starts_with('-'));
    if flags == [finding::ONE_TWIN] {
        finding::stress_one_twin(&words[0], words[1].parse().expect("a seed"));
        return ExitCode::SUCCESS;
    }
    // `cargo test --all-targets` runs this too, without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return ExitCode::SUCCESS;
    }
    let rest = || words.iter().skip(1);
    let options = Options {
        number: rest().find_map(|word| word.parse().ok()),
        filter: rest()
            .find(|w| w.parse::<u64>().is_err())
            .cloned()
            .unwrap_or_default(),
    };
    let mut status = ExitCode::SUCCESS;
    for (name, measure) in MEASUREMENTS {
        if words.first().map_or(name != "soak", |word| word == name) {
            println!("\n{name}");
            if !measure(&options) {
                status = ExitCode::FAILURE;
            }
        }
    }
    status
}
