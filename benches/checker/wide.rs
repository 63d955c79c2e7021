//! How long each kind of history takes as more and more threads overlap.
//!
//! `--wide [PART OF A NAME] [OPERATIONS]` prints a row for each kind. A cell has the slowest of the
//! valid histories in milliseconds, and then the slowest with a fault, with its counterexample.

use std::time::{Duration, Instant};

use linpoint::checker::{Checker, Verdict};
use linpoint_reference::generate::Recipe;
use linpoint_reference::shapes::{self, SHAPES};

const THREADS: [u32; 4] = [8, 16, 32, 64];
const SEEDS: u64 = 3;
const TIMEOUT: Duration = Duration::from_secs(3);

pub(crate) fn print(part: &str, operations: usize) {
    println!(
        "{:40}{}",
        "threads",
        THREADS.map(|it| format!("{it:>14}")).concat()
    );
    for (name, shape) in SHAPES.iter().filter(|shape| shape.0.contains(part)) {
        let cell = |threads| {
            let recipe = Recipe {
                operations,
                threads,
                ..*shape
            };
            format!("{:>8} {:<5}", slowest(recipe, false), slowest(recipe, true))
        };
        println!("{name:40}{}", THREADS.map(cell).concat());
    }
}

/// "?" if any was not decided.
fn slowest(recipe: Recipe, has_fault: bool) -> String {
    let mut slowest = Duration::ZERO;
    for seed in 1..=SEEDS {
        let mut case = Recipe { seed, ..recipe }.make();
        if has_fault {
            shapes::plant_fault(&mut case);
        }
        let (history, model, start) = (case.history(), case.checker_model(), Instant::now());
        match Checker::new()
            .timeout(TIMEOUT)
            .check(&history, &model)
            .unwrap()
            .verdict
        {
            Verdict::Unknown(_) => return "?".to_owned(),
            verdict => assert!(
                has_fault || matches!(verdict, Verdict::Valid(_)),
                "{recipe:?}"
            ),
        }
        slowest = slowest.max(start.elapsed());
    }
    slowest.as_millis().to_string()
}
