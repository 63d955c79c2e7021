//! Reports as HTML. A page is fixed styles and scripts around one block of JSON, which the scripts
//! put into the document as text, so nothing of the user's is ever parsed as markup.

mod linearization;
mod timeline;
mod trace;

use serde_json::{Value as Json, json};

use crate::bench::BenchRow;
use crate::dead_end::reasons;
use crate::explanation::{Explanation, Grade};
use crate::input::{Input, Status};
use crate::text::{fit, grouped, nanoseconds};

/// The most bytes of JSON in a page, which leaves room for the rest within 2 MB.
const BUDGET: usize = 1_800_000;
/// The most operations, steps or rows in a page. A browser lays out this many in well under a second.
const ITEMS: usize = 1200;
/// The most facts at the head of a page.
const FACTS: usize = 24;

const HISTORY_STYLE: &str = include_str!("../../assets/history.css");
const HISTORY_SCRIPT: &str = concat!(
    include_str!("../../assets/timeline.js"),
    include_str!("../../assets/trace.js"),
    include_str!("../../assets/history.js"),
);
const BENCH_STYLE: &str = include_str!("../../assets/bench.css");
const BENCH_SCRIPT: &str = include_str!("../../assets/bench.js");

pub(crate) fn render(input: &Input<'_>) -> String {
    let explanation = Explanation::of(input);
    let history = input.history;
    let reasons = input
        .counterexample()
        .map(|found| reasons(history, found, 400, 20));
    assemble(HISTORY_STYLE, HISTORY_SCRIPT, |items| {
        let timeline = |shown: &[_]| timeline::data(input, &explanation, shown, items / 8);
        let shown = timeline::choose(history, &explanation, items);
        let mut involved = shown.clone();
        involved.retain(|&op| explanation.involves(op));
        let mut advice = explanation.advice.clone();
        advice.extend(window_notice(&explanation, shown.len(), history.len()));
        json!({
            "header": {
                "title": fit(input.title, 200),
                "verdict": explanation.verdict,
                "tone": match explanation.grade {
                    Grade::Pass => "good",
                    Grade::Fail => "bad",
                    Grade::Undecided => "undecided",
                },
                "summary": explanation.summary,
                "facts": facts(input),
                "advice": advice,
            },
            "timeline": timeline(&shown),
            "alone": (1..shown.len()).contains(&involved.len()).then(|| timeline(&involved)),
            "evidence": match input.status {
                Status::Checked(_) if explanation.grade == Grade::Fail => "Counterexample",
                Status::Checked(_) => "Witness",
                _ => "Pending operations",
            },
            "reasons": reasons.as_deref().unwrap_or_default(),
            "trace": input.interleaving.map(|trace| trace::data(history, trace, items / 2)),
        })
    })
}

/// A benchmark's rows as one HTML file that works offline, with throughput and latency plotted
/// against threads.
pub fn bench_page(rows: &[BenchRow]) -> String {
    let row = |row: &BenchRow| {
        let cells = row.cells();
        json!({
            "workload": cells[0],
            "subject": cells[1],
            "threads": row.threads,
            "throughput": row.ops_per_second,
            "latency": [row.p50_ns, row.p99_ns, row.p999_ns],
            "cells": cells,
        })
    };
    assemble(BENCH_STYLE, BENCH_SCRIPT, |items| {
        let notice = (rows.len() > items).then(|| {
            let (items, all) = (grouped(items as u64), grouped(rows.len() as u64));
            format!("This page shows the first {items} of {all} results.")
        });
        json!({
            "header": { "title": "linpoint bench", "advice": notice.as_slice() },
            "headings": BenchRow::HEADINGS,
            "rows": rows.iter().take(items).map(row).collect::<Json>(),
        })
    })
}

/// Makes a page of `data(items)`, for as many items as fit the budget.
fn assemble(style: &str, script: &str, data: impl Fn(usize) -> Json) -> String {
    let mut items = ITEMS;
    let data = loop {
        // With no `<` in it, the JSON can neither close its element nor open a comment.
        let data = data(items).to_string().replace('<', "\\u003c");
        if data.len() <= BUDGET || items < 8 {
            break data;
        }
        items /= 2;
    };
    // The data goes in last, so that nothing in it is taken for a placeholder.
    include_str!("../../assets/page.html")
        .replace(
            "{{style}}",
            &[include_str!("../../assets/page.css"), style].concat(),
        )
        .replace(
            "{{script}}",
            &[include_str!("../../assets/page.js"), script].concat(),
        )
        .replacen("{{data}}", &data, 1)
}

fn window_notice(explanation: &Explanation, shown: usize, all: usize) -> Option<String> {
    let which = match explanation.involved.is_empty() {
        true => "the first to be called",
        false => "those that show the failure, and a window around it",
    };
    let (shown_text, all_text) = (grouped(shown as u64), grouped(all as u64));
    (shown < all)
        .then(|| format!("This page shows {shown_text} of {all_text} operations: {which}."))
}

fn facts(input: &Input<'_>) -> Vec<(String, String)> {
    let header = input.history.header();
    let mut facts = vec![("operations", grouped(input.history.len() as u64))];
    let model = input.model.map(|model| model.name().to_owned());
    facts.extend(model.or(header.model.clone()).map(|model| ("model", model)));
    if let Status::Checked(outcome) = input.status {
        facts.push(("engine", outcome.engine.to_string()));
        facts.push((
            "checked in",
            nanoseconds(outcome.check_time.as_secs_f64() * 1e9),
        ));
    }
    let given = input
        .facts
        .iter()
        .map(|(name, value)| (&**name, value.clone()));
    let recorded = header.run.iter().map(|(name, value)| {
        let text = value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned);
        (&**name, text)
    });
    for fact in given.chain(recorded).take(FACTS) {
        if fact.1 != input.title && facts.iter().all(|known| known.0 != fact.0) {
            facts.push(fact);
        }
    }
    let printable = |(name, value)| (fit(name, 40), fit(value, 80));
    facts.into_iter().map(printable).collect()
}
