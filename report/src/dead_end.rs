//! Where the search for an order gets stuck, and what cannot come next.

use std::collections::HashSet;

use linpoint_checker::Counterexample;
use linpoint_histories::History;

use crate::operation;
use crate::text::{counted, fit, listed, width};

/// A heading and its printable lines, of which there is at least one.
#[derive(Debug, serde::Serialize)]
pub(crate) struct Reason {
    pub(crate) heading: &'static str,
    pub(crate) lines: Vec<String>,
    /// Whether the heading and the one line fit side by side.
    #[serde(skip)]
    pub(crate) is_short: bool,
}

const ORDER: &str = "Legal order so far";

/// The reasons behind `found`, in lines of at most `columns`, with at most `most` rejections.
pub(crate) fn reasons(
    history: &History,
    found: &Counterexample,
    columns: usize,
    most: usize,
) -> Vec<Reason> {
    let short = |heading, line| Reason {
        heading,
        lines: vec![line],
        is_short: true,
    };
    let states = |one: &'static str, many, states: &[String]| {
        // States that differ may still be written alike.
        let mut seen = HashSet::new();
        let states: Vec<_> = states.iter().filter(|&state| seen.insert(state)).collect();
        let heading = if states.len() == 1 { one } else { many };
        let line = listed(states.iter(), " or ", columns - heading.len() - ": ".len());
        (!states.is_empty()).then(|| short(heading, line))
    };

    let order = last_steps(&found.prefix, (columns - ORDER.len() - ": ".len()).min(80));

    let rejection = |(number, reason): &(usize, String)| {
        let candidate = operation::whole(history.get(*number), columns / 3);
        let start = format!("#{number} {candidate}: ");
        let reason = fit(reason, columns.saturating_sub(2 + width(&start)));
        start + &reason
    };
    let mut lines: Vec<_> = found.rejections.iter().take(most).map(rejection).collect();
    if let more @ 1.. = found.rejections.len() - lines.len() {
        lines.push(format!("and {}", counted(more, "more candidate")));
    }

    let (one, many) = match found.has_more_states {
        true => ("A state at that point", "Some states at that point"),
        false => ("State at that point", "States at that point"),
    };
    let reasons = [
        states(
            "State at the start",
            "States at the start",
            &found.start_states,
        )
        // A core has a start of its own.
        .filter(|_| found.core.is_none()),
        (!order.is_empty()).then(|| short(ORDER, order)),
        states(one, many, &found.states),
        (!lines.is_empty()).then_some(Reason {
            heading: "Cannot come next",
            lines,
            is_short: false,
        }),
    ];
    reasons.into_iter().flatten().collect()
}

/// As much of the end of `order` as fits in `columns`.
fn last_steps(order: &[usize], columns: usize) -> String {
    let mut line = String::new();
    for number in order.iter().rev() {
        let longer = format!("#{number} {line}");
        if longer.len() >= columns {
            return format!("… {}", line.trim_end());
        }
        line = longer;
    }
    line.trim_end().to_owned()
}
