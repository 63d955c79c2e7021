//! Saved failures.

use std::process::Command;

use linpoint::{Error, Explore, Replay, Verdict};
use linpoint_unmodified::{correct, faulty};

use crate::{quick, words};

/// A report without its last sentence, which has the counts and the time.
fn without_counts(report: &str) -> &str {
    report.split("Seed 1:").next().unwrap()
}

#[test]
fn a_saved_failure_replays_to_the_same_report_in_new_processes() {
    for subject in [
        faulty::crossbeam_skiplist_0_1_3,
        faulty::peterson_release_acquire,
        faulty::spin_0_5_1,
        faulty::lock_order,
    ] {
        let run = quick().run(subject()).unwrap();
        let saved: Replay = run.replay().unwrap().to_string().parse().unwrap();
        for _ in 0..2 {
            let again = Explore::new().replay(subject(), &saved).unwrap();
            assert_eq!(again.verdict(), run.verdict());
            assert_eq!(without_counts(&words(&again)), without_counts(&words(&run)));
        }
    }
}

#[test]
fn a_replay_is_stale_once_the_code_is_mended() {
    let run = quick().run(faulty::peterson_release_acquire()).unwrap();
    let again = Explore::new().replay(correct::peterson_seq_cst(), run.replay().unwrap());
    assert!(matches!(again, Err(Error::StaleReplay(_))), "{again:?}");
}

#[test]
#[ignore = "it fails, and the next test runs it"]
fn fails_in_its_second_exploration() {
    quick()
        .schedules(100)
        .run(correct::std_mutex())
        .unwrap()
        .assert_valid();
    quick().run(faulty::lock_order()).unwrap().assert_valid();
}

#[test]
fn a_failing_test_saves_a_page_and_says_how_to_replay_it() {
    const TEST: &str = "replay::fails_in_its_second_exploration";
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("failures");
    let run = |replay: &str| {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.args(["--include-ignored", "--exact", TEST])
            .env("LINPOINT_DIR", &folder);
        let output = test.env("LINPOINT_REPLAY", replay).output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stdout).unwrap()
    };
    let first = run("");
    let after = |text: &str| {
        first
            .lines()
            .find_map(|line| line.strip_prefix(text))
            .expect(&first)
    };
    assert!(
        std::fs::read_to_string(after("The page is saved in "))
            .unwrap()
            .contains("lock().unwrap()")
    );
    let (file, command) = after("To replay it: LINPOINT_REPLAY=")
        .split_once(" cargo ")
        .unwrap();
    let features = if cfg!(feature = "optional-test") {
        " --features=optional-test"
    } else {
        ""
    };
    assert_eq!(
        command,
        format!(
            "test -p linpoint-unmodified --test explore{features} -- --include-ignored --exact {TEST}"
        )
    );
    let second = run(file.trim_matches('\''));
    assert!(
        second.contains(&format!(": {}", Verdict::Stuck)) && second.contains("in 1 schedule,"),
        "{second}"
    );
}
