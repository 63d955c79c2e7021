//! Histories in which 64 operations overlap, far more than a search can try the orders of.

use linpoint_checker::Checker;

use crate::generate::Recipe;
use crate::long::check;
use crate::reference::Out;
use crate::shapes::{SHAPES, plant_fault};

/// Those in which the searches give out sooner.
const TOO_HARD: [&str; 2] = ["stack, 5 values", "kv, replace and get-or-insert"];

fn wide(recipe: Recipe) -> Recipe {
    Recipe {
        operations: 1500,
        threads: 64,
        ..recipe
    }
}

#[test]
fn every_kind_is_decided_in_a_number_of_steps_that_is_linear() {
    for &(name, recipe) in SHAPES.iter().filter(|shape| !TOO_HARD.contains(&shape.0)) {
        let mut case = wide(recipe).make();
        let (is_valid, _, steps) = check(&case, Checker::new());
        assert!(is_valid && steps <= 1000, "{name}: {steps}");
        plant_fault(&mut case);
        let (_, _, steps) = check(&case, Checker::new());
        assert!(steps <= 1000, "{name}, with a fault: {steps}");
    }
}

#[test]
fn a_collection_that_holds_one_more_than_its_capacity_is_refuted() {
    for model in [
        "queue",
        "stack",
        "priority-queue",
        "unordered-queue",
        "deque",
        "channel",
    ] {
        let mut case = wide(Recipe::new(model, 0, 0)).make();
        // With no removals, everything that has been inserted is certainly inside.
        case.ops
            .retain(|op| matches!(op.out, Out::Nothing | Out::Bool(true)));
        case.ops.iter_mut().for_each(|op| op.out = Out::Bool(true));
        for (room, expected) in [(case.ops.len(), true), (case.ops.len() - 1, false)] {
            case.capacity = Some(room);
            let (is_valid, _, steps) = check(&case, Checker::new());
            assert!(is_valid == expected && steps <= 100, "{model}: {steps}");
        }
    }
}
