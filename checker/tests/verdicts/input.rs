//! What the models make of their input, and the edges of the two conditions.

use linpoint_checker::Consistency::{Linearizable, Sequential};
use linpoint_checker::{CheckError, Checker, Model, Verdict};
use linpoint_histories::Reader;
use serde_json::json;

use crate::script::{history, holds, model};

#[test]
fn a_stale_read_is_sequentially_consistent_but_not_linearizable() {
    let script = "0 1-2 write 1; 1 3-4 read -> null";
    assert!(holds(&model("register"), Sequential, script));
    assert!(!holds(&model("register"), Linearizable, script));
}

const STORE_BUFFERING: [&str; 2] = [
    "0 0-0 write 1 @0; 1 0-0 read -> null @0",
    "1 0-0 write 1 @1; 0 0-0 read -> null @1",
];
const BOTH: &str =
    "0 0-0 write 1 @0; 1 0-0 write 1 @1; 0 0-0 read -> null @1; 1 0-0 read -> null @0";

#[test]
fn sequential_consistency_of_each_object_is_not_that_of_the_whole() {
    assert!(
        STORE_BUFFERING
            .iter()
            .all(|object| holds(&model("register"), Sequential, object))
    );
    assert!(!holds(&model("register"), Sequential, BOTH));
}

#[test]
fn with_tied_clocks_linearizability_of_each_object_is_not_that_of_the_whole() {
    assert!(
        STORE_BUFFERING
            .iter()
            .all(|object| holds(&model("register"), Linearizable, object))
    );
    assert!(!holds(&model("register"), Linearizable, BOTH));
}

#[test]
fn equal_times_overlap_across_threads_but_not_within_one() {
    assert!(holds(
        &model("queue"),
        Linearizable,
        "0 1-2 enqueue 1; 1 2-3 dequeue -> null"
    ));
    assert!(!holds(
        &model("queue"),
        Linearizable,
        "0 1-2 enqueue 1; 0 2-3 dequeue -> null"
    ));
}

#[test]
fn an_empty_answer_may_be_covered_by_a_chain_of_values() {
    let script = "0 1-2 enqueue 1; 1 3-10 dequeue -> null; 0 4-5 enqueue 2; 0 6-7 dequeue -> 1; 0 11-12 dequeue -> 2";
    assert!(!holds(&model("queue"), Linearizable, script));
}

#[test]
fn a_later_removal_of_an_equal_value_does_not_spoil_an_empty_answer() {
    let script = "0 0-1 enqueue 1; 1 2-20 dequeue -> 1; 2 2-12 dequeue -> null; 0 4-5 enqueue 1; 0 6-7 enqueue 2; 0 8-9 dequeue -> 1";
    assert!(holds(&model("queue"), Linearizable, script));
    let script = "0 0-1 enqueue 1; 3 2-2 peek -> 1; 1 3-20 dequeue -> 1; 2 3-12 dequeue -> null; 0 4-5 enqueue 1; 0 8-9 peek -> 1";
    assert!(holds(&model("queue"), Linearizable, script));
}

#[test]
fn an_early_peek_sets_no_deadline_for_a_pending_poll() {
    let script = "0 38-137 insert 1; 1 80-148 peek -> 1; 2 106-115 insert 2; 3 78-132 insert 3; 4 118-172 peek -> 3; 0 138- poll";
    assert!(holds(&model("priority-queue"), Linearizable, script));
}

#[test]
fn a_pending_enqueue_that_its_thread_holds_back_does_not_hide_an_equal_one() {
    assert!(holds(
        &model("queue"),
        Linearizable,
        "0 2-2 peek -> 1; 0 2- enqueue 1; 1 2- enqueue 1"
    ));
}

#[test]
fn init_sets_the_first_state() {
    let cases = [
        ("queue", json!([1, 2]), "0 1-2 dequeue -> 1"),
        ("stack", json!([1, 2]), "0 1-2 pop -> 2"),
        (
            "priority-queue",
            json!(["a", "c", "b"]),
            r#"0 1-2 poll -> "c""#,
        ),
        ("unordered-queue", json!([1, 2]), "0 1-2 dequeue -> 2"),
        (
            "set",
            json!([4]),
            "0 1-2 contains 4 -> true; 0 3-4 insert 5 -> true",
        ),
        ("set", json!([4]), "0 1-2 insert 3; 0 3-4 read -> [4,3]"),
        ("register", json!({"a": 1}), r#"0 1-2 read -> {"a":1.0}"#),
        (
            "multi-register",
            json!({"x": 0, "1": 5}),
            r#"0 1-2 txn [["r","x",0],["r",1,5]]"#,
        ),
        (
            "kv",
            json!("a"),
            r#"0 1-2 append "b" #1; 0 3-4 get -> "ab" #1; 0 5-6 get -> "a" #2"#,
        ),
        (
            "kv",
            json!([0]),
            "0 1-2 append 1 #1; 0 3-4 remove -> [0,1] #1; 0 5-6 get -> [0] #1",
        ),
        (
            "counter",
            json!(u64::MAX),
            "0 1-2 add -1; 0 3-4 read -> 18446744073709551614",
        ),
    ];
    for (name, init, script) in cases {
        assert!(
            holds(&model(name).with_init(init), Linearizable, script),
            "{script}"
        );
        assert!(!holds(&model(name), Linearizable, script), "{script}");
    }
}

#[test]
fn a_transaction_may_give_its_reads_in_a_result_that_repeats_it() {
    let write = r#"0 1-2 txn [["w","x",1]]"#;
    let read =
        |value: &str| format!(r#"{write}; 0 3-4 txn [["r","x",null]] -> [["r","x",{value}]]"#);
    assert!(holds(&model("multi-register"), Linearizable, &read("1")));
    assert!(!holds(
        &model("multi-register"),
        Linearizable,
        &read("null")
    ));
    assert!(error(&model("multi-register"), &format!("{write} -> []")).contains("its arg again"));
}

#[test]
fn each_key_holds_strings_lists_or_plain_values_whatever_the_others_do() {
    let script = r#"0 1-2 append "a" #1; 0 3-4 append 1 #2; 0 5-6 append "b" #3; 0 7-8 put 7 #4;
        1 11-12 get -> "a" #1; 1 13-14 get -> [1] #2; 1 15-16 get -> ["b"] #3; 1 17-18 get -> 7 #4"#;
    assert!(holds(&model("kv"), Linearizable, script));
    assert!(
        error(&model("kv").with_init(json!("")), "0 1-2 append 1 #1").contains("holds strings")
    );
}

#[test]
fn a_barrier_party_without_a_number_is_its_thread() {
    assert!(holds(
        &model("barrier"),
        Linearizable,
        "1 1-2 arrive; 0 3-4 arrive 0; 0 5-6 depart 0; 1 7-8 depart"
    ));
    assert!(holds(
        &model("barrier"),
        Linearizable,
        "7 1-2 arrive; 9 3-4 arrive; 7 5-6 depart"
    ));
}

#[test]
fn hundreds_of_tied_threads_on_one_value_are_decided() {
    let steps = (0..400).map(|thread| format!("{thread} 0-1 enqueue 1; {thread} 1-2 dequeue -> 1"));
    assert!(holds(
        &model("queue"),
        Linearizable,
        &steps.collect::<Vec<_>>().join(";")
    ));
}

#[test]
fn names_may_be_in_any_letter_case() {
    assert!(holds(
        &model("Priority_Queue"),
        Linearizable,
        "0 1-2 INSERT 1; 0 3-4 Poll -> 1"
    ));
}

fn error(model: &Model, script: &str) -> String {
    Checker::new()
        .check(&history(script), model)
        .unwrap_err()
        .to_string()
}

#[test]
fn an_operation_that_does_not_fit_is_an_error_with_its_line() {
    let cases = [
        (
            "queue",
            "0 1-2 enqueue 1; 0 3-4 deqeue -> 1",
            "line 2: the queue model has no operation `deqeue`: did you mean `dequeue`? The choices are enqueue, dequeue, peek, len, is-empty, dequeue-many",
        ),
        (
            "queue",
            "0 1-2 enqueue",
            "line 1: `enqueue` takes a value as its arg, but has none",
        ),
        (
            "queue",
            "0 1-2 dequeue",
            "line 1: `dequeue` gives a value or null as its result, but has none",
        ),
        (
            "queue",
            "0 1-2 enqueue 1 #5",
            "line 1: the queue model has no keys: use `object` to tell several objects apart",
        ),
        (
            "register",
            "0 1-2 cas 5 -> true",
            "line 1: `cas` takes [old, new] as its arg, not 5",
        ),
        (
            "register",
            r#"0 1-2 read "x" -> 1"#,
            r#"line 1: `read` takes nothing as its arg, not "x""#,
        ),
        ("kv", "0 1-2 get -> 1", "line 1: `get` needs a `key`"),
        (
            "set",
            "0 1-2 contains 1 -> 1",
            "line 1: `contains` gives true or false as its result, not 1",
        ),
    ];
    for (name, script, message) in cases {
        assert_eq!(error(&model(name), script), message);
    }
    assert!(error(&model("queue"), "0 1-2 enqueue 1 -> false").contains("capacity"));
    assert!(error(&model("queue"), "0 1-2 enqueue null").contains("other than null"));
}

#[test]
fn settings_that_do_not_suit_the_model_are_errors() {
    assert_eq!(
        error(&model("set").with_capacity(2), "0 1-2 insert 1"),
        "the set model takes no `capacity`"
    );
    assert!(error(&model("bank"), "0 1-2 total -> 1").contains("needs the first balances"));
    assert!(
        error(&model("bank").with_init(json!([1])), "0 1-2 balance 1 -> 1")
            .contains("no account 1")
    );
}

#[test]
fn sequential_consistency_is_refused_without_threads() {
    let history = Reader::new()
        .read(&b"# queue\nenq 1 1 2\n"[..])
        .unwrap()
        .history;
    let outcome = Checker::new()
        .consistency(Sequential)
        .check(&history, &model("queue"));
    assert_eq!(outcome.unwrap_err(), CheckError::NoThreads);
}

#[test]
fn a_history_without_operations_holds_for_every_model() {
    let history = linpoint_histories::History::builder().finish().unwrap();
    for name in Model::names() {
        let case = crate::reference::Case {
            model: name,
            capacity: None,
            ops: Vec::new(),
        };
        for consistency in [Linearizable, Sequential] {
            let outcome = Checker::new()
                .consistency(consistency)
                .check(&history, &case.checker_model());
            assert!(
                matches!(outcome.unwrap().verdict, Verdict::Valid(_)),
                "{name}"
            );
        }
    }
}

#[test]
fn the_states_along_a_witness_can_be_shown() {
    let history = history("0 1-2 enqueue 1; 0 3-4 enqueue 2; 0 5-6 dequeue -> 1");
    let Verdict::Valid(witness) = Checker::new()
        .check(&history, &model("queue"))
        .unwrap()
        .verdict
    else {
        panic!()
    };
    assert_eq!(
        model("queue")
            .states_along(&history, &witness, 1..9)
            .unwrap(),
        ["[1, 2]", "[2]"]
    );
    assert!(
        model("stack")
            .states_along(&history, &witness, 0..1)
            .is_err()
    );
}

#[test]
fn a_bank_takes_jepsens_transfers_and_reads() {
    let transfer = r#"0 1-2 transfer {"from":0,"to":1,"amount":3} -> true"#;
    for init in [json!([10, 0, 0]), json!({"0": 10, "1": 0, "2": 0})] {
        for (read, is_valid) in [
            (r#"{"0":7,"1":3,"2":0}"#, true),
            (r#"{"0":7,"1":3}"#, true),
            ("[7,3,0]", true),
            ("[10,0,0]", false),
            (r#"{"0":7}"#, false),
        ] {
            let script = format!("{transfer}; 1 3-4 read -> {read}");
            let bank = model("bank").with_init(init.clone());
            assert_eq!(holds(&bank, Linearizable, &script), is_valid, "{read}");
        }
    }
}

#[test]
fn an_object_stands_for_the_key_of_a_kv() {
    let script = |read| format!("0 1-2 write 5 @1; 0 3-4 read -> {read} @2");
    assert!(holds(&model("kv"), Linearizable, &script("null")));
    assert!(!holds(&model("kv"), Linearizable, &script("5")));
}
