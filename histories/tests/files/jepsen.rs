//! Jepsen's formats and conventions.

use linpoint_histories::{Format, ReadErrorKind, Reader};

use crate::errors::assert_refused_after;
use crate::{SAMPLES, calls, meaning, read, refusal};

const EDN: &str = SAMPLES[3];
const TEXT: &str = SAMPLES[4];

/// The operation made of a call and an `:ok` reply with these values.
fn completed(f: &str, called: &str, replied: &str) -> String {
    let row = |kind, value| format!("{{:process 0 :type :{kind} :f :{f} :value {value}}}\n");
    calls(&read(row("invoke", called) + &row("ok", replied))).join(", ")
}

#[test]
fn failed_calls_vanish_and_crashed_ones_stay_pending() {
    let history = read(EDN);
    assert_eq!(calls(&history), ["write(1)", "cas([1,2])?", "read() -> 2"]);
    assert_eq!(
        history
            .iter()
            .map(|op| op.line().unwrap())
            .collect::<Vec<_>>(),
        [1, 2, 8]
    );
    let notes: Vec<_> = history
        .get(1)
        .notes()
        .map(|(key, it)| format!("{key} {}", history.values().display(it)))
        .collect();
    assert_eq!(notes, ["error \"timeout\""]);
    let [event] = history.events() else { panic!() };
    assert_eq!(
        (event.line, &*event.text),
        (Some(4), "nemesis start-partition: n1 | n2 n3")
    );
}

#[test]
fn values_mean_what_jepsens_workloads_mean() {
    let cases = [
        ("read", "3", "nil", "read() -> null"),
        ("write", "nil", "nil", "write(null)"),
        ("write", "nil", "4", "write(4)"),
        ("cas", "[1 2]", "[1 2]", "cas([1,2]) -> true"),
        ("cas", "[1 2]", "false", "cas([1,2]) -> false"),
        ("enqueue", "1", "1", "enqueue(1)"),
        ("dequeue", "nil", "1", "dequeue() -> 1"),
        (
            "drain",
            "nil",
            "[1 2]",
            "dequeue() -> 1, dequeue() -> 2, dequeue() -> null",
        ),
        ("add", "5", "5", "add(5)"),
        ("read", "nil", "#{10 9 1}", "read() -> [1,9,10]"),
        ("contains", "5", "[5 true]", "contains(5) -> true"),
        ("remove", "5", "false", "remove(5) -> false"),
        ("balance", "5", "5", "balance(5) -> 5"),
        ("acquire", "nil", "nil", "acquire()"),
        (
            "txn",
            "[[:r :x nil] [:w :y 1]]",
            "[[:r :x 3] [:w :y 1]]",
            r#"txn([["r","x",3],["w","y",1]])"#,
        ),
    ];
    for (f, called, replied, expected) in cases {
        assert_eq!(completed(f, called, replied), expected);
    }
}

#[test]
fn edn_and_clojure_elements_become_their_nearest_json() {
    let cases = [
        ("(+1 -0 2N 1.50M 1e3 1/2)", r#"[1,0,2,1.5,1000,"1/2"]"#),
        (
            "[:a/b sym \\a \\newline \\u00e9 \\]]",
            r#"["a/b","sym","a","\n","é","]"]"#,
        ),
        ("\"two\nlines \\\" ; }\"", r#""two\nlines \" ; }""#),
        ("[1 #_ 2 #_[3] ; 4\n ^{:meta 1} 5]", "[1,5]"),
        (
            "[0 07 999999999 4294967296 1.5 2N 3 a 4]",
            r#"[0,7,999999999,4294967296,1.5,2,3,"a",4]"#,
        ),
        ("#uuid \"f81d\"", r#""f81d""#),
        ("#:db{:b 1, 2 nil}", r#"{"2":null,"db/b":1}"#),
        (
            r#"#:a {:x/y 1, :_/z 2, "s" 3, t {:u 4}}"#,
            r#"{"a/t":{"u":4},"s":3,"x/y":1,"z":2}"#,
        ),
        (r#"{1 :a, "1" :b}"#, r#"[["1","b"],[1,"a"]]"#),
        ("[\\formfeed \\backspace]", r#"["\u000c","\u0008"]"#),
        ("{[2] :b, [1] :a}", r#"[[[1],"a"],[[2],"b"]]"#),
        (
            "#object[java.net.Socket 0x1f \"s\"]",
            r#"["java.net.Socket","0x1f","s"]"#,
        ),
        (
            "[##Inf #'a/b #\"\\d\\\"\" #<Foo a b>]",
            r###"["##Inf","#'a/b","#\"\\d\\\"\"","#<Foo a b>"]"###,
        ),
    ];
    for (edn, json) in cases {
        assert_eq!(completed("read", "nil", edn), format!("read() -> {json}"));
    }
}

#[test]
fn every_layout_of_the_rows_reads_alike() {
    let error = r#":exception {:via [{:type java.io.IOException, :data {:type :ok, :nodes #{"n1"}}}]}, :index"#;
    let layouts = [
        format!("[{EDN}]"),
        format!("; a run\n({})", EDN.replace('\n', " ")),
        EDN.replace(", ", "\n "),
        EDN.replace("{:type", "#jepsen.history.Op{:type"),
        EDN.replace("{:type", "#knossos.op/Op {:type"),
        EDN.replace(":index", error),
        format!(
            "INFO [2024-01-01 10:00:00,000] jepsen.core - Running test\n{}",
            EDN.replace('\n', "\n[main] WARN slow ]\n")
        ),
        EDN.replace("{:type", "INFO  jepsen.util - {:type"),
    ];
    for layout in layouts {
        assert_eq!(meaning(&read(&layout)), meaning(&read(EDN)), "{layout}");
    }
}

#[test]
fn json_rows_read_as_edn_rows_do() {
    let file = r#"[{"type":"invoke","f":"put","key":"k","value":[1],"process":0},
        {"type":"info","f":"kill","process":"nemesis"},
        {"process":0,"type":":ok","f":":put","key":"k","value":[1],"time":1.5}]"#;
    let loaded = Reader::new().read(file.as_bytes()).unwrap();
    assert_eq!(loaded.format, Format::JepsenJson);
    assert_eq!(calls(&loaded.history), [r#"put("k", [1])"#]);
}

#[test]
fn rows_are_found_after_each_of_jepsens_log_prefixes() {
    let prefixes = [
        "INFO  jepsen.util - ",
        "INFO [2017-03-30 15:28:17,423] jepsen worker 2 - jepsen.util ",
        "2024-05-01 10:00:00,123{GMT}\tINFO\t[jepsen worker 2] jepsen.print: ",
    ];
    for prefix in prefixes {
        let noise = "\tat clojure.lang.AFn.run(AFn.java:22)\nINFO jepsen.core - Worker 3 done\n";
        let rows: String = TEXT
            .lines()
            .map(|row| format!("{prefix}{row}\n{noise}"))
            .collect();
        let log = format!(
            "INFO jepsen.cli - Test options:\n{{:nodes 5,\n :generator\n {{:type :info, :f :start}}}}\n{rows}"
        );
        assert_eq!(meaning(&read(&log)), meaning(&read(TEXT)), "{log}");
    }
}

#[test]
fn a_damaged_row_is_an_error() {
    assert_refused_after(
        &format!("{EDN}{{:process 7 :type :invoke :f :write :value 1 :key :k}}\n"),
        &[
            (
                "{:process 5 :type :ok :f :read :value 1}",
                "a return with no call",
            ),
            (
                "{:process 7 :type :invoke :f :read}",
                "overlapping calls on process 7: its call at line 10",
            ),
            ("{:process 7 :type :ok :f :read :value 1}", "another `:f`"),
            (
                "{:process 7 :type :ok :f :write :value 1 :key :j}",
                "another `:key`",
            ),
            (
                "{:process 7 :type :ok :f :write :value 2}",
                "called with 1 at line 10, but this reply has 2",
            ),
            ("{:process 5 :type :invok :f :read}", "the type must be"),
            ("{:process 5 :type :invoke :value 1}", "no `:f`"),
            (
                "{:process 5 :type :invoke :f :write :value [1 2 ...]}",
                "`*print-length*`",
            ),
            ("{:process 5 :f :read}", "no `:type`"),
            ("{:type :invoke :f :read}", "no `:process`"),
            (
                "{:process 5 :type :invoke :f :cas :value [1 2}",
                "expected `]`",
            ),
            (":process 5 :type :invoke :f :read}", "damaged row"),
            (
                "INFO jepsen.util - 5 :invoke :read nil",
                "both as maps and as text",
            ),
        ],
    );
    assert_refused_after(
        TEXT,
        &[
            (
                "INFO jepsen.util - 3 :invok :read nil",
                "expected `PROCESS :TYPE :F VALUE`",
            ),
            (
                "INFO jepsen.util - :invoke :read nil",
                "expected `PROCESS :TYPE :F VALUE`",
            ),
            ("3 :invoke :write", "no value"),
            ("3\t:ok\t:read\thello world", "not one EDN element"),
            (
                "3 :invoke :write 1 4 :invoke :read nil",
                "expected the end of the row",
            ),
            ("3 :fail :write 1 4 :invoke :read nil", "run together"),
            (
                "{:process 5 :type :invoke :f :read}",
                "both as maps and as text",
            ),
        ],
    );
}

#[test]
fn a_process_may_go_on_after_a_crashed_call() {
    let history =
        read("0 :invoke :write 1\n0 :info :write :timed-out\n0 :invoke :read nil\n0 :ok :read 1\n");
    assert_eq!(
        meaning(&history),
        (
            vec!["write(1)?".into(), "read() -> 1".into()],
            vec![false; 4]
        )
    );
}

#[test]
fn independent_keys_become_objects() {
    let file = "0 :invoke :cas [7 [1 2]]\n0 :ok :cas [7 [1 2]]\n0 :invoke :read [8 nil]\n0 :ok :read [8 3]\n";
    let reader = Reader::new().independent(true);
    let history = reader.read(file.as_bytes()).unwrap().history;
    assert_eq!(calls(&history), ["cas([1,2]) -> true", "read() -> 3"]);
    assert_eq!(
        history.iter().map(|op| op.object()).collect::<Vec<_>>(),
        [Some(7.into()), Some(8.into())]
    );

    assert_eq!(refusal(file).kind(), ReadErrorKind::Independent);
    assert_eq!(reader.read(TEXT.as_bytes()).unwrap_err().line(), Some(1));
    assert_eq!(
        reader
            .read(file.replace("[8 3]", "[9 3]").as_bytes())
            .unwrap_err()
            .line(),
        Some(4)
    );
}

#[test]
fn a_run_in_which_nothing_happened_is_empty_and_says_so() {
    for file in [
        ":nemesis :info :start nil\n",
        "0 :invoke :read nil\n0 :fail :read nil\n",
    ] {
        let loaded = Reader::new().read(file.as_bytes()).unwrap();
        assert!(loaded.history.is_empty() && loaded.warnings[0].starts_with("no operations"));
    }
}

fn warnings(file: &str) -> Vec<String> {
    Reader::new().read(file.as_bytes()).unwrap().warnings
}

#[test]
fn values_under_another_key_are_not_taken_for_nil() {
    let read_rows = "{:process 0 :type :invoke :f :read}\n{:process 0 :type :ok :f :read :val 2}\n";
    let error = refusal(read_rows);
    assert_eq!(
        error.to_string(),
        "line 1: no row has a `:value`, and `read` needs one"
    );
    assert_eq!(
        warnings(&format!(
            "{read_rows}{{:process 1 :type :invoke :f :write :value 2}}"
        )),
        ["line 1: no row of `read` has a `:value`, so each was read as nil"]
    );
    let lock = read_rows.replace(":read", ":acquire");
    assert_eq!(
        (calls(&read(&lock)), warnings(&lock)),
        (vec!["acquire()".into()], vec![])
    );
}

#[test]
fn a_removal_that_answers_nil_found_nothing_only_in_a_collection() {
    let removal = |rest: &str| {
        let row = |kind| format!("{{:process 0 :type :{kind} :f :remove {rest}}}\n");
        row("invoke") + &row("ok")
    };
    for (rest, expected) in [
        (":value nil", "remove() -> null"),
        (":value nil :key 1", "remove(1)"),
        (":value nil :key 1 :found? false", "remove(1) -> null"),
    ] {
        assert_eq!(calls(&read(removal(rest))), [expected]);
    }
    let store = removal(":value [7 nil]") + "{:process 0 :type :invoke :f :get :value [7 nil]}";
    let history = Reader::new().independent(true).read(store.as_bytes());
    assert_eq!(calls(&history.unwrap().history), ["remove()", "get()?"]);
}

#[test]
fn a_transaction_is_known_by_its_steps() {
    let expected = r#"txn([["r",1,5]])"#;
    assert_eq!(completed("read", "[[:r 1 nil]]", "[[:r 1 5]]"), expected);
    let unnamed =
        "{:process 0 :type :invoke :value [[:r 1 nil]]}{:process 0 :type :ok :value [[:r 1 5]]}";
    assert_eq!(calls(&read(unnamed)), [expected]);

    let write = "0 :invoke :write [[:w 1 5]]\n".as_bytes();
    let register = Reader::new().model("register").read(write).unwrap();
    assert_eq!(register.history.get(0).name(), "write");
    let unread = refusal("0 :invoke :txn [[:r 1 nil]]\n0 :ok :txn nil\n");
    assert!(
        unread.cause().ends_with("but this reply has null"),
        "{unread}"
    );
}

#[test]
fn an_info_with_no_call_is_only_an_event() {
    let history = read("0 :info :write 1\n1 :invoke :write 2\n1 :ok :write 2\n");
    assert_eq!(calls(&history), ["write(2)"]);
    assert_eq!(history.events()[0].text, "process 0 write: 1");
}

#[test]
fn a_crashed_write_may_tell_the_value_that_it_chose() {
    let crashed = |reply| {
        calls(&read(format!(
            "0 :invoke :write nil\n0 :info :write {reply}\n"
        )))
    };
    assert_eq!(crashed("7"), ["write(7)?"]);
    assert_eq!(crashed(":timed-out"), ["write(null)?"]);
}

#[test]
fn a_summary_after_the_rows_is_passed_over() {
    let summed_up = format!("{EDN}{{:valid? true, :count 3}}\nEverything looks good!\n");
    assert_eq!(meaning(&read(&summed_up)), meaning(&read(EDN)));
}

#[test]
fn rows_that_are_out_of_order_get_a_warning() {
    let file = |key: &str, stamps: [u32; 4]| -> String {
        let rows = [(0, "invoke"), (0, "ok"), (1, "invoke"), (1, "ok")].into_iter();
        let row = |((process, kind), stamp)| {
            format!("{{:process {process} :type :{kind} :f :write :value 1 :{key} {stamp}}}\n")
        };
        rows.zip(stamps).map(row).collect()
    };
    for key in ["index", "time"] {
        assert!(warnings(&file(key, [0, 1, 2, 3])).is_empty());
        let [warning] = &warnings(&file(key, [0, 2, 1, 3]))[..] else {
            panic!("{key}")
        };
        assert!(
            warning.starts_with("line 3: ") && warning.contains(key),
            "{warning}"
        );
    }
}

#[test]
fn the_calls_tell_whether_values_hold_keys() {
    for (called, independent) in [
        (&[":write [0 1]", ":read [0 nil]"][..], true),
        (&[":write [0 1]", ":read nil"], false),
        (&[":write [0 1]", ":cas [0 [1 2]]"], true),
        (&[":cas [0 [1 2]]", ":write 3"], false),
        (&[":cas [1 nil]"], false),
        (&[":write [0 1]"], false),
        (&[":acquire [0 nil]"], true),
        (&[":txn [0 [[:r 1 nil]]]"], true),
        (&[":txn [[:r 1 nil] [:w 1 2]]"], false),
    ] {
        let rows = called.iter().zip(0..);
        let rows = rows.map(|(call, process)| format!("{process} :invoke {call}\n"));
        let file = ":nemesis :info :start nil\n".to_owned() + &rows.collect::<String>();
        let inferred = Reader::new()
            .infer_independent()
            .read(file.as_bytes())
            .unwrap();
        let told = Reader::new()
            .independent(independent)
            .read(file.as_bytes())
            .unwrap();
        assert_eq!(inferred.independent, independent, "{file}");
        assert_eq!(meaning(&inferred.history), meaning(&told.history), "{file}");
    }
}

#[test]
fn a_renamed_operation_means_what_its_new_name_does() {
    let reader = Reader::new()
        .rename("swap-if", "cas")
        .rename("look", "read");
    let jepsen = "0 :invoke :swap-if [1 2]\n0 :ok :swap-if [1 2]\n";
    assert_eq!(
        calls(&reader.read(jepsen.as_bytes()).unwrap().history),
        ["cas([1,2]) -> true"]
    );
    let native = r#"{"op":"Look","call":1}{"op":"read","call":2}"#;
    let history = reader.read(native.as_bytes()).unwrap().history;
    assert_eq!(calls(&history), ["read()?", "read()?"]);
    assert_eq!(history.names(), ["read"]);
}

#[test]
fn a_value_that_a_read_is_called_with_is_not_ignored_in_silence() {
    assert!(warnings("0 :invoke :read 5\n0 :ok :read 5\n").is_empty());
    let warnings = warnings("0 :invoke :read :x\n0 :ok :read 5\n");
    assert!(warnings[0].starts_with("line 1: `read` is called with \"x\", which was ignored"));
}
