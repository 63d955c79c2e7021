//! Converting a history keeps its verdict, or is refused.

use std::cell::RefCell;
use std::collections::BTreeSet;

use linpoint_checker::{Checker, Consistency, Model, Verdict};
use linpoint_histories::{Format, History, Reader, Writer};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Each model's operations, as the cells `op`, `key`, `arg` and `result`. `$` is a small number.
const MODELS: [(&str, &[&str]); 10] = [
    (
        "queue",
        &[
            "enqueue;;$;",
            "enqueue;;$;",
            "dequeue;;;$",
            "dequeue;;;null",
            "peek;;;$",
        ],
    ),
    ("stack", &["push;;$;", "push;;a$;", "pop;;;$", "pop;;;null"]),
    (
        "priority-queue",
        &["insert;;$;", "insert;;$;", "poll;;;$", "peek;;;null"],
    ),
    (
        "set",
        &[
            "insert;;$;true",
            "insert;;$;false",
            "remove;;$;true",
            "remove;;$;false",
            "contains;;$;false",
        ],
    ),
    (
        "register",
        &[
            "write;;$;",
            "read;;;$",
            "read;;;null",
            "cas;;[$,1];true",
            "cas;;[$,1];false",
        ],
    ),
    (
        "multi-register",
        &[
            r#"txn;;[["write","x",$]];"#,
            r#"txn;;[["read","x",$],["write","x",1]];"#,
        ],
    ),
    (
        "kv",
        &["put;$;a;", "get;$;;a", "get;$;;null", "remove;$;;a"],
    ),
    ("counter", &["add;;$;", "add;;1;$", "read;;;$"]),
    ("mutex", &["acquire;;;", "acquire;;;", "release;;;"]),
    ("unordered-queue", &["enqueue;;$;", "dequeue;;;$"]),
];

/// A table of a few operations on a coarse clock, with some pending.
fn any_history() -> impl Strategy<Value = String> {
    let step = (
        0..3usize,
        0..60usize,
        0..2u8,
        0..3u64,
        prop::option::weighted(0.93, 0..3u64),
    );
    (0..MODELS.len(), prop::collection::vec(step, 1..7)).prop_map(|(model, steps)| {
        let (model, operations) = MODELS[model];
        let mut table =
            String::from("model;thread;op;key;arg;result;call;return;calls_after_pending\n");
        let mut now = [0; 3];
        for (thread, operation, number, gap, length) in steps {
            let cells = operations[operation % operations.len()].replace('$', &number.to_string());
            let call = now[thread] + gap;
            now[thread] = call + length.unwrap_or(0);
            table += &match length {
                Some(_) => format!("{model};{thread};{cells};{call};{};true\n", now[thread]),
                None => format!(
                    "{model};{thread};{};;{call};;true\n",
                    cells.rsplit_once(';').unwrap().0
                ),
            };
        }
        table
    })
}

fn holds(history: &History, model: &Model, consistency: Consistency) -> bool {
    let checker = Checker::new()
        .consistency(consistency)
        .explain(false)
        .single_threaded();
    match checker.check(history, model).unwrap().verdict {
        Verdict::Valid(_) => true,
        Verdict::Invalid(_) => false,
        Verdict::Unknown(undecided) => panic!("{undecided:?}"),
    }
}

#[test]
fn every_format_keeps_both_verdicts() {
    let config = Config {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let seen = RefCell::new(BTreeSet::new());
    proptest!(config, |(table in any_history())| {
        let history = Reader::new().read(table.as_bytes()).unwrap().history;
        let model = Model::named(history.header().model.as_deref().unwrap()).unwrap();
        for format in Format::all() {
            let mut file = Vec::new();
            if Writer::new(format).write(&history, &mut file).is_err() {
                prop_assert!(file.is_empty() && format != Format::Native);
                continue;
            }
            let again = Reader::new().read(&file[..]).unwrap().history;
            let sequential = again.has_threads().then_some(Consistency::Sequential);
            for consistency in sequential.into_iter().chain([Consistency::Linearizable]) {
                let verdict = holds(&history, &model, consistency);
                prop_assert_eq!(holds(&again, &model, consistency), verdict, "{} as {}", consistency, format);
                seen.borrow_mut().insert((format.name(), verdict));
            }
        }
    });
    assert_eq!(seen.borrow().len(), 2 * Format::all().count());
}
