//! Random small histories: every engine must agree with the oracle.

use std::cell::Cell;

use linpoint_checker::{Checker, Consistency, Model, Verdict};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::generate::Recipe;
use crate::oracle;
use crate::reference::{Case, Op, Out};

/// Recipes with pending calls, tied clocks, repeated values, capacities and two objects.
pub(crate) fn recipes(model: &'static str, most: usize) -> impl Strategy<Value = Recipe> {
    let is_collection = model.ends_with("queue") || ["stack", "deque", "channel"].contains(&model);
    let shape = (
        most / 3..=most,
        2..=5_u32,
        prop::sample::select(&[1, 1, 1, 2][..]),
        any::<bool>(),
    );
    let contents = (
        prop::option::weighted(0.25, 1..=3_usize),
        prop::option::weighted(0.35, 1..=3_i64),
    );
    let clock = (
        prop::sample::select(&[0.0, 0.0, 0.1, 0.3][..]),
        prop::sample::select(&[3, 40][..]),
        prop::sample::select(&[0.0, 0.15][..]),
        prop::sample::select(&[1, 1, 1, 30, 100][..]),
    );
    (shape, contents, clock, any::<u64>()).prop_map(
        move |(
            (operations, threads, objects, is_rich),
            (capacity, values),
            (pending, pause, stalls, tick),
            seed,
        )| Recipe {
            objects,
            capacity: capacity.filter(|_| is_collection),
            values,
            is_rich,
            pending,
            pause,
            stalls,
            tick,
            seed,
            ..Recipe::new(model, operations, threads)
        },
    )
}

pub(crate) fn runner(cases: u32) -> TestRunner {
    let config = Config {
        cases: cases * crate::effort(),
        failure_persistence: None,
        ..Config::default()
    };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift))
}

/// Makes up to three changes that may or may not make the history invalid.
pub(crate) fn disturbed(recipe: Recipe) -> Case {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(!recipe.seed);
    let skew = [0, 0, 60, 400][rng.random_range(0..4)];
    let mut case = Recipe { skew, ..recipe }.make();
    for _ in 0..rng.random_range(0..=3) {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..case.ops.len()));
        let (first, second) = (case.ops[a].clone(), case.ops[b].clone());
        match rng.random_range(0..4) {
            0 if case.ops.len() > 1 => drop(case.ops.remove(a)),
            1 if matches!(first.out, Out::Bool(_)) => {
                case.ops[a].out = Out::Bool(first.out == Out::Bool(false))
            }
            1 if first.name == second.name
                && ![&first.out, &second.out].contains(&&Out::Nothing) =>
            {
                case.ops[a].out = second.out
            }
            // No end of a channel is dropped twice.
            _ if recipe.model == "channel" && first.object != second.object => {}
            // Two operations trade places in time.
            _ => {
                for (index, op) in [(a, second), (b, first)] {
                    let place = &mut case.ops[index];
                    (place.name, place.args, place.out) = (op.name, op.args, op.out);
                }
            }
        }
    }
    case
}

/// Asserts that every choice of engines agrees with the oracle.
pub(crate) fn verdict_of_all(case: &Case, consistency: Consistency) -> bool {
    let expected = oracle::is_valid(case, consistency);
    assert_verdict(case, &case.checker_model(), consistency, expected);
    expected
}

fn assert_verdict(case: &Case, model: &Model, consistency: Consistency, expected: bool) {
    let history = case.history();
    for (engines, checker) in [
        ("fastest", Checker::new()),
        ("search only", Checker::new().search_only(true)),
        ("thorough", Checker::new().thorough()),
    ] {
        let verdict = (checker.consistency(consistency).explain(false))
            .check(&history, model)
            .map(|outcome| outcome.verdict);
        let agrees = matches!(
            (&verdict, expected),
            (Ok(Verdict::Valid(_)), true) | (Ok(Verdict::Invalid(_)), false)
        );
        assert!(
            agrees,
            "{engines}, {consistency}, {model:?}: {verdict:?}\n{case}"
        );
    }
}

fn agree(
    model: &str,
    recipes: impl Strategy<Value = Recipe>,
    consistency: Consistency,
    cases: u32,
) {
    let counts = [Cell::new(0), Cell::new(0)];
    let outcome = runner(cases).run(&recipes, |recipe| {
        counts[usize::from(verdict_of_all(&disturbed(recipe), consistency))]
            .update(|count| count + 1);
        Ok(())
    });
    outcome.unwrap();
    let [invalid, valid] = counts.map(Cell::into_inner);
    let least = cases * crate::effort() / 500;
    assert!(
        valid > least && invalid > least,
        "{model}: {valid} valid and {invalid} invalid"
    );
}

#[test]
fn every_model_agrees_with_the_oracle_on_linearizability() {
    Model::names()
        .for_each(|model| agree(model, recipes(model, 10), Consistency::Linearizable, 400));
}

#[test]
fn every_model_agrees_with_the_oracle_on_sequential_consistency() {
    Model::names().for_each(|model| agree(model, recipes(model, 8), Consistency::Sequential, 300));
}

/// Which value a pending removal took is the monitors' most delicate question.
#[test]
fn monitors_agree_with_the_oracle_on_pending_removals() {
    for model in ["queue", "stack", "priority-queue"] {
        let for_monitors = |recipe: Recipe| Recipe {
            objects: 1,
            capacity: None,
            values: None,
            tick: 1,
            pending: 0.2,
            ..recipe
        };
        agree(
            model,
            recipes(model, 14).prop_map(for_monitors),
            Consistency::Linearizable,
            1500,
        );
    }
}

/// Equal operations are interchangeable only where program order does not tell them apart.
#[test]
fn guided_searches_agree_with_the_oracle_on_ties_among_equal_values() {
    for model in ["queue", "stack", "priority-queue"] {
        let tangled = |recipe: Recipe| Recipe {
            objects: 1,
            values: Some(recipe.values.unwrap_or(2)),
            tick: 70,
            pending: 0.2,
            ..recipe
        };
        agree(
            model,
            recipes(model, 11).prop_map(tangled),
            Consistency::Linearizable,
            1500,
        );
    }
}

macro_rules! on_larger_histories {
    ($($name:ident: $model:literal,)*) => {
        $(#[test]
        fn $name() {
            agree($model, recipes($model, 16), Consistency::Linearizable, 1500);
        })*
    };
}

on_larger_histories! {
    queue_engines_agree_with_the_oracle_on_larger_histories: "queue",
    stack_engines_agree_with_the_oracle_on_larger_histories: "stack",
    priority_queue_engines_agree_with_the_oracle_on_larger_histories: "priority-queue",
    set_engines_agree_with_the_oracle_on_larger_histories: "set",
    register_engines_agree_with_the_oracle_on_larger_histories: "register",
    kv_engines_agree_with_the_oracle_on_larger_histories: "kv",
}

#[test]
fn sizes_batches_swaps_and_try_locks_agree_with_the_oracle() {
    let models = "queue blocking-queue stack deque channel register kv mutex semaphore rw-lock";
    for model in models.split(' ') {
        let extended = |most| {
            recipes(model, most).prop_map(|recipe| Recipe {
                is_extended: true,
                ..recipe
            })
        };
        agree(model, extended(10), Consistency::Linearizable, 300);
        agree(model, extended(8), Consistency::Sequential, 100);
    }
}

/// The oracle gets the first members as insertions that precede all else.
#[test]
fn collections_with_first_members_agree_with_the_oracle() {
    for name in [
        "queue",
        "stack",
        "priority-queue",
        "unordered-queue",
        "blocking-queue",
        "deque",
        "set",
    ] {
        let counts = [Cell::new(0), Cell::new(0)];
        let outcome = runner(400).run(&recipes(name, 12), |recipe| {
            let mut case = disturbed(Recipe {
                objects: 1,
                ..recipe
            });
            let mut first: Vec<Op> = Vec::new();
            case.ops.retain(|op| {
                let is_first = ["enqueue", "push", "insert"].contains(&op.name)
                    && (op.ret.is_some() && op.out != Out::Bool(false))
                    && first.len() < recipe.capacity.unwrap_or(1 + recipe.seed as usize % 3)
                    && !(name == "set" && first.iter().any(|it| it.args[0] == op.args[0]));
                first.extend(is_first.then(|| op.clone()));
                !is_first
            });
            let init: Vec<i64> = first.iter().map(|op| op.args[0]).collect();
            let mut prefixed = case.clone();
            for op in &mut prefixed.ops {
                (op.call, op.ret) = (op.call + 9, op.ret.map(|ret| ret + 9));
            }
            prefixed.ops.extend((0..).zip(first).map(|(call, op)| Op {
                call,
                ret: Some(call),
                thread: None,
                ..op
            }));
            let expected = oracle::is_valid(&prefixed, Consistency::Linearizable);
            counts[usize::from(expected)].update(|count| count + 1);
            let model = case.checker_model().with_init(init.into());
            assert_verdict(&case, &model, Consistency::Linearizable, expected);
            Ok(())
        });
        outcome.unwrap();
        assert!(
            counts.iter().all(|count| count.get() > 40),
            "{name}: {counts:?}"
        );
    }
}
