//! Long histories whose verdict is known from how they were made. Each must be decided by the
//! expected engine, in a number of steps that is linear in its length.

use std::sync::Arc;
use std::time::Duration;

use linpoint_checker::{Checker, Consistency, Engine, Progress, Verdict};

use crate::generate::Recipe;
use crate::reference::{Case, Out};

/// Whether the case is valid, the engine, and its steps for each operation.
pub(crate) fn check(case: &Case, checker: Checker) -> (bool, Engine, u64) {
    let progress = Arc::new(Progress::default());
    let checker = checker
        .progress(progress.clone())
        .explain(false)
        .timeout(Duration::MAX)
        .max_memory(256 << 20);
    let outcome = checker
        .check(&case.history(), &case.checker_model())
        .unwrap();
    assert!(
        !matches!(outcome.verdict, Verdict::Unknown(_)),
        "{}: {outcome:?}",
        case.model
    );
    (
        matches!(outcome.verdict, Verdict::Valid(_)),
        outcome.engine,
        progress.states() / case.ops.len() as u64,
    )
}

fn assert_valid(recipe: Recipe, engine: Engine, most_steps: u64) {
    let (is_valid, used, steps) = check(&recipe.make(), Checker::new());
    assert!(
        is_valid && used <= engine && steps <= most_steps,
        "{recipe:?}: {is_valid}, {used}, {steps}"
    );
}

const COLLECTIONS: [&str; 3] = ["queue", "stack", "priority-queue"];

#[test]
fn monitors_decide_distinct_values_with_peeks_or_pending_calls() {
    for (model, seed) in COLLECTIONS
        .into_iter()
        .flat_map(|model| (0..3).map(move |seed| (model, seed)))
    {
        let recipe = Recipe {
            seed,
            stalls: 0.01,
            ..Recipe::new(model, 8000, 32)
        };
        assert_valid(
            Recipe {
                is_rich: true,
                ..recipe
            },
            Engine::Monitor,
            0,
        );
        assert_valid(
            Recipe {
                pending: 0.005,
                ..recipe
            },
            Engine::Monitor,
            0,
        );
    }
    for model in ["set", "register"] {
        assert_valid(
            Recipe {
                pending: 0.02,
                ..Recipe::new(model, 9000, 15)
            },
            Engine::Monitor,
            0,
        );
    }
}

#[test]
fn a_growing_set_with_whole_reads_is_decided_by_a_monitor() {
    assert_valid(
        Recipe {
            is_rich: true,
            pending: 0.05,
            seed: 2,
            ..Recipe::new("set", 2000, 16)
        },
        Engine::Monitor,
        0,
    );
}

#[test]
fn tied_clocks_do_not_send_a_collection_to_the_plain_search() {
    for model in COLLECTIONS {
        assert_valid(
            Recipe {
                tick: 30,
                ..Recipe::new(model, 5000, 8)
            },
            Engine::GuidedSearch,
            4,
        );
    }
}

#[test]
fn bounded_collections_and_repeated_values_are_decided() {
    for model in COLLECTIONS {
        let recipe = Recipe::new(model, 5000, 4);
        assert_valid(
            Recipe {
                capacity: Some(8),
                stalls: 0.01,
                ..recipe
            },
            Engine::GuidedSearch,
            8,
        );
        assert_valid(
            Recipe {
                values: Some(5),
                ..recipe
            },
            Engine::GuidedSearch,
            16,
        );
        assert_valid(
            Recipe {
                values: Some(5),
                capacity: Some(4),
                tick: 30,
                ..recipe
            },
            Engine::GuidedSearch,
            32,
        );
    }
}

#[test]
fn a_false_refusal_in_a_roomy_queue_is_refuted() {
    let mut case = Recipe {
        capacity: Some(500),
        ..Recipe::new("queue", 5000, 8)
    }
    .make();
    let last = case
        .ops
        .iter()
        .rposition(|op| op.name == "enqueue")
        .unwrap();
    case.ops[last].out = Out::Bool(false);
    let value = Out::Int(case.ops[last].args[0]);
    case.ops.retain(|op| op.out != value);
    let (is_valid, engine, _) = check(&case, Checker::new());
    assert_eq!((is_valid, engine), (false, Engine::Monitor));
}

#[test]
fn a_lost_value_is_refuted_despite_pending_calls() {
    for model in COLLECTIONS {
        let mut case = Recipe {
            pending: 0.001,
            ..Recipe::new(model, 5000, 8)
        }
        .make();
        // More values are lost than pending removals could have taken.
        let mut index = 0;
        case.ops.retain(|op| {
            index += 1;
            !(index % 20 == 0 && matches!(op.out, Out::Int(_)))
        });
        assert_eq!(
            check(&case, Checker::new()),
            (false, Engine::Monitor, 0),
            "{model}"
        );
    }
}

#[test]
fn the_search_is_linear_on_registers() {
    for recipe in [
        Recipe {
            values: Some(5),
            ..Recipe::new("register", 20_000, 8)
        },
        Recipe {
            pending: 0.03,
            is_rich: true,
            ..Recipe::new("register", 9000, 15)
        },
    ] {
        let (is_valid, engine, steps) = check(&recipe.make(), Checker::new().search_only(true));
        assert!(
            is_valid && engine == Engine::Search && steps <= 8,
            "{recipe:?}: {steps}"
        );
    }
}

#[test]
fn skewed_clocks_are_sequentially_consistent_but_not_linearizable() {
    for (model, values) in [
        ("register", None),
        ("register", Some(5)),
        ("queue", None),
        ("stack", None),
    ] {
        let case = Recipe {
            skew: 5000,
            values,
            ..Recipe::new(model, 3000, 4)
        }
        .make();
        assert!(!check(&case, Checker::new()).0, "{model}");
        assert!(
            check(&case, Checker::new().consistency(Consistency::Sequential)).0,
            "{model}"
        );
    }
}

#[test]
fn many_objects_with_tied_clocks_get_one_witness() {
    assert_valid(
        Recipe {
            tick: 100,
            objects: 20,
            ..Recipe::new("register", 6000, 4)
        },
        Engine::Search,
        16,
    );
    assert_valid(
        Recipe {
            tick: 100,
            ..Recipe::new("set", 6000, 4)
        },
        Engine::Search,
        16,
    );
}
