//! The published crates, and our own structures.

use linpoint::{Explore, Verdict};
use linpoint_unmodified::{correct, faulty, own};

use crate::{assert_shows, quick};

#[test]
fn each_known_bug_is_found_with_the_default_settings() {
    for case in faulty::CASES {
        let run = Explore::new().seed(1).run((case.subject)()).unwrap();
        assert_eq!(run.verdict(), case.verdict, "{}: {run}", case.name);
    }
}

#[test]
fn correct_crates_raise_no_alarm() {
    for case in correct::CASES.iter().chain(own::CASES) {
        let run = Explore::new()
            .seed(1)
            .schedules(5_000)
            .run((case.subject)().named(case.name));
        let run = run.unwrap();
        assert_eq!(
            (run.verdict(), run.rounds(), run.warning()),
            (Verdict::Valid, 5_000, None),
            "{run}"
        );
    }
}

#[test]
fn a_trace_has_the_lines_of_a_dependency_and_fits_a_screen() {
    let run = quick().run(faulty::crossbeam_skiplist_0_1_3()).unwrap();
    let parts = [
        "crossbeam-skiplist-0.1.3/src/base.rs",
        "insert_internal",
        "steps of thread",
    ];
    assert_shows(&run, Verdict::Invalid, &parts);
    assert_eq!(run.history().len(), 3);
    assert!(run.to_string().lines().count() < 60, "{run}");
    assert!(run.report().html().contains("search_bound"));
}

#[test]
fn the_result_is_the_same_on_any_number_of_cores() {
    let on = |cores| {
        let run = Explore::new()
            .seed(3)
            .cores(cores)
            .run(faulty::tokio_0_2_25())
            .unwrap();
        (
            run.rounds(),
            run.operations(),
            run.replay().unwrap().to_string(),
        )
    };
    assert_eq!(on(1), on(4));
}
