//! What `jepsen.log` holds beside the rows.

use linpoint_histories::{Format, ReadErrorKind, Reader};

use crate::dump::assert_all_paths_agree;
use crate::{calls, refusal};

fn message(logger: &str, text: &str) -> String {
    format!("2024-05-01 10:00:00,123{{GMT}}\tINFO\t[jepsen worker 0] {logger}: {text}\n")
}

fn rows() -> String {
    message("jepsen.util", "0\t:invoke\t:write\t1") + &message("jepsen.util", "0\t:ok\t:write\t1")
}

/// Asserts that a log holds the one write, however it is read, and gives its warnings.
#[track_caller]
fn warnings_of_one_write(reader: &Reader, log: &[u8]) -> Vec<String> {
    let text = String::from_utf8_lossy(log);
    let loaded = reader
        .read(log)
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(calls(&loaded.history), ["write(1)"], "{text}");
    assert!(assert_all_paths_agree(reader, log, 7, 1).is_some());
    loaded.warnings
}

#[test]
fn what_a_log_quotes_is_passed_over_in_silence() {
    let quotations = [
        message(
            "jepsen.core",
            "Running test:\n{:name \"x\"\n :generator\n ({:type :info,\n   :f :start})}",
        ),
        message(
            "jepsen.core",
            "Running test:\n{:generator\n [{:type :invoke, :process 0, :f :read}\n  3 :ok]}",
        ),
        message(
            "jepsen.core",
            "Running test:\n{:body\n {\"op\" 1}\n [1] call x\n add x 1 2}",
        ),
        message(
            "jepsen.core",
            "Process 3 crashed on {:type :invoke, :f :read}",
        ),
        message(
            "jepsen.core",
            "Trace:\n [jepsen.nemesis$start invoke nemesis.clj 9]",
        ),
        message("maelstrom.process", "3 :starting :now"),
        "clojure.lang.ExceptionInfo: throw+: {:type :fail, :f :read}\n".into(),
    ];
    for format in [None, Some(Format::Jepsen), Some(Format::JepsenText)] {
        for quotation in &quotations {
            let log = format!(
                "{}{quotation}{}{quotation}",
                message("jepsen.cli", "Go"),
                rows()
            );
            let warnings = warnings_of_one_write(&Reader::new().format(format), log.as_bytes());
            assert!(warnings.is_empty(), "{warnings:?}\n{log}");
        }
    }
}

#[test]
fn the_closing_analysis_is_passed_over_in_silence() {
    let analysis =
        "{:valid? false,\n :op {:process 0,\n :type :ok}}\nPrefix:\n0\t:invoke\t:write\t1";
    let log = rows() + &message("jepsen.core", "Analyzing...") + &message("jepsen.core", analysis);
    assert!(warnings_of_one_write(&Reader::new(), log.as_bytes()).is_empty());
}

#[test]
fn a_second_run_in_one_log_gets_a_warning() {
    let log = rows() + &message("jepsen.core", "Run complete, writing") + &rows();
    let loaded = Reader::new().read(log.as_bytes()).unwrap();
    assert_eq!(loaded.history.len(), 2);
    assert!(loaded.warnings[0].starts_with("line 4: rows go on after the end of the run"));
}

#[test]
fn a_line_that_may_have_been_a_row_gets_a_warning() {
    let log = rows() + &message("jepsen.util", "1:invoke:read nil");
    assert_eq!(
        warnings_of_one_write(&Reader::new(), log.as_bytes()),
        ["line 3: this line mentions an operation but is not a row, and was skipped"]
    );
}

#[test]
fn a_given_format_overrules_what_the_first_lines_suggest() {
    let reader = Reader::new().format(Format::JepsenText);
    let map = "{:process 9, :type :invoke, :f :read}\n";
    let log = format!("{map}{}", rows());
    assert!(refusal(&log).cause().contains("both as maps and as text"));
    assert!(warnings_of_one_write(&reader, log.as_bytes())[0].starts_with("line 1: "));

    let maps = reader.read(map.as_bytes()).unwrap();
    assert_eq!(calls(&maps.history), ["read()?"]);
    assert_eq!(
        maps.warnings[0],
        "no row is text, so the rows were read as maps"
    );
}

#[test]
fn bytes_that_are_not_utf_8_matter_only_in_a_value() {
    let maps = b"{:process 0 :type :invoke :f :write :value 1 :node \"\xe9\"}\n\
                 {:process 0 :type :ok :f :write :value 1}\n";
    let failure = b"1 :invoke :read nil\n1 :fail :read nil\t\xb3\xac\xca\xb1\n";
    for log in [
        [b"caf\xe9\n", rows().as_bytes(), b"done \xa9\xe2"].concat(),
        [failure, rows().as_bytes()].concat(),
        maps.to_vec(),
    ] {
        assert!(warnings_of_one_write(&Reader::new(), &log).is_empty());
    }
    for row in [
        &b"0 :invoke :write \"\xe9\"\n"[..],
        b"{:process 0 :type :invoke :f :get :key :caf\xe9}\n",
    ] {
        let error = refusal([b"\n", row].concat());
        assert!(
            error
                .to_string()
                .starts_with("line 2: this line is not valid UTF-8"),
            "{error}"
        );
    }
}

#[test]
fn the_log_of_a_run_that_never_began_has_no_operations() {
    let log = message(
        "jepsen.core",
        "Running test:\n{:generator\n ({:type :info})}",
    );
    assert_eq!(refusal(log).kind(), ReadErrorKind::Empty);
}
