//! Long histories whose counterexample is short, and still the cause.

use linpoint_checker::Consistency::Linearizable;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::counterexamples::{explain, extract};
use crate::oracle;
use crate::reference::{Case, Op, Out};
use crate::script::{counterexample, history, model};

/// A valid history in which each of four threads takes a lock and gives it back, again and again.
fn holding(model: &'static str, seed: u64) -> Case {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let pairs: &[[&str; 2]] = match model {
        "rw-lock" => &[["read-lock", "read-unlock"], ["write-lock", "write-unlock"]],
        "forks" => &[["pick-up", "put-down"]],
        _ => &[["acquire", "release"]],
    };
    let mut case = Case {
        model,
        capacity: None,
        ops: Vec::new(),
    };
    let (mut state, mut releases, mut free_from) = (case.first_state(), [None; 4], [0; 4]);
    for now in (0..4000).step_by(4) {
        let thread = rng.random_range(0..4);
        let [acquire, release] = pairs[rng.random_range(0..pairs.len())];
        let op = Op {
            thread: Some(thread as u32),
            object: 0,
            name: releases[thread].unwrap_or(acquire),
            args: [thread as i64, 0, 0],
            out: Out::Nothing,
            call: rng.random_range(free_from[thread].min(now)..=now),
            ret: Some(now + rng.random_range(0..12)),
        };
        if free_from[thread] <= now && case.apply(&mut state, &op, 0).is_some() {
            releases[thread] = releases[thread].is_none().then_some(release);
            free_from[thread] = op.ret.unwrap() + 1;
            case.ops.push(op);
        }
    }
    case
}

#[test]
fn holds_that_have_no_part_in_a_lost_call_are_dropped() {
    for name in ["mutex", "semaphore", "rw-lock", "forks"] {
        let mut seen = 0;
        for seed in 0..16 {
            let mut case = holding(name, seed);
            // Losing an acquisition leaves its release with nothing to undo.
            let acquires =
                |op: &Op| ["acquire", "read-lock", "write-lock", "pick-up"].contains(&op.name);
            let is_lost = |&op: &usize| acquires(&case.ops[op]) == (seed % 2 == 0);
            let at = (case.ops.len() / 2..).find(is_lost).unwrap();
            let lost = case.ops.remove(at);
            let Some(found) = explain(&case, Linearizable) else {
                continue;
            };
            if acquires(&lost) {
                // Each later release may end another's hold, so only the earlier holds can go.
                let earlier = found.operations.iter().filter(|&&op| op < at).count();
                assert!(earlier <= 12, "{name} {seed}: {found:?}");
                assert!(
                    found.culprit >= Some(at.saturating_sub(4)),
                    "{name} {seed}: {found:?}"
                );
            } else {
                let mut alone = extract(&case, &found);
                assert!(alone.ops.len() <= 12, "{name} {seed}: {found:?}");
                assert!(
                    !oracle::is_valid(&alone, Linearizable),
                    "{name} {seed}: {found:?}"
                );
                alone.ops.push(Op { ret: None, ..lost });
                assert!(
                    oracle::is_valid(&alone, Linearizable),
                    "{name} {seed}: {found:?}"
                );
            }
            seen += 1;
        }
        assert!(seen >= 6, "{name}: {seen}");
    }
}

/// A write of 0, and then swaps that go round five values.
fn swaps(count: usize) -> String {
    let swap = |step: usize| {
        let (call, old, new) = (2 * step + 3, step % 5, (step + 1) % 5);
        format!("0 {call}-{} cas [{old},{new}] -> true;", call + 1)
    };
    "0 1-2 write 0;".to_owned() + &(0..count).map(swap).collect::<String>()
}

#[test]
fn swaps_that_lead_back_to_the_same_value_are_dropped() {
    let found = counterexample(
        &model("register"),
        &history(&(swaps(42) + "1 900-901 read -> null")),
    );
    assert_eq!(found.operations, [0, 41, 42, 43]);
    assert_eq!(
        found.summary,
        "read returned null, but the register held 2 at that point"
    );
}

#[test]
fn swaps_that_a_read_overlaps_are_kept_for_it() {
    let script = swaps(10) + "1 3-22 read -> 3; 1 900-901 read -> null";
    let found = counterexample(&model("register"), &history(&script));
    assert_eq!(found.culprit, Some(12));
}

#[test]
fn members_that_the_read_does_not_hold_are_dropped() {
    let insert = |key: usize| format!("0 {}-{} insert {key};", 2 * key, 2 * key + 1);
    let script = (0..40).map(insert).collect::<String>() + "1 900-901 read -> [7]";
    let found = counterexample(&model("set"), &history(&script));
    assert_eq!(found.operations, [7, 39, 40]);
    assert_eq!(
        found.summary,
        "read left out 39, which was inserted earlier and never removed"
    );
}
