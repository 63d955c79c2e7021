//! `linpoint bench`: what it runs and prints. Nothing here judges a speed.

use std::collections::BTreeSet;
use std::process::Output;

use serde_json::Value;

fn linpoint(arguments: &str) -> Output {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_linpoint"));
    command.args(arguments.split(' ')).output().unwrap()
}

fn objects(arguments: &str) -> Vec<Value> {
    let output = linpoint(arguments);
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn every_correct_structure_is_measured_beside_its_mutex() {
    let rows = objects("bench --threads 1,3 --duration 1ms --json");
    let case = |row: &Value, key: &str| {
        (
            row[key].to_string(),
            row["workload"].to_string(),
            row["threads"].as_u64(),
        )
    };
    let cases = BTreeSet::from_iter(rows.iter().map(|row| case(row, "subject")));
    assert_eq!(cases.len(), rows.len());
    for row in &rows {
        assert!(cases.contains(&case(row, "baseline")), "{row}");
        let figure = |key: &str| row[key].as_f64().unwrap();
        assert!(figure("ops_per_second") > 0.0, "{row}");
        assert!(
            ["p50_ns", "p99_ns", "p999_ns"].map(figure).is_sorted(),
            "{row}"
        );
        assert!((0.0..=1.0).contains(&figure("fairness")), "{row}");
    }
    let measured = rows.iter().filter(|row| row["subject"] != row["baseline"]);
    let listed = objects("list --json");
    let structures = listed
        .iter()
        .filter(|it| it["expected"] == "correct" && it["family"] != "classic");
    assert_eq!(
        BTreeSet::from_iter(measured.map(|row| row["subject"].as_str())),
        BTreeSet::from_iter(structures.map(|it| it["name"].as_str())),
    );
}

#[test]
fn a_table_and_a_page_show_the_subject_and_its_baseline() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("bench.html");
    let output = assert_cmd::Command::new(env!("CARGO_BIN_EXE_linpoint"))
        .args([
            "bench",
            "spsc-ring",
            "--threads",
            "2",
            "--duration",
            "1ms",
            "--report",
        ])
        .arg(&page)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    for text in [
        String::from_utf8(output.stdout).unwrap(),
        std::fs::read_to_string(page).unwrap(),
    ] {
        for word in [
            "spsc-ring",
            "mutex-vec-deque",
            "producers-consumers",
            "fairness",
        ] {
            assert!(text.contains(word), "{word} is not in {text}");
        }
        assert!(!text.contains("ms-queue"));
    }
}

#[test]
fn bad_usage_is_refused_before_anything_runs() {
    for (arguments, cause) in [
        ("bench ms-queu", "ms-queue"),
        ("bench --threads 0", "--threads"),
        ("bench --duration 0s", "above zero"),
        ("bench four-slot --threads 4", "at most 2 threads"),
        ("bench --report no/such/folder/x.html", "cannot write"),
        ("bench --json --report -", "standard output"),
    ] {
        let output = linpoint(arguments);
        assert_eq!(
            (output.status.code(), output.stdout.len()),
            (Some(2), 0),
            "{arguments}"
        );
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}
