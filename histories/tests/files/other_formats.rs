//! Violin and intervals files.

use linpoint_histories::{Format, Reader};

use crate::dump::{assert_all_paths_agree, precedes};
use crate::errors::assert_refused_after;
use crate::{SAMPLES, calls, read, refusal};

#[test]
fn violin_names_map_onto_the_objects_operations() {
    let rows =
        "[1] call add(7)\n[1] return\n  [1] call Remove()\n[2] call deq\n[1] return empty # none\n";
    let queue = read(format!("# @object atomic-queue\n{rows}"));
    assert_eq!(
        calls(&queue),
        ["enqueue(7)", "dequeue() -> null", "dequeue()?"]
    );
    assert_eq!(queue.header().model.as_deref(), Some("queue"));
    let stack = Reader::new()
        .model("stack")
        .read(rows.as_bytes())
        .unwrap()
        .history;
    assert_eq!(calls(&stack), ["push(7)", "pop() -> null", "pop()?"]);
}

#[test]
fn a_bad_violin_line_is_named() {
    assert_refused_after(
        &format!("{}[9] call pop\n", SAMPLES[5]),
        &[
            ("[1] return a", "a return with no call"),
            ("[9] call pop", "overlapping calls"),
            ("[1] cal pop", "expected `[N] call"),
            ("[1] call push a b", "expected `NAME`"),
            ("# @object atomic-queue", "one `@object`"),
        ],
    );
}

#[test]
fn in_intervals_a_return_precedes_a_call_at_the_same_time() {
    for [t, u, v] in [["1", "2", "3"], ["-1", "0.5", "3"], ["0", "2", "1e30"]] {
        let history = read(format!(
            "# queue\nenq 1 {t} {u}\nenq 2 {u} {u}\nenq 3 {u} {u}\ndeq -1 {u} {v}\n"
        ));
        let ordered = |a, b| precedes(history.get(a), history.get(b));
        assert!(
            ordered(0, 1) && ordered(0, 3) && ordered(2, 3) && !ordered(1, 2) && !ordered(2, 1)
        );
        assert_eq!(calls(&history)[3], "dequeue() -> null");
        assert!(!history.has_threads());
    }
}

#[test]
fn a_set_in_intervals_has_its_answers_in_its_names() {
    let history =
        read("# set\ninsert 1 1 2\ncontains_true 1 3 4\nremove 1 5 6\ncontains_false -1 7 8\n");
    assert_eq!(
        calls(&history),
        [
            "insert(1) -> true",
            "contains(1) -> true",
            "remove(1) -> true",
            "contains(-1) -> false"
        ]
    );
}

#[test]
fn intervals_need_a_header_or_a_model() {
    assert!(refusal("insert 1 1 2\n").cause().contains("needs a header"));
    let history = Reader::new()
        .model("priority-queue")
        .read(&b"insert 1 1 2\n"[..])
        .unwrap()
        .history;
    assert_eq!(calls(&history), ["insert(1)"]);
}

#[test]
fn a_bad_intervals_line_is_named() {
    assert_refused_after(
        SAMPLES[6],
        &[
            ("push 1 9 8", "returns before its call"),
            ("push -1 1 2", "-1 means empty"),
            ("push 1 2", "expected `OPERATION VALUE START END`"),
            ("push 1 2 3 4", "expected `OPERATION VALUE START END`"),
            ("pusj 1 2 3", "it has push, pop and peek"),
            ("push x 2 3", "must be a number"),
            ("# queue", "one header"),
        ],
    );
}

#[test]
fn a_value_that_spells_column_names_does_not_make_a_table() {
    let row = |kind| format!("{{:process 0, :type :{kind}, :f :push, :value \"a;op;call;b\"}}\n");
    assert_eq!(
        calls(&read(row("invoke") + &row("ok"))),
        [r#"push("a;op;call;b")"#]
    );
}

#[test]
fn a_given_format_finds_its_header_after_a_line_of_another() {
    let file = b"# @object atomic-stack\n# stack\npush 1 1 2\n";
    let reader = Reader::new().format(Format::Intervals);
    let history = assert_all_paths_agree(&reader, file, 8, 1).unwrap();
    assert_eq!(calls(&history), ["push(1)"]);
}

#[test]
fn limos_dialect_of_violin_reads_as_violin_does() {
    let file = |lines: &str| format!("# @object atomic-stack\n{}\n", lines.replace(", ", "\n"));
    let limo = "[1] call push 4, [1] return, [1] call pop(4), [1] return, [1] call pop, [1] return";
    let violin =
        "[1] call push(4), [1] return, [1] call pop, [1] return 4, [1] call pop, [1] return empty";
    assert_eq!(calls(&read(file(limo))), calls(&read(file(violin))));
    assert_eq!(refusal(file("[1] call push 4 5")).line(), Some(2));
}
