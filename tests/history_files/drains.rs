//! Drains, against an oracle that runs each one as the loop of dequeues that it is.

use std::collections::VecDeque;

use linpoint::checker::{Checker, Model, Verdict};
use linpoint::histories::Reader;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{Folder, jepsen};

#[test]
fn a_drain_ends_on_an_empty_queue_and_a_set_has_no_order() {
    for (drained, queue, unordered) in [
        ("[2 1 3]", 0, 0),
        ("[1 2 3]", 1, 0),
        ("#{1 2 3}", 0, 0),
        ("[2 1]", 1, 1),
        ("#{2 1}", 1, 1),
        ("[]", 1, 1),
    ] {
        let drain = format!(":drain nil => {drained}");
        let run = jepsen(&[":enqueue 2", ":enqueue 1", ":enqueue 3", &drain]);
        for (model, status) in [("queue", queue), ("unordered-queue", unordered)] {
            let ran = Folder::new().pipe(&run, &format!("check - --model {model}"));
            assert_eq!(ran.status, status, "{drained} as {model}");
        }
    }
}

#[test]
fn a_drain_is_refused_where_its_dequeues_cannot_be_placed() {
    let busy = jepsen(&[":enqueue 1", ":enqueue 2"]);
    for (run, cause) in [
        (
            format!("1 :invoke :drain nil\n{busy}1 :ok :drain [1]\n"),
            "line 1: while this drain ran",
        ),
        (
            "1 :invoke :drain nil\n1 :info :drain nil\n".into(),
            "needs an `:ok` reply",
        ),
    ] {
        Folder::new()
            .pipe(&run, "check - --model queue")
            .assert_refused(cause);
    }
}

#[derive(Copy, Clone, Debug)]
enum Step {
    Enqueue(u32),
    Dequeue(Option<u32>),
}

/// An operation, whose steps happen one by one. A pending one returns at `usize::MAX`.
#[derive(Clone, Debug)]
struct Call {
    called: usize,
    returned: usize,
    steps: VecDeque<Step>,
}

fn has_order(calls: &[Call], queue: &[u32], is_fifo: bool) -> bool {
    let unfinished = || (calls.iter().enumerate()).filter(|(_, call)| !call.steps.is_empty());
    let deadline = unfinished().map(|(_, call)| call.returned).min();
    let Some(deadline) = deadline.filter(|&it| it != usize::MAX) else {
        return true;
    };
    unfinished()
        .filter(|(_, call)| call.called < deadline)
        .any(|(at, call)| {
            let mut queue = queue.to_vec();
            match call.steps[0] {
                Step::Enqueue(value) => queue.push(value),
                Step::Dequeue(None) if queue.is_empty() => {}
                Step::Dequeue(value) => match queue.iter().position(|&it| Some(it) == value) {
                    Some(place) if place == 0 || !is_fifo => _ = queue.remove(place),
                    _ => return false,
                },
            }
            let mut calls = calls.to_vec();
            calls[at].steps.pop_front();
            has_order(&calls, &queue, is_fifo)
        })
}

/// A short run on a real queue that now and then hands out the wrong value, or loses one.
fn run(rng: &mut Xoshiro256PlusPlus) -> (String, Vec<Call>) {
    let (mut rows, mut calls) = (Vec::new(), Vec::<Call>::new());
    let mut queue = VecDeque::new();
    // Each process's open call: its number, its name, and whether it has done its work.
    let mut open: [Option<(usize, &str, bool)>; 3] = [None; 3];
    let (length, drains_from) = (rng.random_range(3..9), rng.random_range(1..6));
    while calls.len() < length || open.iter().any(Option::is_some) {
        let process = rng.random_range(0..open.len());
        let Some((number, f, is_done)) = &mut open[process] else {
            if calls.len() < length {
                let is_late = calls.len() >= drains_from;
                let names = [
                    ["enqueue", "enqueue", "enqueue", "dequeue"],
                    ["drain", "drain", "drain", "enqueue"],
                ];
                let f = names[usize::from(is_late)][rng.random_range(0..4)];
                let value = if f == "enqueue" {
                    calls.len().to_string()
                } else {
                    "nil".into()
                };
                open[process] = Some((calls.len(), f, false));
                calls.push(Call {
                    called: rows.len(),
                    returned: usize::MAX,
                    steps: VecDeque::new(),
                });
                rows.push(format!("{process} :invoke :{f} {value}\n"));
            }
            continue;
        };
        let call = &mut calls[*number];
        if !*is_done && *f == "enqueue" {
            call.steps.push_back(Step::Enqueue(*number as u32));
            queue.extend(rng.random_bool(0.9).then_some(*number as u32));
            *is_done = true;
        } else if !*is_done {
            let value = if rng.random_bool(0.85) {
                queue.pop_front()
            } else {
                queue.pop_back()
            };
            call.steps.push_back(Step::Dequeue(value));
            *is_done = *f == "dequeue" || value.is_none();
        } else {
            let values = call.steps.iter().filter_map(|step| match *step {
                Step::Enqueue(value) | Step::Dequeue(Some(value)) => Some(format!("{value} ")),
                Step::Dequeue(None) => None,
            });
            let value = match values.collect::<String>() {
                values if *f == "drain" => format!("[{values}]"),
                values if values.is_empty() => "nil".into(),
                value => value,
            };
            let crashes = *f == "enqueue" && rng.random_bool(0.15);
            call.returned = if crashes { usize::MAX } else { rows.len() };
            rows.push(format!(
                "{process} :{} :{f} {value}\n",
                if crashes { "info" } else { "ok" }
            ));
            open[process] = None;
        }
    }
    (rows.concat(), calls)
}

#[test]
fn overlapping_drains_get_the_verdict_of_their_loops() {
    let (mut valid, mut invalid) = (0, 0);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..4_000 {
        let (file, calls) = run(&mut rng);
        let history = match Reader::new().read(file.as_bytes()) {
            Ok(loaded) => loaded.history,
            Err(error) => {
                assert!(error.cause().starts_with("while this drain ran"), "{error}");
                continue;
            }
        };
        for (model, is_fifo) in [("queue", true), ("unordered-queue", false)] {
            let checker = Checker::new().single_threaded().explain(false);
            let outcome = checker
                .check(&history, &Model::named(model).unwrap())
                .unwrap();
            let is_valid = matches!(outcome.verdict, Verdict::Valid(_));
            assert_eq!(is_valid, has_order(&calls, &[], is_fifo), "{model}\n{file}");
            *if is_valid { &mut valid } else { &mut invalid } += 1;
        }
    }
    assert!(valid > 2_000 && invalid > 400, "{valid} and {invalid}");
}
