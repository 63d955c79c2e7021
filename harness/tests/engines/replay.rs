//! Saved executions.

use linpoint_harness::{Error, Explore, Replay, Verdict};

use crate::explore::{counter, fetch_add, load_then_store};

/// Written by version 0.1. Never change it: every later version must open it.
const VERSION_1: &str = include_str!("replay-v1.json");

#[test]
fn a_version_1_file_replays_its_failure() {
    let replay: Replay = VERSION_1.parse().unwrap();
    let run = Explore::new()
        .replay(counter(load_then_store), &replay)
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Invalid);
    let results: Vec<_> = run.history().iter().map(|op| op.to_string()).collect();
    assert_eq!(results, ["add(1) -> 0", "add(1) -> 0"]);
}

#[test]
fn a_replay_shows_exactly_what_the_search_showed() {
    let found = Explore::new()
        .seed(7)
        .run(counter(load_then_store))
        .unwrap();
    let saved: Replay = found.replay().unwrap().to_string().parse().unwrap();
    let again = Explore::new()
        .replay(counter(load_then_store), &saved)
        .unwrap();
    let [found, again] = [found, again].map(|run| run.report().text(Default::default()));
    assert_eq!(found, again);
}

#[test]
fn a_replay_of_code_that_has_changed_says_where_it_differs() {
    let stale = |subject| match Explore::new().replay(subject, &VERSION_1.parse().unwrap()) {
        Err(error @ Error::StaleReplay(_)) => error.to_string(),
        other => panic!("{other:?}"),
    };
    let other_steps = stale(counter(fetch_add));
    assert!(
        other_steps.contains("'s load, and now comes thread"),
        "{other_steps}"
    );
    let other_operations = stale(crate::stress::locked_queue().into());
    assert!(
        other_operations.contains("were add, and are now enqueue"),
        "{other_operations}"
    );
}

#[test]
fn a_text_that_is_not_a_replay_is_refused_with_the_cause() {
    let cases = [
        (String::new(), "not a replay file"),
        ("{\"linpoint\":1}\n{}".to_owned(), "linpoint check"),
        (VERSION_1.replace("replay\":1", "replay\":2"), "version 2"),
        (VERSION_1[..VERSION_1.len() / 2].to_owned(), "line 1"),
        (
            VERSION_1.replace("\"schedule\":[[", "\"schedule\":[[9"),
            "damaged",
        ),
    ];
    for (text, expected) in cases {
        let error = text.parse::<Replay>().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn no_change_to_one_digit_of_a_replay_file_makes_it_panic() {
    for (at, _) in VERSION_1.match_indices(|c: char| c.is_ascii_digit()) {
        let text = format!("{}7{}", &VERSION_1[..at], &VERSION_1[at + 1..]);
        let replayed = |replay| Explore::new().replay(counter(load_then_store), &replay);
        if let Ok(run) = text.parse().and_then(replayed) {
            assert_eq!(run.verdict(), Verdict::Invalid, "{text}");
        }
    }
}
