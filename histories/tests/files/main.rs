//! Reading, writing and recording, through the public API.

mod agreement;
mod errors;
mod jepsen;
mod jepsen_logs;
mod merging;
mod other_formats;
mod recording;
mod tables;
mod times;
mod values;
mod variants;
mod version_1;
mod writing;

use linpoint_format_properties as dump;
use linpoint_histories::{History, ReadError, Reader};
use proptest::test_runner::{Config, RngSeed};

const SAMPLES: [&str; 8] = [
    include_str!("../../samples/queue-valid.jsonl"),
    include_str!("../../samples/queue-invalid.jsonl"),
    include_str!("../../samples/stale-read-invalid.jsonl"),
    include_str!("../../samples/register-valid.edn"),
    include_str!("../../samples/register-invalid.txt"),
    include_str!("../../samples/stack-valid.violin"),
    include_str!("../../samples/stack-invalid.intervals"),
    include_str!("../../samples/set-valid.csv"),
];

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> History {
    match Reader::new().read(file.as_ref()) {
        Ok(loaded) => loaded.history,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(file.as_ref())),
    }
}

#[track_caller]
fn refusal(file: impl AsRef<[u8]>) -> ReadError {
    match Reader::new().read(file.as_ref()) {
        Ok(loaded) => panic!(
            "{:?}\n{}",
            calls(&loaded.history),
            String::from_utf8_lossy(file.as_ref())
        ),
        Err(error) => error,
    }
}

/// Each operation as it displays, with `?` after a pending one.
fn calls(history: &History) -> Vec<String> {
    let mark = |time: Option<u64>| if time.is_none() { "?" } else { "" };
    history
        .iter()
        .map(|op| format!("{op}{}", mark(op.return_time())))
        .collect()
}

/// The calls, and for each pair whether the first precedes the second.
fn meaning(history: &History) -> (Vec<String>, Vec<bool>) {
    let pairs = history
        .iter()
        .flat_map(|a| history.iter().map(move |b| dump::precedes(a, b)));
    (calls(history), pairs.collect())
}
