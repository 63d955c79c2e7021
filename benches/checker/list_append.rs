//! A Jepsen list-append run on a correct database, as its `history.edn`.

use std::fmt::Write;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const TRANSACTIONS: usize = 100_000;
const CLIENTS: usize = 50;
const TIMEOUTS: f64 = 0.01;
/// As in Jepsen's generator, this many keys are in use, and each gives way to a new one when full.
const ACTIVE_KEYS: usize = 10;

/// A key, and the value to append to it unless it is read.
type Step = (usize, Option<usize>);

enum Client {
    Idle,
    Called(Vec<Step>),
    /// With the type and the value of its reply.
    Done(&'static str, String),
}

/// Transactions of one to four steps, on keys that get this many appends each.
pub(crate) fn edn(appends_per_key: usize) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut active: [usize; ACTIVE_KEYS] = std::array::from_fn(|key| key);
    // For each key, how many appends have been called, and the list so far.
    let mut keys = vec![(0, String::new()); ACTIVE_KEYS];
    let mut clients: Vec<_> = (0..CLIENTS).map(|it| (it, Client::Idle)).collect();
    let (mut file, mut index, mut called) = (String::new(), 0, 0);
    while index < 2 * TRANSACTIONS {
        let (process, client) = &mut clients[rng.random_range(0..CLIENTS)];
        let (kind, value) = match std::mem::replace(client, Client::Idle) {
            Client::Idle if called == TRANSACTIONS => continue,
            Client::Idle => {
                let length = rng.random_range(1..=4);
                let step = |_| {
                    let slot = &mut active[rng.random_range(0..ACTIVE_KEYS)];
                    if keys[*slot].0 == appends_per_key {
                        *slot = keys.len();
                        keys.push((0, String::new()));
                    }
                    let is_append = rng.random_bool(0.5);
                    keys[*slot].0 += usize::from(is_append);
                    (*slot, is_append.then_some(keys[*slot].0))
                };
                let steps: Vec<_> = (0..length).map(step).collect();
                let value = steps.iter().map(|&step| show(step, "nil")).collect();
                (*client, called) = (Client::Called(steps), called + 1);
                ("invoke", value)
            }
            Client::Called(steps) => {
                // Half of the transactions that time out commit.
                let times_out = rng.random_bool(TIMEOUTS);
                let commits = !times_out || rng.random_bool(0.5);
                let run = |(key, appended): Step| {
                    let list = &mut keys[key].1;
                    if let Some(value) = appended.filter(|_| commits) {
                        write!(list, "{value} ").unwrap();
                    }
                    show((key, appended), &format!("[{}]", list.trim_end()))
                };
                let value = steps.into_iter().map(run).collect();
                *client = Client::Done(if times_out { "info" } else { "ok" }, value);
                continue;
            }
            Client::Done(kind, value) => (kind, value),
        };
        let time = 123_457 * index;
        writeln!(
            file,
            "{{:index {index}, :time {time}, :type :{kind}, :process {process}, :f :txn, :value [{value}]}}"
        )
        .unwrap();
        index += 1;
        *process += if kind == "info" { CLIENTS } else { 0 };
    }
    file
}

fn show(step: Step, read: &str) -> String {
    match step {
        (key, Some(value)) => format!("[:append {key} {value}]"),
        (key, None) => format!("[:r {key} {read}]"),
    }
}
