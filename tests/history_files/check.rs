//! Verdicts, exit statuses and flags of `check`.

use serde_json::json;

use crate::{Folder, undecidable};

#[test]
fn each_sample_gets_the_verdict_in_its_name() {
    let folder = Folder::new();
    for name in folder.names() {
        let model = if name.starts_with("register") {
            " --model register"
        } else {
            ""
        };
        let ran = folder.run(&format!("check {name}{model}"));
        let (status, words) = if name.contains("invalid") {
            (1, "not linearizable")
        } else {
            (0, "linearizable")
        };
        assert_eq!((ran.status, &*ran.err), (status, ""), "{name}");
        assert!(
            ran.out.starts_with(&format!("{name}: {words}")),
            "{}",
            ran.out
        );
    }
}

#[test]
fn json_has_the_promised_keys_and_nothing_else_is_printed() {
    let ran =
        Folder::new().run("check --json --witness queue-valid.jsonl queue-invalid.jsonl missing");
    let [valid, invalid, error] = &ran.rows()[..] else {
        panic!("{}", ran.out)
    };
    assert_eq!(
        ran.column("file"),
        ["queue-valid.jsonl", "queue-invalid.jsonl", "missing"]
    );
    assert_eq!(ran.column("verdict"), ["valid", "invalid", "error"]);
    assert_eq!(
        (&valid["operations"], &valid["witness"]),
        (&json!(5), &json!([0, 1, 3, 2, 4]))
    );
    assert!(
        valid["engine"].is_string()
            && valid["read_seconds"].is_f64()
            && valid["check_seconds"].is_f64()
    );
    assert!(
        invalid["counterexample"]
            .as_array()
            .unwrap()
            .contains(&json!(2))
            && invalid.get("witness").is_none()
    );
    assert!(
        error["message"]
            .as_str()
            .unwrap()
            .starts_with("missing: cannot read")
    );
}

#[test]
fn a_long_counterexample_is_shown_by_its_core() {
    let add = |n: u32| format!("0,add,1,{n},{},{},counter\n", 2 * n, 2 * n + 1);
    let adds: String = (0..30).map(add).collect();
    let file = format!("thread,op,arg,result,call,return,model\n{adds}1,read,,29,70,71,\n");
    let folder = Folder::new().with("counter.csv", &file);
    let row = &folder.run("check --json counter.csv").rows()[0];
    assert_eq!(row["counterexample"].as_array().unwrap().len(), 31);
    assert_eq!(
        (&row["core"], &row["core_states"]),
        (&json!([30]), &json!("the count was 30"))
    );
    let ran = folder.run("check counter.csv --report page.html");
    for shown in [&ran.out, &folder.read("page.html")] {
        assert!(
            shown.contains("This is the core of a counterexample of 31 operations"),
            "{shown}"
        );
    }
    assert!(ran.out.lines().count() < 15, "{}", ran.out);
}

#[test]
fn the_status_is_the_first_of_2_1_3_0_and_answers_come_in_order() {
    let folder = Folder::new()
        .with("hard.csv", &undecidable())
        .with("empty", "");
    let mut files = vec!["hard.csv", "queue-valid.jsonl"];
    for (status, next) in [(3, "queue-invalid.jsonl"), (1, "empty"), (2, "")] {
        let ran = folder.run(&format!(
            "check --json --max-memory 32MiB {}",
            files.join(" ")
        ));
        assert_eq!(ran.status, status, "{}", ran.out);
        assert_eq!(ran.column("file"), files);
        files.insert(1, next);
    }
}

#[test]
fn flags_take_the_place_of_the_header() {
    let folder = Folder::new().with("read.csv", "thread,op,result,call,return\n0,READ,-1,1,2\n");
    for (args, status) in [
        ("queue-invalid.jsonl --model unordered-queue", 0),
        ("queue-invalid.jsonl --engine search", 1),
        ("stale-read-invalid.jsonl --consistency sequential", 0),
        (
            "stale-read-invalid.jsonl --consistency sequential --init 5",
            1,
        ),
        ("read.csv --model register", 1),
        ("read.csv --model register --init -1", 0),
    ] {
        assert_eq!(
            folder.run(&format!("check {args}")).status,
            status,
            "{args}"
        );
    }
}

#[test]
fn a_failure_that_rests_on_a_nil_read_names_the_flags() {
    let log = "0 :invoke :write 1\n0 :ok :write 1\n1 :invoke :read nil\n1 :ok :read nil\n";
    let strict = Folder::new().pipe(log, "check - --model register");
    assert!(
        strict.status == 1 && strict.out.contains("--nil-reads"),
        "{}",
        strict.out
    );
    assert_eq!(
        Folder::new()
            .pipe(log, "check - --model register --nil-reads unknown")
            .status,
        0
    );
}

#[test]
fn jepsens_own_workloads_fit_the_models() {
    let folder = Folder::new();
    let rows = |f: &str, called: &str, replied: &str| {
        format!("0 :invoke :{f} {called}\n0 :ok :{f} {replied}\n")
    };
    for (model, update, observer, right, wrong) in [
        ("set", ("add", "1"), ("read", "nil"), "#{1}", "#{}"),
        ("counter", ("add", "2"), ("read", "nil"), "2", "3"),
        ("queue", ("enqueue", "1"), ("drain", "nil"), "[1]", "[1 1]"),
        (
            "multi-register",
            ("txn", "[[:w :x 1]]"),
            ("txn", "[[:r :x nil]]"),
            "[[:r :x 1]]",
            "[[:r :x 2]]",
        ),
        (
            "register --independent",
            ("write", "[:k 1]"),
            ("read", "[:j nil]"),
            "[:j nil]",
            "[:j 1]",
        ),
    ] {
        for (replied, status) in [(right, 0), (wrong, 1)] {
            let log = rows(update.0, update.1, update.1) + &rows(observer.0, observer.1, replied);
            let ran = folder.pipe(&log, &format!("check - --model {model}"));
            assert_eq!(ran.status, status, "{log}{}", ran.err);
        }
    }
}

#[test]
fn bad_input_names_the_file_the_line_and_the_cause() {
    let file = |op: &str| {
        format!("{{\"linpoint\":1,\"model\":\"register\"}}\n{{\"thread\":0,\"call\":5,{op}")
    };
    for (text, cause) in [
        (file("\"op\":\"wrte\",\"arg\":1}"), "did you mean `write`"),
        (file("\"op\":\"cas\",\"arg\":1}"), "[old, new]"),
        (
            file("\"op\":\"read\",\"result\":1,\"return\":4}"),
            "returns before its call",
        ),
        (file("\"op\":\"re"), "--drop-cut-line"),
    ] {
        let ran = Folder::new().with("bad", &text).run("check bad");
        ran.assert_refused("error: bad: line 2: ");
        ran.assert_refused(cause);
    }
}

#[test]
fn bad_usage_says_what_to_do() {
    let folder = Folder::new();
    for (args, cause) in [
        ("register-valid.edn --rename cas=flip", "give --model"),
        ("register-valid.edn --rename cas", "such as broadcast=add"),
        ("queue-valid.jsonl --model qeue", "did you mean `queue`"),
        ("queue-valid.jsonl --init x", "it is not JSON"),
        ("queue-valid.jsonl --timeout soon", "60s"),
        (
            "queue-valid.jsonl --format violin",
            "line 1: expected `[N] call",
        ),
        ("stack-invalid.intervals --consistency sequential", "thread"),
        ("- -", "only once"),
        ("-", "standard input: the file has no operations"),
        (".", ".: cannot read"),
    ] {
        folder.run(&format!("check {args}")).assert_refused(cause);
    }
}

#[test]
fn what_weakens_a_valid_verdict_is_said_aloud() {
    let folder = Folder::new();
    let failed = folder.pipe(
        "0 :invoke :read nil\n0 :fail :read nil\n",
        "check - --model register --json",
    );
    assert_eq!(
        (failed.status, &failed.rows()[0]["operations"]),
        (0, &json!(0))
    );
    assert!(
        failed
            .err
            .contains("warning: standard input: no operations")
    );

    let cut = folder.pipe(
        &(folder.read("queue-valid.jsonl") + "{\"thr"),
        "check - --drop-cut-line",
    );
    assert!(
        cut.status == 0 && cut.err.contains("line 7: the last line is cut short"),
        "{}",
        cut.err
    );
}

#[test]
fn merged_files_are_one_history() {
    let folder = Folder::new()
        .with("a", "{\"op\":\"write\",\"arg\":1,\"call\":1,\"return\":2}")
        .with(
            "b",
            "{\"op\":\"read\",\"result\":1,\"call\":3,\"return\":4}",
        )
        .with("c", "\n{\"op\":\"reed\",\"call\":3}");
    assert_eq!(
        folder
            .run("check a b --model register --json")
            .column("verdict"),
        ["valid", "invalid"]
    );
    assert_eq!(
        folder
            .run("check a b --model register --json --merge")
            .column("verdict"),
        ["valid"]
    );
    folder
        .run("check a c --model register --merge")
        .assert_refused("error: c: line 2");
}

#[test]
fn the_page_shows_the_first_file_with_the_worst_verdict() {
    let folder = Folder::new();
    let ran = folder.run(
        "check queue-valid.jsonl queue-invalid.jsonl stale-read-invalid.jsonl --report x.html",
    );
    assert!(
        ran.out.ends_with("3 files: 1 valid, 2 invalid\n"),
        "{}",
        ran.out
    );
    assert!(folder.read("x.html").contains("queue-invalid.jsonl"));
}

#[test]
fn init_takes_every_number_that_an_operation_does() {
    let long = "340282366920938463463374607431768211455";
    let read = format!("{{\"op\":\"read\",\"result\":{long},\"call\":1,\"return\":2}}");
    let folder = Folder::new().with("read", &read);
    let one_less = long.replace("455", "454");
    for (init, status) in [(long, 0), (&one_less, 1)] {
        let flags = format!("read --model register --init {init}");
        assert_eq!(folder.run(&format!("check {flags}")).status, status);
        for format in ["native", "csv"] {
            let converted = folder.run(&format!("convert {flags} --to {format}")).out;
            assert!(
                converted.contains(init) && !converted.contains('$'),
                "{converted}"
            );
            assert_eq!(folder.pipe(&converted, "check -").status, status);
        }
    }
}

#[test]
fn a_flag_that_has_no_effect_on_a_file_gets_a_warning() {
    let folder = Folder::new();
    for (args, warning) in [
        (
            "check queue-valid.jsonl --independent",
            "--independent is for Jepsen files",
        ),
        (
            "convert queue-valid.jsonl --independent",
            "--independent is for Jepsen files",
        ),
        (
            "convert queue-valid.jsonl --model register",
            "does not fit the register model: line 2",
        ),
        (
            "stress ms-queue --ops 10 --out x.csv",
            "x.csv is written in the native format",
        ),
    ] {
        let ran = folder.run(args);
        assert!(
            ran.status == 0 && ran.err.contains(warning),
            "{args}: {}",
            ran.err
        );
    }
}

#[test]
fn with_json_even_a_command_that_fails_prints_an_object() {
    for args in [
        "replay missing",
        "stress nothing",
        "explore nothing",
        "check - -",
    ] {
        let ran = Folder::new().run(&format!("{args} --json"));
        assert_eq!(
            (ran.status, ran.column("verdict")),
            (2, vec!["error".into()])
        );
        assert_eq!(format!("error: {}\n", ran.column("message")[0]), ran.err);
    }
}
