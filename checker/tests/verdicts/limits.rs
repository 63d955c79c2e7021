//! A limit ends in "unknown", never in a verdict.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use linpoint_checker::{Checker, Consistency, Limit, Progress, Undecided, Verdict};

use crate::generate::Recipe;
use crate::script::{history, model};

/// Far beyond the plain search.
fn undecided(checker: Checker) -> Undecided {
    let case = Recipe::new("queue", 3000, 24).make();
    match checker
        .search_only(true)
        .check(&case.history(), &case.checker_model())
        .unwrap()
        .verdict
    {
        Verdict::Unknown(undecided) => undecided,
        verdict => panic!("{verdict:?}"),
    }
}

#[test]
fn each_limit_is_named_under_both_conditions() {
    for consistency in [Consistency::Linearizable, Consistency::Sequential] {
        let checker = || Checker::new().consistency(consistency);
        assert_eq!(
            undecided(checker().timeout(Duration::ZERO)).limit,
            Limit::Time
        );
        assert_eq!(
            undecided(checker().max_memory(2 << 20)).limit,
            Limit::Memory
        );
        assert_eq!(
            undecided(checker().cancel_on(Arc::new(AtomicBool::new(true)))).limit,
            Limit::Cancelled
        );
    }
}

#[test]
fn an_undecided_check_says_how_far_it_got() {
    let progress = Arc::new(Progress::default());
    let undecided = undecided(
        Checker::new()
            .max_memory(2 << 20)
            .progress(progress.clone()),
    );
    assert!(
        (1..3000).contains(&undecided.ordered) && undecided.states > 1000,
        "{undecided:?}"
    );
    assert_eq!(
        (progress.ordered(), progress.states(), undecided.operations),
        (undecided.ordered, undecided.states, 3000)
    );
}

#[test]
fn a_long_run_of_reads_looks_at_the_clock() {
    let reads: Vec<String> = (0..500)
        .map(|step| format!("0 {step}-{step} read -> 0"))
        .collect();
    let outcome = Checker::new()
        .timeout(Duration::ZERO)
        .check(&history(&reads.join(";")), &model("counter"));
    assert!(matches!(outcome.unwrap().verdict, Verdict::Unknown(_)));
}

#[test]
fn a_monitor_keeps_the_memory_limit_too() {
    let case = Recipe::new("stack", 3000, 4).make();
    let outcome = Checker::new()
        .max_memory(1000)
        .check(&case.history(), &case.checker_model());
    assert!(matches!(
        outcome.unwrap().verdict,
        Verdict::Unknown(Undecided {
            limit: Limit::Memory,
            ..
        })
    ));
}
