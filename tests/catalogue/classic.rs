//! The textbook algorithms do what the textbooks say, and their twins do not.

use linpoint::catalogue::{self, Entry, Expected, Family};
use linpoint::{Explore, Run, Stress, Verdict};

/// The twins that hang. All others give a wrong history.
const HANGING: [&str; 4] = [
    "flag-then-wait",
    "one-gate-semaphore",
    "philosophers-left-first",
    "bank-source-first",
];
const FOR_TWO_THREADS: [&str; 3] = ["peterson", "dekker", "tas-consensus"];

fn classic(expected: Expected) -> impl Iterator<Item = &'static Entry> {
    catalogue::all().filter(move |e| e.family == Family::Classic && e.expected == expected)
}

fn explore(entry: &Entry, schedules: u64) -> Run {
    let settings = Explore::new().seed(1).schedules(schedules);
    entry.explore(&settings).unwrap()
}

/// The most times that one rival overtook a waiting thread, and whether that is from a doorway.
fn overtaking(name: &str) -> (usize, bool) {
    let settings = Explore::new().seed(1).threads(3).schedules(4000);
    let run = catalogue::find(name).unwrap().explore(&settings).unwrap();
    run.assert_valid();
    let overtaking = run.overtaking().unwrap();
    (overtaking.most, overtaking.from_doorway)
}

#[test]
fn every_correct_algorithm_survives_exploration() {
    for entry in classic(Expected::Correct) {
        explore(entry, 1000).assert_valid();
    }
}

#[test]
fn every_correct_algorithm_survives_more_threads_than_cores() {
    for entry in classic(Expected::Correct) {
        let threads = if FOR_TWO_THREADS.contains(&entry.name) {
            2
        } else {
            8
        };
        let settings = Stress::new().seed(1).threads(threads).operations(96);
        let run = entry.stress(&settings).unwrap();
        assert_eq!(run.verdict(), Verdict::Valid, "{run}");
    }
}

#[test]
fn every_twin_is_caught_with_a_trace_through_its_source() {
    for entry in classic(Expected::Broken).filter(|entry| !entry.needs_weak_memory) {
        let run = explore(entry, 5000);
        let hangs = HANGING.contains(&entry.name);
        let expected = if hangs {
            Verdict::Stuck
        } else {
            Verdict::Invalid
        };
        assert_eq!(run.verdict(), expected, "{run}");
        assert!(run.to_string().contains(".rs:"), "{run}");
    }
}

#[test]
fn explore_says_that_it_cannot_see_a_bug_of_weak_memory() {
    for name in ["peterson-release-acquire", "store-buffering"] {
        let entry = catalogue::find(name).unwrap();
        let run = explore(entry, 1000);
        assert!(entry.needs_weak_memory && run.verdict() == Verdict::Valid);
        assert!(
            run.to_string()
                .contains("assumes sequentially consistent memory")
        );
    }
}

#[test]
fn a_rival_enters_at_most_twice_in_the_locks_of_udding_and_morris() {
    assert_eq!(overtaking("udding"), (2, false));
    assert_eq!(overtaking("morris"), (2, false));
}

#[test]
fn the_bakery_serves_first_whoever_came_first() {
    assert_eq!(overtaking("bakery"), (0, true));
}

#[test]
fn weak_semaphores_and_test_and_set_exceed_the_bound_of_two() {
    for name in [
        "udding-weak",
        "morris-weak",
        "udding-no-turnstile",
        "test-and-set",
    ] {
        assert!(overtaking(name).0 > 2, "{name}");
    }
}

#[test]
fn an_algorithm_for_two_threads_refuses_three() {
    for name in FOR_TWO_THREADS {
        let refusal = catalogue::find(name)
            .unwrap()
            .explore(&Explore::new().threads(3));
        let message = refusal.unwrap_err().to_string();
        assert!(message.contains("2 threads"), "{message}");
    }
}
