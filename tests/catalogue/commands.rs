//! `list`, `stress`, `explore` and `replay`, as a script uses them.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Ran {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

fn linpoint(folder: &TempDir, words: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_linpoint"));
    command.current_dir(folder).env_remove("LINPOINT_SEED");
    let output = command.args(words.split(' ')).output().unwrap();
    Ran {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

#[test]
fn list_describes_each_subject_on_a_line() {
    let folder = TempDir::new().unwrap();
    let listed = linpoint(&folder, "list --json").out;
    let rows: Vec<Value> = listed
        .lines()
        .map(|l| serde_json::from_str(l).unwrap())
        .collect();
    assert!(rows.contains(&json!({
        "name": "ms-queue",
        "model": "queue",
        "expected": "correct",
        "progress": "lock-free",
        "family": "queue",
    })));
    assert_eq!(
        linpoint(&folder, "list").out.lines().count(),
        1 + rows.len()
    );
}

#[test]
fn a_history_saved_by_stress_passes_check() {
    let folder = TempDir::new().unwrap();
    // Rounds that need a search start short.
    for (name, fewest) in [
        ("treiber-stack", 256),
        ("ms-queue", 256),
        ("ring-queue", 12),
        ("harris-list", 256),
        ("seqlock", 256),
        ("seqlock-bank", 12),
    ] {
        let ran = linpoint(
            &folder,
            &format!("stress {name} --ops 3000 --seed 5 --out h.jsonl --json"),
        );
        assert_eq!(ran.status, 0, "{}", ran.err);
        let keys = ["subject", "verdict", "seed", "operations", "counterexample"];
        let told: Value = keys.map(|key| ran.json()[key].clone()).into();
        assert_eq!(told, json!([name, "valid", 5, 3000, null]));
        let checked = linpoint(&folder, "check h.jsonl --json");
        assert_eq!(checked.status, 0, "{}", checked.err);
        let saved = checked.json()["operations"].as_u64().unwrap();
        assert!(saved >= fewest, "{name}: {saved}");
    }
}

#[test]
fn stress_on_one_thread_warns_that_it_proves_nothing() {
    let ran = linpoint(
        &TempDir::new().unwrap(),
        "stress ms-queue --ops 100 --threads 1",
    );
    assert_eq!(ran.status, 0);
    assert!(
        ran.err.starts_with("warning:") && ran.err.contains("proves nothing"),
        "{}",
        ran.err
    );
}

#[test]
fn a_failure_saved_by_explore_is_replayed_step_for_step() {
    let folder = TempDir::new().unwrap();
    let found = linpoint(
        &folder,
        "explore aba-stack --seed 1 --out aba.json --report aba.html",
    );
    let again = linpoint(&folder, "replay aba.json");
    assert_eq!((found.status, again.status), (1, 1));
    let report = |ran: &Ran| ran.out.split("Seed 1:").next().unwrap().to_owned();
    assert_eq!(report(&found), report(&again));
    for sign in ["free node", "allocate node", "ABA on", "aba_stack.rs:"] {
        assert!(found.out.contains(sign), "{}", found.out);
    }
    assert!(
        fs::read_to_string(folder.path().join("aba.html"))
            .unwrap()
            .contains("ABA")
    );
    let told = linpoint(&folder, "replay aba.json --json").json();
    assert_eq!(
        (&told["subject"], &told["verdict"]),
        (&json!("aba-stack"), &json!("invalid"))
    );
    assert!(!told["counterexample"].as_array().unwrap().is_empty());

    let saved = fs::read_to_string(folder.path().join("aba.json")).unwrap();
    fs::write(
        folder.path().join("other.json"),
        saved.replace("aba-stack", "treiber-stack"),
    )
    .unwrap();
    let stale = linpoint(&folder, "replay other.json");
    assert_eq!((stale.status, &*stale.out), (2, ""));
    assert!(
        stale
            .err
            .contains("other.json: the replay no longer fits the code"),
        "{}",
        stale.err
    );
}

#[test]
fn a_blocking_subject_fails_the_progress_test_as_stuck() {
    let ran = linpoint(
        &TempDir::new().unwrap(),
        "explore seqlock --lock-free --seed 1 --json",
    );
    assert_eq!((ran.status, &ran.json()["verdict"]), (1, &json!("stuck")));
}

#[test]
fn bad_usage_is_refused_with_the_cause_and_no_verdict() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("h.jsonl"), "{\"linpoint\":1}\n").unwrap();
    let cases = [
        ("stress ms-qeue", "did you mean `ms-queue`?"),
        (
            "stress spsc-ring --threads 3",
            "spsc-ring runs on exactly 2 threads, not 3",
        ),
        ("stress ms-queue --threads 0", "not 0"),
        ("stress ms-queue --out missing/h.jsonl", "cannot write"),
        (
            "stress ms-queue --out x --report x",
            "already reads or writes",
        ),
        ("stress ms-queue --out - --json", "standard output"),
        ("explore ms-queue --threads 33", "1 to 32 threads"),
        ("replay h.jsonl", "h.jsonl: this is a history"),
        ("replay missing.json", "missing.json"),
    ];
    for (words, cause) in cases {
        let ran = linpoint(&folder, words);
        assert_eq!((ran.status, &*ran.out), (2, ""), "{words}");
        assert!(ran.err.contains(cause), "{words}: {}", ran.err);
    }
}
