//! The stacks, queues, lists and seqlocks of the catalogue, under both engines.

use linpoint::catalogue::{self, Entry, Expected, Family, Progress};
use linpoint::{Error, Explore, Stress, Verdict};

fn subjects(expected: Expected) -> impl Iterator<Item = &'static Entry> {
    catalogue::all().filter(move |e| e.expected == expected && e.family != Family::Classic)
}

#[test]
fn no_two_subjects_share_a_name() {
    for entry in catalogue::all() {
        assert_eq!(catalogue::all().filter(|e| e.name == entry.name).count(), 1);
    }
}

fn every_correct_subject_passes_stress(threads: usize) {
    for entry in subjects(Expected::Correct) {
        for jitter in [false, true] {
            let settings = Stress::new().seed(1).operations(4_000).jitter(jitter);
            match entry.stress(&settings.threads(threads)) {
                Ok(run) => assert_eq!(run.verdict(), Verdict::Valid, "{run}"),
                Err(Error::Threads { allowed, .. }) => {
                    assert!(allowed == "exactly 2 threads" && threads != 2);
                }
                Err(error) => panic!("{}: {error}", entry.name),
            }
        }
    }
}

#[test]
fn every_correct_subject_passes_stress_on_2_threads() {
    every_correct_subject_passes_stress(2);
}

#[test]
fn every_correct_subject_passes_stress_on_4_threads() {
    every_correct_subject_passes_stress(4);
}

#[test]
fn every_correct_subject_passes_stress_on_16_threads() {
    every_correct_subject_passes_stress(16);
}

#[test]
fn every_correct_subject_passes_explore() {
    for entry in subjects(Expected::Correct) {
        let run = entry
            .explore(&Explore::new().seed(1).schedules(3_000))
            .unwrap();
        assert_eq!(run.verdict(), Verdict::Valid, "{run}");
        assert!(run.overlap() > 0.05, "{run}");
    }
}

#[test]
fn explore_finds_every_twin_shrinks_it_and_replays_it() {
    for entry in subjects(Expected::Broken) {
        let run = entry.explore(&Explore::new().seed(1)).unwrap();
        assert_eq!(run.verdict(), Verdict::Invalid, "{run}");
        assert!(
            run.history().thread_count() <= 3 && run.history().len() <= 8,
            "{run}"
        );
        let again = Explore::new()
            .replay(entry.traced(), run.replay().unwrap())
            .unwrap();
        assert_eq!(again.counterexample(), run.counterexample());
        let is_aba = run.to_string().contains("ABA on");
        assert_eq!(is_aba, entry.name.starts_with("aba-"), "{run}");
    }
}

#[test]
fn the_tagged_and_epoch_stacks_survive_the_search_that_finds_aba() {
    let search = |name, schedules| {
        let settings = Explore::new().seed(1).lock_free(false).schedules(schedules);
        catalogue::find(name).unwrap().explore(&settings).unwrap()
    };
    let found = search("aba-stack", 50_000);
    assert_eq!(found.verdict(), Verdict::Invalid);
    for name in ["arena-stack", "treiber-stack"] {
        assert_eq!(search(name, 2 * found.rounds()).verdict(), Verdict::Valid);
    }
}

#[test]
fn freezing_a_thread_stops_exactly_the_subjects_that_are_listed_as_blocking() {
    let settings = Explore::new().seed(1).lock_free(true).schedules(4_000);
    let testable = |e: &&Entry| e.expected == Expected::Correct;
    for entry in catalogue::all().filter(testable) {
        let run = entry.explore(&settings).unwrap();
        let expected = match entry.progress {
            Progress::Blocking => Verdict::Stuck,
            Progress::LockFree | Progress::WaitFree => Verdict::Valid,
        };
        assert_eq!(run.verdict(), expected, "{run}");
        assert!(run.to_string().contains("frozen"), "{run}");
    }
}
