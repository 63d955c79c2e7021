//! Public histories with known verdicts. `LINPOINT_CORPUS` names a folder with a `verdicts.tsv`
//! whose columns are file, verdict, model and init.

#![cfg(all(feature = "cli", not(loom)))]

use std::path::PathBuf;
use std::process::Command;

#[test]
#[ignore = "needs a corpus: set LINPOINT_CORPUS and pass --ignored"]
fn every_file_of_the_corpus_gets_its_known_verdict() {
    let corpus =
        PathBuf::from(std::env::var_os("LINPOINT_CORPUS").expect("LINPOINT_CORPUS is set"));
    let table = std::fs::read_to_string(corpus.join("verdicts.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table
        .lines()
        .skip(1)
        .map(|row| row.split('\t').collect())
        .collect();
    assert!(!rows.is_empty());
    for rows in rows.chunk_by(|a, b| a[2..] == b[2..]) {
        let mut check = Command::new(env!("CARGO_BIN_EXE_linpoint"));
        check
            .current_dir(&corpus)
            .args(["check", "--json", "--model", rows[0][2]]);
        if let Some(init) = rows[0].get(3).filter(|init| !init.is_empty()) {
            check.args(["--init", init]);
        }
        let output = check.args(rows.iter().map(|row| row[0])).output().unwrap();
        let answers = String::from_utf8(output.stdout).unwrap();
        assert_eq!(answers.lines().count(), rows.len());
        for (row, line) in rows.iter().zip(answers.lines()) {
            let answer: serde_json::Value = serde_json::from_str(line).unwrap();
            assert_eq!(
                (answer["file"].as_str(), answer["verdict"].as_str()),
                (Some(row[0]), Some(row[1])),
                "{line}"
            );
            let has_counterexample = answer["counterexample"]
                .as_array()
                .is_some_and(|found| !found.is_empty());
            assert_eq!(has_counterexample, row[1] == "invalid", "{line}");
        }
    }
}
