//! Histories, outcomes and traces to report on.

use std::time::Duration;

use linpoint_checker::{Checker, Counterexample, Engine, Model, Outcome, Verdict};
use linpoint_histories::{History, Reader};
use linpoint_report::{Action, BenchRow, Finding, Interleaving, Step};
use serde_json::{Value as Json, json};

/// Reads these lines of the native format, after a header on line 1.
pub(crate) fn history(lines: impl IntoIterator<Item = Json>) -> History {
    let lines = std::iter::once(json!({"linpoint": 1})).chain(lines);
    let file: String = lines.map(|line| format!("{line}\n")).collect();
    Reader::new().read(file.as_bytes()).unwrap().history
}

/// A line for an operation such as `op(0, "push 1", 10, 20)` or `op(1, "pop -> 1", 30, None)`.
pub(crate) fn op(thread: u32, text: &str, call: u64, ret: impl Into<Option<u64>>) -> Json {
    let (invocation, result) = text.split_once(" -> ").unwrap_or((text, ""));
    let (name, arg) = invocation.split_once(' ').unwrap_or((invocation, ""));
    let mut line = json!({"thread": thread, "op": name, "call": call});
    let ret = ret.into().map(|time| time.to_string()).unwrap_or_default();
    for (key, text) in [("arg", arg), ("result", result), ("return", &ret)] {
        if !text.is_empty() {
            line[key] = serde_json::from_str(text).unwrap();
        }
    }
    line
}

pub(crate) fn outcome(verdict: Verdict) -> Outcome {
    let (empty, model) = (History::builder().finish(), Model::named("queue"));
    let mut outcome = Checker::new()
        .check(&empty.unwrap(), &model.unwrap())
        .unwrap();
    outcome.verdict = verdict;
    outcome.engine = Engine::Search;
    outcome.check_time = Duration::from_micros(1500);
    outcome
}

/// An outcome in which all of `history` is the counterexample, and its last operation the culprit.
pub(crate) fn invalid(history: &History, fill: impl FnOnce(&mut Counterexample)) -> Outcome {
    let mut found = Counterexample::default();
    found.operations = (0..history.len()).collect();
    found.culprit = history.len().checked_sub(1);
    fill(&mut found);
    outcome(Verdict::Invalid(found.into()))
}

pub(crate) fn load(location: &str, value: &str) -> Action {
    let (location, value) = (location.into(), value.into());
    Action::Load { location, value }
}

pub(crate) fn store(location: &str, value: &str) -> Action {
    let (location, value) = (location.into(), value.into());
    Action::Store { location, value }
}

pub(crate) fn cas(location: &str, expected: &str, new: &str, found: Option<&str>) -> Action {
    Action::Cas {
        location: location.into(),
        expected: expected.into(),
        new: new.into(),
        found: found.map(Into::into),
    }
}

/// A trace of these steps of threads 0 and 1.
pub(crate) fn trace(steps: impl IntoIterator<Item = (usize, Action, u32)>) -> Interleaving {
    let step = |(thread, action, line)| match line {
        0 => Step::new(thread, action),
        _ => Step::new(thread, action).at("src/stack.rs", line),
    };
    let mut trace = Interleaving::default();
    trace.threads = vec!["thread 0".into(), "thread 1".into()];
    trace.steps = steps.into_iter().map(step).collect();
    trace
}

pub(crate) fn aba() -> (History, Outcome, Interleaving) {
    let history = history([
        op(0, "push 1", 0, 1),
        op(0, "pop -> 1", 2, 7),
        op(1, "pop -> 1", 3, 4),
        op(1, "push 2", 5, 6),
        op(0, "pop -> null", 8, 9),
    ]);
    let outcome = invalid(&history, |found| {
        found.summary = "1 was popped twice".into();
        found.operations = vec![0, 1, 2];
        found.culprit = Some(1);
    });
    let mut trace = trace([
        (0, Action::Call(1), 0),
        (0, load("head", "node 1"), 52),
        (1, Action::Call(2), 0),
        (1, cas("head", "node 1", "null", None), 58),
        (1, Action::Mark("free node 1".into()), 60),
        (1, Action::Return(2), 0),
        (1, Action::Call(3), 0),
        (1, store("value[1]", "2"), 40),
        (1, cas("head", "node 2", "node 1", Some("null")), 44),
        (1, cas("head", "null", "node 1", None), 44),
        (1, Action::Return(3), 0),
        (0, cas("head", "node 1", "null", None), 58),
        (0, Action::Return(1), 0),
    ]);
    (trace.setup, trace.drain) = (vec![0], vec![4]);
    let (read, changes, cas) = (1, vec![3, 9], 11);
    trace.findings.push(Finding::Aba { read, changes, cas });
    (history, outcome, trace)
}

pub(crate) fn bench_row(subject: &str, threads: usize, ops_per_second: f64) -> BenchRow {
    BenchRow {
        subject: subject.into(),
        workload: "pairs".into(),
        threads,
        ops_per_second,
        p50_ns: 24.0,
        p99_ns: 1_840.0,
        p999_ns: 3_200_000.0,
        fairness: 0.987,
    }
}
