//! What `check` works out for itself: the model, the keys, the first state, and where a run is.

use serde_json::json;

use crate::{Folder, jepsen};

#[test]
fn the_operations_tell_the_model_and_the_output_says_so() {
    let folder = Folder::new();
    for (calls, assumed) in [
        (&[":write 1", ":read nil => 1"][..], "--model register"),
        (
            &[":write [0 1]", ":read [0 nil] => [0 1]"],
            "--model register --independent",
        ),
        (
            &[":append [0 \"a\"]", ":delete [0 nil]", ":get [0 nil]"],
            "--model kv --independent",
        ),
        (&[":add 2", ":read nil => 2"], "--model counter"),
        (&[":add 2", ":read nil => #{2}"], "--model set"),
        (&[":push 2", ":pop nil => 2"], "--model stack"),
        (&[":acquire nil", ":release nil"], "--model mutex"),
        (
            &[":txn [[:append 1 2]]", ":txn [[:r 1 nil]] => [[:r 1 [2]]]"],
            "--model multi-register",
        ),
        (
            &[
                ":transfer {:from 0 :to 1 :amount 3}",
                ":read nil => {0 7, 1 3}",
            ],
            r#"--model bank --init '{"0":10,"1":0}'"#,
        ),
    ] {
        let ran = folder.pipe(&jepsen(calls), "check -");
        assert_eq!((ran.status, &*ran.err), (0, ""), "{calls:?}");
        assert!(
            ran.out.contains(&format!("\n  Assumed {assumed}.\n")),
            "{}",
            ran.out
        );
    }
}

#[test]
fn only_what_was_not_given_is_assumed() {
    let run = jepsen(&[":write [0 1]", ":read [0 nil] => [0 1]"]);
    let assumed = |flags| Folder::new().pipe(&run, flags).rows()[0]["assumed"].clone();
    assert_eq!(
        assumed("check - --json"),
        json!(["--model register", "--independent"])
    );
    assert_eq!(
        assumed("check - --json --model kv"),
        json!(["--independent"])
    );
    assert_eq!(
        assumed("check - --json --model kv --independent"),
        json!(null)
    );
}

#[test]
fn of_two_models_that_fit_none_is_chosen_if_the_verdict_depends_on_it() {
    let dequeued = |value| {
        let run = jepsen(&[
            ":enqueue 1",
            ":enqueue 2",
            &format!(":dequeue nil => {value}"),
        ]);
        Folder::new().pipe(&run, "check -")
    };
    for (value, status) in [(1, 0), (3, 1)] {
        let ran = dequeued(value);
        assert_eq!(ran.status, status);
        assert!(
            ran.out
                .contains("The verdict is the same for unordered-queue."),
            "{}",
            ran.out
        );
    }
    dequeued(2).assert_refused("as `queue` it is invalid, and as `unordered-queue` it is valid");
}

#[test]
fn a_test_with_names_of_its_own_is_told_how_to_map_them() {
    let (folder, run) = (Folder::new(), jepsen(&[":broadcast 1", ":look nil => [1]"]));
    let refused = folder.pipe(&run, "check -");
    refused.assert_refused("none has the operations `broadcast`, `look`");
    refused.assert_refused("--rename OLD=NEW");
    let ran = folder.pipe(&run, "check - --json --rename :broadcast=:add,look=read");
    assert_eq!((ran.status, ran.column("model")), (0, vec!["set".into()]));
}

#[test]
fn an_operation_that_fits_no_model_of_its_name_is_named_with_its_line() {
    let ran = Folder::new().pipe(&jepsen(&[":write 1", ":cas 5"]), "check -");
    ran.assert_refused("the names of `register`, but do not fit it: line 3: `cas` takes");
}

#[test]
fn a_verdict_that_rests_on_the_first_value_says_so() {
    let folder = Folder::new();
    let from_zero = [":read nil => 0", ":write 1", ":read nil => 1"];
    let ran = folder.pipe(&jepsen(&from_zero), "check -");
    assert!(
        ran.status == 1 && ran.out.contains("It is valid with --init 0"),
        "{}",
        ran.out
    );
    let rows = folder.pipe(&jepsen(&from_zero), "check - --json").rows();
    assert_eq!(rows[0]["valid_with_init"], json!(0));

    let stale = jepsen(&[":read nil => 0", ":write 1", ":read nil => 0"]);
    let ran = folder.pipe(&stale, "check -");
    assert!(
        ran.status == 1 && ran.out.contains("invalid with --init 0 too"),
        "{}",
        ran.out
    );
    let garbage = folder.pipe(&jepsen(&[":read nil => 7", ":write 1"]), "check -");
    assert!(
        garbage.status == 1 && !garbage.out.contains("--init"),
        "{}",
        garbage.out
    );
}

#[test]
fn first_balances_that_are_only_a_guess_never_give_a_violation() {
    let transfer = "1 :invoke :transfer {:from 0 :to 1 :amount 3}\n";
    let done = transfer.replace("invoke", "ok");
    let read = |balances| jepsen(&[&format!(":read nil => {balances}")]);
    let check = |run: String| Folder::new().pipe(&run, "check -");
    assert_eq!(
        check(read("{0 9 1 0}") + transfer + &done + &read("{0 9 1 3}")).status,
        1
    );
    assert_eq!(
        check(transfer.to_owned() + &read("{0 9 1 0}") + &done).status,
        0
    );
    check(transfer.to_owned() + &read("{0 0 1 3}") + &done).assert_refused("give them with --init");
}

fn store() -> Folder {
    let (valid, invalid) = (
        jepsen(&[":write 1"]),
        jepsen(&[":write 1", ":read nil => 2"]),
    );
    Folder::new()
        .with("store/etcd/1/history.edn", &valid)
        .with("store/etcd/1/history.txt", &invalid)
        .with("store/etcd/1/independent/0/history.edn", &invalid)
        .with("store/etcd/2/history.edn", "")
        .with("store/etcd/2/jepsen.log", &invalid)
}

#[test]
fn a_store_is_checked_run_by_run_and_summed_up() {
    let folder = store();
    #[cfg(unix)]
    for (link, target) in [("latest", "etcd/2"), ("etcd/all", "..")] {
        std::os::unix::fs::symlink(target, folder.0.path().join("store").join(link)).unwrap();
    }
    let files = folder
        .run("check store --json")
        .column("file")
        .join(" ")
        .replace('\\', "/");
    assert_eq!(files, "store/etcd/1/history.edn store/etcd/2/jepsen.log");
    let ran = folder.run("check store");
    assert!(
        ran.status == 1 && ran.out.ends_with("2 files: 1 valid, 1 invalid\n"),
        "{}",
        ran.out
    );
    assert_eq!(folder.run("check store/etcd/1").status, 0);
}

#[test]
fn a_history_in_a_folder_is_an_input_that_no_output_replaces() {
    let ran = store().run("convert store/etcd/1 --out store/etcd/1/history.edn");
    ran.assert_refused("already reads or writes that file");
}

#[test]
fn a_folder_with_no_run_is_an_error() {
    let ran = Folder::new().with("empty/notes.txt", "").run("check empty");
    ran.assert_refused("a folder with a history.edn");
}

#[test]
fn a_verdict_on_transactions_says_that_it_is_strict_serializability() {
    let run = |read| {
        jepsen(&[
            ":txn [[:append 1 2]]",
            &format!(":txn [[:r 1 nil]] => [[:r 1 {read}]]"),
        ])
    };
    let folder = Folder::new();
    let valid = folder.pipe(&run("[2]"), "check -").out;
    assert!(
        valid.contains("linearizable, that is, strictly serializable"),
        "{valid}"
    );
    let stale = folder.pipe(&run("nil"), "check - --report x.html").out;
    assert!(
        stale.contains("not strictly serializable") && stale.contains("promise less"),
        "{stale}"
    );
    assert!(folder.read("x.html").contains("form a cycle"));
    assert_eq!(
        folder
            .pipe(&run("[2]"), "check - --json")
            .column("isolation"),
        ["strict-serializable"]
    );
}
