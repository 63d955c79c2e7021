//! The operations and events of a page, placed on its timeline.

use linpoint_checker::Consistency;
use linpoint_histories::{Event, History, Operation};
use serde_json::{Value as Json, json};

use super::linearization::Linearization;
use crate::explanation::Explanation;
use crate::input::Input;
use crate::layout::{Bar, Layout};
use crate::text::{fit, grouped, width};
use crate::{operation, window};

/// The most columns of a bar's label.
const LABEL: usize = 36;
/// The most columns of a text in the details.
const DETAIL: usize = 400;
/// The most notes shown for one operation.
const NOTES: usize = 12;

/// The timeline of `shown`, which come in order of call, with at most `most_events`.
pub(super) fn data(
    input: &Input<'_>,
    explanation: &Explanation,
    shown: &[Operation<'_>],
    most_events: usize,
) -> Json {
    let label = |&op: &Operation<'_>| match explanation.is_open(op) {
        true => operation::call(op, LABEL),
        false => operation::whole(op, LABEL),
    };
    let labels: Vec<_> = shown.iter().map(label).collect();
    let bar = |(&op, label): (_, &String)| Bar {
        op,
        open: explanation.is_open(op),
        length: width(label) + if explanation.is_open(op) { 8 } else { 3 },
    };
    let bars: Vec<_> = shown.iter().zip(&labels).map(bar).collect();
    let layout = Layout::new(&bars, 2);
    let in_real_time = input.consistency != Consistency::Sequential;
    let order = Linearization::of(input, shown, &layout.spans, in_real_time);

    let operation = |(index, &op): (usize, &Operation<'_>)| {
        let (span, place) = (layout.spans[index], order.place(index));
        let state = place.and_then(|place| place.state.as_deref());
        let state = state.map(|state| fit(state, DETAIL));
        let mut details = details(input, explanation, op);
        details.extend(place.map(|p| ("place in the order".into(), grouped(p.rank as u64 + 1))));
        details.extend(state.clone().map(|state| ("state after".into(), state)));
        json!({
            "number": op.number(),
            "line": operation::line(op),
            "thread": operation::thread(op),
            "label": labels[index],
            "text": operation::whole(op, DETAIL),
            "details": details,
            "lane": span.lane,
            "start": span.start,
            "end": span.end,
            "open": bars[index].open,
            "involved": explanation.involves(op),
            "culprit": explanation.culprit == Some(op.number()),
            "point": place.map(|place| (place.point * 100.0).round() / 100.0),
            "state": state.map(|state| fit(state, 48)),
        })
    };
    json!({
        "lanes": layout.lanes,
        "width": layout.width,
        "operations": shown.iter().enumerate().map(operation).collect::<Json>(),
        "order": order.indices().map(|index| shown[index].number()).collect::<Json>(),
        "events": events(input.history, &layout, shown, explanation, most_events),
    })
}

/// The operations that show the failure, and the others nearest to it, in order of call.
pub(super) fn choose<'h>(
    history: &'h History,
    explanation: &Explanation,
    most: usize,
) -> Vec<Operation<'h>> {
    let others = history.len() - explanation.involved.len();
    let room = most - others.min(most / 2);
    let mut shown = window::nearest(
        history,
        explanation,
        explanation.involved.iter().copied(),
        room,
    );
    let others = history.iter().filter(|&op| !explanation.involves(op));
    let room = most - shown.len();
    shown.extend(window::nearest(
        history,
        explanation,
        others.map(Operation::number),
        room,
    ));
    window::sort_by_call(&mut shown);
    shown
}

fn details(
    input: &Input<'_>,
    explanation: &Explanation,
    op: Operation<'_>,
) -> Vec<(String, String)> {
    let status = match op.return_time() {
        None => Some("pending: it never returned, and may or may not have taken effect"),
        Some(_) => explanation
            .is_open(op)
            .then_some("still running at the failure"),
    };
    let mut rejections = input
        .counterexample()
        .into_iter()
        .flat_map(|found| &found.rejections);
    let rejection = rejections.find(|(number, _)| *number == op.number());
    let own = [
        ("operation", Some(format!("#{}", op.number()))),
        ("line", operation::line(op)),
        ("thread", operation::thread(op)),
        ("status", status.map(str::to_owned)),
        (
            "cannot come next",
            rejection.map(|(_, reason)| fit(reason, DETAIL)),
        ),
    ];
    let own = own
        .into_iter()
        .filter_map(|(name, text)| Some((name.to_owned(), text?)));
    let note = |(name, value)| (fit(name, 40), fit(op.values().display(value), DETAIL / 2));
    own.chain(op.notes().take(NOTES).map(note)).collect()
}

/// At most `most` events, the nearest to the failure, of those that fall within the timeline.
fn events(
    history: &History,
    layout: &Layout,
    shown: &[Operation<'_>],
    explanation: &Explanation,
    most: usize,
) -> Json {
    let (Some(first), Some(last)) = (layout.ticks.first(), layout.ticks.last()) else {
        return json!([]);
    };
    let whole = shown.len() == history.len();
    let before = history
        .events()
        .iter()
        .map(|e| e.time)
        .filter(|&time| time <= first.0);
    // The last event before the window may well be a partition that is still in force.
    let window = before.max().unwrap_or(first.0)..=last.0;
    let within = |event: &&Event| whole || window.contains(&event.time);
    let mut events: Vec<_> = history.events().iter().filter(within).collect();
    let anchor = explanation
        .culprit
        .map_or(0, |number| history.get(number).call_time());
    events.sort_by_key(|event| event.time.abs_diff(anchor));
    events.truncate(most);
    events.sort_by_key(|event| event.time);

    let event = |event: &Event| {
        let next = layout.ticks.partition_point(|tick| tick.0 < event.time);
        let at = layout
            .ticks
            .get(next)
            .map_or(layout.width, |tick| tick.1.saturating_sub(1));
        let line = event.line.map(|line| ("line", line.to_string()));
        json!({ "at": at, "text": fit(&event.text, DETAIL), "details": line.as_slice() })
    };
    events.into_iter().map(event).collect()
}
