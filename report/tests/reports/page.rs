//! What a page holds. How it looks and behaves is tested in a browser.

use linpoint_checker::{Checker, Model};
use linpoint_histories::History;
use linpoint_report::Report;
use serde_json::{Value as Json, json};

use crate::cases::*;

fn data(report: &Report<'_>) -> Json {
    let html = report.html();
    let (_, rest) = html.split_once(r#"id="data">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn each(list: &Json, key: &str) -> Json {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[key].clone()).collect()
}

#[test]
fn a_witness_has_a_point_and_a_state_for_each_operation() {
    let history = history([
        op(0, "write 1", 0, 10),
        op(1, "write 2", 1, 2),
        op(1, "read -> 1", 3, 4),
    ]);
    let model = Model::named("register").unwrap();
    let outcome = Checker::new().check(&history, &model).unwrap();
    let timeline = &data(&Report::checked("t", &history, &outcome).model(&model))["timeline"];
    assert_eq!(timeline["order"], json!([1, 0, 2]));
    assert_eq!(
        each(&timeline["operations"], "state"),
        json!(["1", "2", "1"])
    );
    let point = |index: usize| timeline["operations"][index]["point"].as_f64().unwrap();
    assert!(point(1) < point(0) && point(0) < point(2));
}

#[test]
fn the_states_of_a_legal_prefix_end_with_it() {
    let history = history((0..4).map(|n| op(0, "write 1", 2 * n, 2 * n + 1)));
    let outcome = invalid(&history, |found| {
        found.prefix = vec![0, 1, 2];
        found.prefix_states = vec!["b".into(), "c".into()];
    });
    let timeline = &data(&Report::checked("t", &history, &outcome))["timeline"];
    assert_eq!(
        each(&timeline["operations"], "state"),
        json!([null, "b", "c", null])
    );
}

#[test]
fn a_long_history_shows_its_counterexample_and_a_window_and_says_so() {
    let history = history((0..20_000).map(|n| op(0, "write 1", 2 * n, 2 * n + 1)));
    let outcome = invalid(&history, |found| {
        found.operations = vec![7, 15_000];
        found.culprit = Some(15_000);
    });
    let data = data(&Report::checked("t", &history, &outcome));
    let window: Json = [7].into_iter().chain(14_401..=15_599).collect();
    assert_eq!(each(&data["timeline"]["operations"], "number"), window);
    let notice = data["header"]["advice"][0].as_str().unwrap();
    assert!(
        notice.starts_with("This page shows 1,200 of 20,000 operations"),
        "{notice}"
    );
}

#[test]
fn a_history_with_no_operations_has_a_page() {
    let history = History::builder().finish().unwrap();
    let data = data(&Report::stuck(
        "t",
        &history,
        "the constructor never returned",
    ));
    assert_eq!(data["header"]["verdict"], "stuck");
    assert_eq!(data["timeline"]["operations"], json!([]));
}
