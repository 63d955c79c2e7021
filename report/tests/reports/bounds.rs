//! Whatever the history holds, a report is small and its text stays text.

use linpoint_checker::Outcome;
use linpoint_histories::History;
use linpoint_report::{
    Action, Finding, Interleaving, Report, Step, Style, bench_page, bench_table,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;
use unicode_width::UnicodeWidthStr;

use crate::cases::*;

const HOSTILE: &str =
    "</script><!--<img src=x onerror=alert(1)>\x1b[2J\x07\r\n\u{9b}\u{202e}\u{2066}";

/// A failure with `text` in every place where a user's text can be.
fn filled_with(text: &str, operations: usize, threads: usize) -> (History, Outcome, Interleaving) {
    let line = |n: usize| {
        let mut line = json!({
            "thread": format!("{text}{}", n % threads), "object": text, "op": format!("op{text}"),
            "key": text, "arg": [text, n], "call": 2 * n, format!("note{text}"): text,
        });
        if n + threads < operations || n.is_multiple_of(2) {
            line["result"] = json!(text);
            line["return"] = json!(2 * (n + threads) - 1);
        }
        line
    };
    let mut history = history((0..operations).map(line));
    history.header_mut().model = Some(text.into());
    history.header_mut().run.insert(text.into(), text.into());
    let outcome = invalid(&history, |found| {
        found.summary = text.into();
        found.open = vec![0];
        found.start_states = vec![text.into(); 30];
        found.states = vec![text.into(); 30];
        found.prefix = (0..operations - 1).collect();
        found.prefix_states = vec![text.into(); operations.min(30) - 1];
        found.rejections = (0..operations.min(30)).map(|n| (n, text.into())).collect();
        found.rests_on_nil_read = true;
    });
    let actions = |n| {
        [
            Action::Call(n),
            load(text, text),
            cas(text, text, text, Some(text)),
            Action::Mark(text.into()),
            Action::Return(n),
        ]
    };
    let steps = |n| actions(n).map(|action| Step::new(n % threads, action).at(text, 1));
    let mut trace = Interleaving::default();
    trace.threads = vec![text.into(); threads];
    trace.steps = (0..operations).flat_map(steps).collect();
    (trace.setup, trace.drain) = (vec![0; 30], vec![0]);
    let (read, changes, cas) = (1, vec![1, 2], 2);
    trace.findings = vec![
        Finding::Note(text.into()),
        Finding::Aba { read, changes, cas },
    ];
    (history, outcome, trace)
}

fn reports<'a>(text: &'a str, history: &'a History, outcome: &'a Outcome) -> [Report<'a>; 3] {
    [
        Report::checked("t", history, outcome).from_jepsen(),
        Report::stuck("t", history, text),
        Report::panicked("t", history, Some(0), text),
    ]
}

fn assert_inert(output: &str) {
    let is_obeyed = |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{202e}' | '\u{2066}');
    assert_eq!(output.chars().find(|&c| is_obeyed(c)), None);
}

#[test]
fn escapes_and_markup_stay_text_wherever_they_are() {
    let (history, outcome, trace) = filled_with(HOSTILE, 4, 2);
    let titled = Report::checked(HOSTILE, &history, &outcome).fact(HOSTILE, HOSTILE);
    let rows = [bench_row(HOSTILE, 1, 1.0)];
    let mut outputs = vec![(bench_table(&rows, Style::plain()), bench_page(&rows))];
    for report in reports(HOSTILE, &history, &outcome)
        .into_iter()
        .chain([titled])
    {
        let report = report.interleaving(&trace);
        outputs.push((report.text(Style::plain()), report.html()));
    }
    for (text, html) in outputs {
        assert!(
            text.contains("</scr") && text.contains(r"\u{2066}"),
            "{text}"
        );
        assert_inert(&text);
        assert_inert(&html);
        assert_eq!(html.matches("</script").count(), 2);
        assert!(!html.contains("<img") && !html.contains("<!--"));
    }
}

#[test]
fn a_page_stays_under_two_megabytes_when_every_text_is_long() {
    for text in ["<".repeat(500), "e\u{301}\u{301}\u{301}".repeat(150)] {
        let (history, outcome, trace) = filled_with(&text, 1300, 40);
        let html = Report::checked(&text, &history, &outcome)
            .interleaving(&trace)
            .html();
        assert!(html.len() < 2_000_000, "{} bytes", html.len());
        assert!(bench_page(&vec![bench_row(&text, 1, 1.0); 5000]).len() < 2_000_000);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_failure_fits_one_screen(
        word in "[a-z 漢🦀\u{301}\n\x1b]{0,6}",
        repeats in prop::sample::select(vec![1, 4, 150]),
        operations in 1..40usize,
        threads in 1..20usize,
        columns in 72..=160usize,
    ) {
        let text = word.repeat(repeats);
        let (history, outcome, trace) = filled_with(&text, operations, threads);
        let style = Style::plain().width(columns);
        for report in reports(&text, &history, &outcome) {
            let screen = report.text(style);
            prop_assert!(screen.lines().count() <= 44, "{}", screen);
            let screen = report.interleaving(&trace).text(style);
            prop_assert!(screen.lines().all(|line| line.width() <= columns), "{}", screen);
        }
    }
}
