//! A channel of capacity 0, beside an oracle in which a send and a receive are one step.

use linpoint_checker::Consistency::Linearizable;
use linpoint_checker::{Checker, Question, Waiting};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::script::{history, holds, model};

#[derive(Clone, Copy, Debug)]
struct Transfer {
    sends: bool,
    waits: bool,
    /// What it sent, or what it received. 0 is a failure.
    value: u32,
    call: u32,
    ret: Option<u32>,
}

/// Whether the transfers outside the set `done` can be ordered. Each has a thread of its own.
fn can_finish(all: &[Transfer], done: u32) -> bool {
    let left = || (0..all.len()).filter(|index| done >> index & 1 == 0);
    let is_next = |&a: &usize| left().all(|b| all[b].ret.is_none_or(|ret| ret >= all[a].call));
    let next: Vec<usize> = left().filter(is_next).collect();
    let meet = |send: Transfer, receive: Transfer| {
        let agree = receive.ret.is_none() || receive.value == send.value;
        send.sends && !receive.sends && send.value > 0 && agree
    };
    left().all(|index| all[index].ret.is_none())
        || next.iter().any(|&a| {
            (all[a].value == 0 && can_finish(all, done | 1 << a))
                || (next.iter())
                    .any(|&b| meet(all[a], all[b]) && can_finish(all, done | 1 << a | 1 << b))
        })
}

fn script(all: &[Transfer]) -> String {
    let step = |(thread, it): (usize, &Transfer)| {
        let name = if it.waits { "" } else { "try-" };
        let (call, result) = match (it.sends, it.value) {
            (true, 0) => ("send 9".to_owned(), r#""full""#.to_owned()),
            (true, value) => (format!("send {value}"), "true".to_owned()),
            (false, 0) => ("recv".to_owned(), r#""empty""#.to_owned()),
            (false, value) => ("recv".to_owned(), value.to_string()),
        };
        match it.ret {
            Some(ret) => format!("{thread} {}-{ret} {name}{call} -> {result}", it.call),
            None => format!("{thread} {}- {name}{call}", it.call),
        }
    };
    Vec::from_iter(all.iter().enumerate().map(step)).join(";")
}

#[test]
fn a_send_must_meet_a_receive_that_overlaps_it() {
    let (channel, mut rng) = (
        model("channel").with_capacity(0),
        Xoshiro256PlusPlus::seed_from_u64(1),
    );
    let mut counts = [0; 2];
    for _ in 0..2_000 * crate::effort() {
        let length = rng.random_range(1..=6);
        let transfer = |_| {
            let (call, is_pending) = (rng.random_range(0..8), rng.random_bool(0.2));
            let value = rng.random_range(u32::from(is_pending)..3);
            Transfer {
                sends: rng.random(),
                waits: value > 0 && rng.random(),
                value,
                call,
                ret: (!is_pending).then(|| call + rng.random_range(0..8)),
            }
        };
        let all: Vec<Transfer> = (0..length).map(transfer).collect();
        let (expected, script) = (can_finish(&all, 0), script(&all));
        assert_eq!(holds(&channel, Linearizable, &script), expected, "{script}");
        counts[usize::from(expected)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
}

#[test]
fn a_thread_cannot_meet_itself_when_the_clock_ties() {
    let channel = model("channel").with_capacity(0);
    for script in ["0 1-2 send 1; 0 2-3 recv -> 1", "0 1-2 send 1; 0 2- recv"] {
        assert!(!holds(&channel, Linearizable, script), "{script}");
    }
    assert!(holds(&channel, Linearizable, "0 1-2 send 1; 1 2- recv"));
}

#[test]
fn a_blocking_queue_with_no_room_hands_its_values_over() {
    let queue = model("blocking-queue").with_capacity(0);
    let holds = |script| holds(&queue, Linearizable, script);
    assert!(holds("0 1-4 enqueue 1; 1 2-3 dequeue -> 1"));
    assert!(!holds("0 1-2 enqueue 1; 1 3-4 dequeue -> 1"));
}

#[test]
fn a_call_waits_rightly_only_while_it_has_no_partner() {
    let waits = |capacity, script, waiting| {
        let (history, model) = (history(script), model("channel").with_capacity(capacity));
        let answer = Checker::new().ask(&history, &model, Question::AllWait(waiting), 1_000);
        matches!(answer.unwrap(), Waiting::Possible(_))
    };
    assert!(waits(0, "0 1- send 1; 1 1- send 2", &[0, 1]));
    assert!(!waits(0, "0 1- send 1; 1 1- recv", &[0, 1]));
    assert!(!waits(0, "0 1- send 1; 1 1-2 recv -> 1", &[0]));
    assert!(waits(1, "0 1-2 send 1; 0 3- send 2", &[1]));
    assert!(!waits(1, "0 1-2 send 1; 1 3- recv", &[1]));
    // A receive that was given up may have taken the value.
    assert!(waits(1, "0 1-2 send 1; 1 3- recv; 2 3- recv", &[2]));
}
