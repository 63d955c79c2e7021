//! Each kind of message, as it appears in a terminal.

use insta::assert_snapshot;
use linpoint_checker::{Consistency, Limit, Undecided, Verdict, Witness};
use linpoint_histories::{History, Record};
use linpoint_report::{Action, Report, Style, bench_table};

use crate::cases::*;

const PLAIN: Style = Style::plain();

fn overtaken_in_a_queue() -> History {
    history([
        op(0, "enqueue 1", 10, 20),
        op(0, "enqueue 2", 21, 35),
        op(1, "dequeue -> 2", 30, 40),
    ])
}

#[test]
fn a_valid_history_takes_one_line() {
    let (history, outcome) = (
        overtaken_in_a_queue(),
        outcome(Verdict::Valid(Witness::default())),
    );
    assert_snapshot!(Report::checked("q.jsonl", &history, &outcome).text(PLAIN));
}

#[test]
fn a_violation_has_a_sentence_a_timeline_and_lines() {
    let history = overtaken_in_a_queue();
    let outcome = invalid(&history, |found| {
        found.summary =
            "dequeue returned 2, but 1 was enqueued earlier and was still in the queue".into();
    });
    assert_snapshot!(Report::checked("q.jsonl", &history, &outcome).text(PLAIN));
}

#[test]
fn states_rejected_candidates_and_the_nil_hint_follow_the_timeline() {
    let history = history([
        op(0, "write 1", 0, 1),
        op(1, "write 2", 2, None),
        op(2, "cas [3,4] -> true", 3, 9),
        op(0, "read -> null", 4, 5),
    ]);
    let outcome = invalid(&history, |found| {
        found.summary = "read returned null, but the register held 1 or 2".into();
        found.open = vec![2];
        found.start_states = vec!["0".into()];
        found.prefix = vec![0];
        found.states = vec!["1".into(), "2".into()];
        found.rejections = vec![(3, "it would return 1".into()), (2, "it would fail".into())];
        found.rests_on_nil_read = true;
    });
    let report = Report::checked("etcd.log", &history, &outcome);
    assert!(!report.text(PLAIN).contains("--nil-reads"));
    assert_snapshot!(report.from_jepsen().text(PLAIN));
}

#[test]
fn a_long_counterexample_is_cut_to_the_failure_and_lettered() {
    let line = |n: u32| {
        op(
            n % 2,
            &format!("write {n}"),
            2 * u64::from(n),
            2 * u64::from(n) + 1,
        )
    };
    let history = history((0..5000).map(line));
    let outcome = invalid(&history, |found| found.prefix = (0..4999).collect());
    assert_snapshot!(Report::checked("long.jsonl", &history, &outcome).text(PLAIN));
}

#[test]
fn program_order_alone_is_drawn_as_such() {
    let on = |object, mut line: serde_json::Value| {
        line["object"] = serde_json::json!(object);
        line
    };
    let history = history([
        on("x", op(0, "write 1", 0, 0)),
        on("y", op(0, "read -> null", 0, 0)),
        on("y", op(1, "write 1", 0, 0)),
        on("x", op(1, "read -> null", 0, 0)),
    ]);
    let outcome = invalid(&history, |_| ());
    let report = Report::checked("sb", &history, &outcome).consistency(Consistency::Sequential);
    assert_snapshot!(report.text(PLAIN));
}

#[test]
fn operations_without_threads_share_lanes_where_they_do_not_overlap() {
    let mut builder = History::builder();
    let name = builder.name("tick");
    for (call, ret) in [(0, 3), (1, 5), (4, 6)] {
        builder.push(Record::new(name, call).returned(ret));
    }
    let history = builder.finish().unwrap();
    let outcome = invalid(&history, |_| ());
    assert_snapshot!(Report::checked("t", &history, &outcome).text(PLAIN));
}

#[test]
fn unknown_names_the_limit_the_progress_and_what_to_try() {
    let history = history([op(0, "write 1", 0, None), op(1, "write 2", 0, None)]);
    let text = |limit, library| {
        let mut undecided = Undecided::at_start(limit, 9000);
        (undecided.ordered, undecided.states) = (1234, 56_000_000);
        let outcome = outcome(Verdict::Unknown(undecided));
        let report = Report::checked("hard.edn", &history, &outcome);
        if library { report.in_library() } else { report }.text(PLAIN)
    };
    assert_snapshot!(text(Limit::Time, false));
    assert!(text(Limit::Memory, false).contains("memory limit after"));
    assert!(text(Limit::Memory, false).contains("Raise --max-memory"));
    assert!(text(Limit::Memory, true).contains("Raise Checker::max_memory"));
    assert!(!text(Limit::Cancelled, false).contains("Raise"));
}

#[test]
fn a_run_that_was_cut_short_is_unknown_and_not_stuck() {
    let history = history([op(0, "acquire", 0, None)]);
    let text = Report::unfinished("lock", &history, "interrupted").text(PLAIN);
    assert_eq!(text, "lock: unknown\n  interrupted\n");
}

#[test]
fn a_stuck_run_lists_what_is_pending_and_folds_its_spinning() {
    let history = history([op(0, "acquire", 0, None), op(1, "acquire", 1, None)]);
    let start = [
        (0, Action::Call(0), 0),
        (0, store("up[0]", "true"), 10),
        (1, Action::Call(1), 0),
        (1, store("up[1]", "true"), 10),
    ];
    let spin = [
        (0, load("up[1]", "true"), 11),
        (1, load("up[0]", "true"), 11),
    ];
    let trace = trace(start.into_iter().chain(spin.into_iter().cycle().take(4000)));
    let report = Report::stuck("flags", &history, "no thread can take a step");
    assert_snapshot!(report.interleaving(&trace).text(PLAIN));
}

#[test]
fn a_panic_names_its_thread_and_operation() {
    let history = history([op(0, "push 1", 0, None), op(1, "pop", 1, None)]);
    let message = "assertion failed\n  left: 1\n right: 2";
    assert_snapshot!(Report::panicked("mine", &history, Some(1), message).text(PLAIN));
}

#[test]
fn aba_is_marked_in_the_trace_and_spelled_out() {
    let (history, outcome, trace) = aba();
    let report = Report::checked("aba-stack", &history, &outcome).interleaving(&trace);
    assert_snapshot!(report.text(PLAIN));
}

#[test]
fn a_long_trace_keeps_the_steps_of_its_finding() {
    let (history, outcome, mut trace) = aba();
    let filler = |n: usize| (1, store("n", &n.to_string()), 1);
    let filler = || crate::cases::trace((0..1000).map(filler)).steps;
    trace.steps = [filler(), trace.steps, filler()].concat();
    let (read, changes, cas) = (1001, vec![1003, 1009], 1011);
    trace.findings = vec![linpoint_report::Finding::Aba { read, changes, cas }];
    let text = Report::checked("t", &history, &outcome)
        .interleaving(&trace)
        .text(PLAIN);
    let marks: Vec<_> = text
        .lines()
        .filter_map(|line| line.split_once("<- "))
        .map(|s| s.1)
        .collect();
    assert_eq!(marks, ["A", "B", "A again", "ABA!"]);
    assert!(text.lines().count() < 160 && text.contains("steps left out"));
}

#[test]
fn colour_adds_nothing_but_colour() {
    let (history, outcome, trace) = aba();
    let report = Report::checked("aba-stack", &history, &outcome).interleaving(&trace);
    let coloured = report.text(PLAIN.color(true));
    let mut pieces = coloured.split('\x1b');
    let first = pieces.next().unwrap().to_owned();
    let stripped = pieces.fold(first, |text, piece| text + piece.split_once('m').unwrap().1);
    assert_ne!(coloured, stripped);
    assert_eq!(stripped, report.text(PLAIN));
}

#[test]
fn a_benchmark_is_a_table() {
    let rows = [
        bench_row("ms-queue", 1, 48.25e6),
        bench_row("mutex", 16, 3.1e6),
    ];
    assert_snapshot!(bench_table(&rows, PLAIN));
}
