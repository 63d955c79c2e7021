//! One history from a file for each thread.

use linpoint_histories::{Loaded, ReadError, Reader};

use crate::dump::precedes;
use crate::{SAMPLES, calls};

fn merge(files: &[&str]) -> Result<Loaded, ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (0..files.len())
        .map(|at| folder.path().join(format!("part{at}")))
        .collect();
    paths
        .iter()
        .zip(files)
        .for_each(|(path, text)| std::fs::write(path, text).unwrap());
    Reader::new().read_merged(&paths)
}

#[test]
fn files_share_one_clock_and_one_table_of_values() {
    let first = "{\"linpoint\":1,\"model\":\"stack\"}\n{\"op\":\"push\",\"arg\":\"a\",\"call\":1,\"return\":2.5}\n";
    let loaded = merge(&[first, "", "op,result,call,return\npop,b,1,2\npop,a,3,4\n"]).unwrap();
    let history = &loaded.history;
    assert_eq!(
        calls(history),
        [r#"push("a")"#, r#"pop() -> "b""#, r#"pop() -> "a""#]
    );
    assert_eq!(history.get(0).arg(), history.get(2).result());
    assert!(precedes(history.get(0), history.get(2)) && !precedes(history.get(0), history.get(1)));
    assert_eq!(
        (history.thread_count(), history.header().model.as_deref()),
        (2, Some("stack"))
    );
    assert!(
        history
            .get(2)
            .place()
            .to_string()
            .ends_with("part2: line 3")
    );
    assert!(loaded.warnings[0].ends_with("part1 has no operations"));
}

#[test]
fn an_error_names_its_own_file() {
    let cases = [
        (SAMPLES[2], "`model` differs"),
        (SAMPLES[1], "overlapping calls"),
        (SAMPLES[3], "cannot be merged"),
        (SAMPLES[6], "cannot be merged"),
        ("op,call,return\npush,2,1\n", "returns before"),
    ];
    for (second, cause) in cases {
        let error = merge(&[SAMPLES[0], second]).unwrap_err();
        assert!(
            error.file().unwrap().ends_with("part1") && error.cause().contains(cause),
            "{error}"
        );
    }
}
