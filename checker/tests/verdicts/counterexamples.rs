//! Counterexamples are invalid on their own, are causes, and say what is wrong.

use std::cell::Cell;

use linpoint_checker::{Checker, Consistency, Counterexample, Model, Verdict};
use serde_json::json;

use crate::agreement::{disturbed, recipes, runner};
use crate::generate::Recipe;
use crate::oracle;
use crate::reference::{Case, Op, Out};
use crate::script::{counterexample, history, model};

pub(crate) fn explain(case: &Case, consistency: Consistency) -> Option<Counterexample> {
    match Checker::new()
        .consistency(consistency)
        .check(&case.history(), &case.checker_model())
        .unwrap()
        .verdict
    {
        Verdict::Invalid(counterexample) => Some(*counterexample),
        _ => None,
    }
}

/// The counterexample as a history of its own.
pub(crate) fn extract(case: &Case, counterexample: &Counterexample) -> Case {
    let op = |number: &usize| {
        let op = case.ops[*number].clone();
        Op {
            ret: op.ret.filter(|_| !counterexample.open.contains(number)),
            ..op
        }
    };
    Case {
        ops: counterexample.operations.iter().map(op).collect(),
        ..*case
    }
}

#[test]
fn a_counterexample_is_invalid_on_its_own() {
    for (name, consistency) in Model::names().flat_map(|name| {
        [
            (name, Consistency::Linearizable),
            (name, Consistency::Sequential),
        ]
    }) {
        let seen = Cell::new(0);
        let outcome = runner(150).run(&recipes(name, 10), |recipe| {
            let case = disturbed(recipe);
            if let Some(found) = explain(&case, consistency) {
                assert!(
                    !oracle::is_valid(&extract(&case, &found), consistency),
                    "{found:?}\n{case}"
                );
                assert!(
                    found.operations.contains(&found.culprit.unwrap()),
                    "{found:?}\n{case}"
                );
                assert_eq!(
                    found.states.is_empty(),
                    found.rejections.is_empty(),
                    "{found:?}\n{case}"
                );
                seen.update(|seen| seen + 1);
            }
            Ok(())
        });
        outcome.unwrap();
        assert!(seen.get() > 0, "{name}");
    }
}

/// One result of a valid history is changed. A shrinker that deletes at will ends at some innocent
/// read without its write. A sound one cannot: it keeps the changed operation, or the value that
/// the operation no longer takes out.
#[test]
fn a_counterexample_holds_the_cause_of_the_fault() {
    let seen = Cell::new(0);
    for name in [
        "queue",
        "stack",
        "priority-queue",
        "unordered-queue",
        "set",
        "register",
        "multi-register",
        "kv",
        "counter",
        "bank",
    ] {
        let outcome = runner(300).run(&recipes(name, 40), |recipe| {
            let mut case = recipe.make();
            let is_observer = |op: &Op| {
                op.ret.is_some()
                    && matches!(
                        op.name,
                        "dequeue" | "pop" | "poll" | "peek" | "read" | "get" | "balance" | "txn"
                    )
            };
            let observers: Vec<usize> = (0..case.ops.len())
                .filter(|&op| is_observer(&case.ops[op]))
                .collect();
            let pick = |bits: u64| {
                observers
                    .get((recipe.seed >> bits) as usize % observers.len().max(1))
                    .copied()
            };
            let Some((changed, model)) = pick(0).zip(pick(32)) else {
                return Ok(());
            };
            let new = case.ops[model].out.clone();
            let old = std::mem::replace(&mut case.ops[changed].out, new);
            if let Some(found) = explain(&case, Consistency::Linearizable) {
                let is_collection = name.ends_with("queue") || name == "stack";
                let is_stranded = |op: &Op| {
                    is_collection && (old == Out::Int(op.args[0]) || op.out == Out::Bool(false))
                };
                let is_cause =
                    |&number: &usize| number == changed || is_stranded(&case.ops[number]);
                assert!(
                    found.operations.iter().any(is_cause),
                    "{changed} was {old:?}: {found:?}\n{case}"
                );
                seen.update(|seen| seen + 1);
            }
            Ok(())
        });
        outcome.unwrap();
    }
    assert!(seen.get() > 500);
}

#[test]
fn two_swapped_results_in_a_long_history_give_at_most_eight_operations() {
    for (name, seed) in ["queue", "stack", "priority-queue"]
        .into_iter()
        .flat_map(|name| (0..4).map(move |seed| (name, seed)))
    {
        let mut case = Recipe {
            seed,
            ..Recipe::new(name, 20_000, 32)
        }
        .make();
        let removal = |from: usize| {
            (from..)
                .find(|&op| matches!(case.ops[op].out, Out::Int(_)))
                .unwrap()
        };
        let (first, second) = (removal(5_000), removal(15_000));
        let outs = (case.ops[second].out.clone(), case.ops[first].out.clone());
        (case.ops[first].out, case.ops[second].out) = outs;
        let found = explain(&case, Consistency::Linearizable).unwrap();
        assert!(found.operations.len() <= 8, "{name}: {found:?}");
        assert!(!oracle::is_valid(
            &extract(&case, &found),
            Consistency::Linearizable
        ));
    }
}

#[test]
fn the_sentence_says_what_is_wrong() {
    let one_slot = model("queue").with_capacity(1);
    let bank = model("bank").with_init(json!({"a": 5, "b": 0}));
    let cases = [
        (
            model("queue"),
            "0 1-2 enqueue 1; 0 3-4 enqueue 2; 1 5-6 dequeue -> 2",
            "dequeue returned 2, but 1 was enqueued earlier and was still in the queue",
        ),
        (
            model("queue"),
            "0 1-2 enqueue 1; 1 5-6 dequeue -> 7",
            "dequeue returned 7, but 7 was never enqueued",
        ),
        (
            model("queue"),
            "0 7-8 enqueue 1; 1 5-6 dequeue -> 1",
            "dequeue returned 1, but 1 was enqueued only later",
        ),
        (
            model("queue"),
            "0 1-2 enqueue 1; 1 3-4 dequeue -> 1; 1 5-6 dequeue -> 1",
            "dequeue returned 1, but 1 had already been taken out",
        ),
        (
            model("queue"),
            "0 1-2 enqueue 1; 1 5-6 dequeue -> null",
            "dequeue found the queue empty, but 1 was still in the queue",
        ),
        (
            one_slot.clone(),
            "0 1-2 enqueue 1 -> false",
            "enqueue(1) was refused as full, but the queue had room for it",
        ),
        (
            one_slot,
            "0 1-2 enqueue 1 -> true; 0 3-4 enqueue 2 -> true",
            "enqueue(2) was accepted, but the queue already held its capacity of 1",
        ),
        (
            model("stack"),
            "0 1-2 push 1; 0 3-4 push 2; 1 5-6 pop -> 1",
            "pop returned 1, but 2 was pushed later and was still on the stack",
        ),
        (
            model("priority-queue"),
            "0 1-2 insert 2.5; 0 3-4 insert 1; 1 5-6 poll -> 1",
            "poll returned 1, but 2.5 is larger and was still in the queue",
        ),
        (
            model("set"),
            "0 1-2 insert 3 -> true; 1 3-4 contains 3 -> false",
            "contains(3) returned false, but 3 was in the set at that point",
        ),
        (
            model("register"),
            "0 1-2 write 1; 0 3-4 write 2; 1 5-6 read -> 1",
            "read returned 1, but the register held 2 at that point",
        ),
        (
            model("register"),
            "0 1-2 write 1; 1 5-6 read -> 9",
            "read returned 9, but 9 was never written",
        ),
        (
            model("register"),
            "0 1-2 write 1; 1 5-6 cas [1,2] -> false",
            "cas([1,2]) failed, but the register held 1 at that point",
        ),
        (
            model("register"),
            "0 1-2 write 2; 1 3-4 read -> 5; 0 5-6 write 5",
            "read returned 5, but 5 was written only later",
        ),
        (
            model("queue").with_init(json!([1, 2])),
            "0 1-2 dequeue -> 1; 0 3-4 dequeue -> 1",
            "dequeue returned 1, but 1 had already been taken out",
        ),
        (
            model("set"),
            "0 1-2 insert 3; 0 3-4 insert 4; 1 5-6 read -> [4]",
            "read left out 3, which was inserted earlier and never removed",
        ),
        (
            model("set"),
            "0 1-2 insert 3; 1 5-6 read -> [3,9]",
            "read returned 9, which was never inserted",
        ),
        (
            model("mutex"),
            "0 1-2 acquire; 1 3-4 acquire",
            "acquire returned, but the mutex was still held",
        ),
        (
            bank,
            "0 1-2 total -> 4",
            "total returned 4, but at that point it could only return 5",
        ),
    ];
    for (model, script, sentence) in cases {
        assert_eq!(counterexample(&model, &history(script)).summary, sentence);
    }
}

#[test]
fn a_stale_read_keeps_its_write_and_drops_the_rest() {
    let script = "0 1-2 write 5; 1 3-4 read -> 5; 0 5-6 write 1; 1 7-8 read -> 1; 0 9-10 write 2; 1 11-12 read -> 1; 0 13-14 write 3";
    let found = counterexample(&model("register"), &history(script));
    assert_eq!(
        (found.operations, found.culprit, found.states),
        (vec![2, 4, 5], Some(5), vec!["2".to_owned()])
    );
    assert!(!found.rests_on_nil_read);
}

#[test]
fn a_write_is_not_put_back_before_a_read_that_followed_its_removal() {
    let script = r#"0 1-2 append "z" #1; 0 3-4 put "a" #1; 0 5-6 remove -> "a" #1; 0 7-8 get -> null #1; 0 9-10 get -> "a" #1"#;
    assert_eq!(
        counterexample(&model("kv"), &history(script)).culprit,
        Some(4)
    );
}

#[test]
fn a_detour_through_pending_operations_is_not_taken_for_the_dead_end() {
    let script =
        "0 1-2 read-lock; 1 1- write-unlock; 0 3-4 write-unlock; 0 5- write-lock; 3 6- write-lock;
        2 7-8 read-lock; 2 9-12 write-lock; 4 10-11 read-unlock";
    let outcome = Checker::new()
        .consistency(Consistency::Sequential)
        .check(&history(script), &model("rw-lock"));
    let Verdict::Invalid(found) = outcome.unwrap().verdict else {
        panic!()
    };
    assert_eq!(
        found.summary,
        "write-lock returned, but the lock was held by a reader"
    );
}

#[test]
fn a_nil_read_is_pointed_out_and_can_be_read_leniently() {
    let history = history("0 1-2 write 1; 1 3-4 read -> null");
    assert!(counterexample(&model("register"), &history).rests_on_nil_read);
    let lenient = Checker::new().check(&history, &model("register").with_unknown_nil_reads());
    assert!(matches!(lenient.unwrap().verdict, Verdict::Valid(_)));
}
