//! Handles are equal exactly when their JSON is.

use std::cmp::Ordering;

use linpoint_histories::{Value, Values};
use proptest::prelude::*;
use serde_json::json;

use crate::{read, seeded};

fn any_json() -> impl Strategy<Value = serde_json::Value> {
    let leaf = prop_oneof![
        Just(json!(null)),
        any::<bool>().prop_map(Into::into),
        any::<i64>().prop_map(Into::into),
        any::<u64>().prop_map(Into::into),
        (-1e3..1e3f64)
            .prop_filter("whole", |it| it.fract() != 0.0)
            .prop_map(Into::into),
        any::<String>().prop_map(Into::into),
        "[\\x00-\\x1f\"\\\\\u{7f}-\u{9f}]{0,3}".prop_map(Into::into),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Into::into),
            prop::collection::vec(("[ab\"]{0,2}", inner), 0..3)
                .prop_map(serde_json::Value::from_iter),
        ]
    })
}

#[test]
fn the_parser_and_the_printer_agree_with_serde_json() {
    proptest!(seeded(500), |(tree in any_json())| {
        let history = read(format!("{{\"op\":\"a\",\"call\":1,\"arg\":{tree:#}}}"));
        let (arg, mut values) = (history.get(0).arg().unwrap(), history.values().clone());
        prop_assert_eq!(values.intern(&tree), arg);
        prop_assert_eq!(&values.to_json(arg), &tree);
        let shown = values.display(arg).to_string();
        prop_assert!(!shown.contains(char::is_control));
        prop_assert_eq!(shown.parse::<serde_json::Value>().unwrap(), tree);
    });
}

#[test]
fn spelling_and_key_order_do_not_matter_and_nothing_is_rounded() {
    let args = |a: &str, b: &str| {
        let history = read(format!(
            "{{\"op\":\"a\",\"call\":1,\"return\":1,\"arg\":{a},\"result\":{b}}}"
        ));
        (history.get(0).arg(), history.get(0).result())
    };
    let equal = [
        ("1", "1.0"),
        ("100", "1e2"),
        ("0", "-0.0"),
        ("1e40", "10e39"),
        (r#"{"a":1,"b":[2]}"#, r#"{"b":[2.0],"a":1}"#),
        (r#""\ud834\udd1e""#, "\"𝄞\""),
    ];
    let distinct = [
        ("1", "\"1\""),
        ("0", "null"),
        ("[]", "{}"),
        ("9007199254740992", "9007199254740993.0"),
        ("1e400", "1e401"),
        ("2305843009213693952", "-2305843009213693952"),
    ];
    assert!(equal.iter().map(|(a, b)| args(a, b)).all(|(a, b)| a == b));
    assert!(
        distinct
            .iter()
            .map(|(a, b)| args(a, b))
            .all(|(a, b)| a != b)
    );
}

#[test]
fn numbers_compare_exactly() {
    let mut values = Values::new();
    let ascending = [
        "-1e40",
        "-3",
        "-0.5",
        "0",
        "0.25",
        "2",
        "9223372036854775807",
        "9223372036854775808",
        "1e40",
    ];
    let numbers = ascending.map(|text| values.number(text).unwrap());
    for (i, j) in (0..numbers.len()).flat_map(|i| (0..numbers.len()).map(move |j| (i, j))) {
        assert_eq!(values.compare(numbers[i], numbers[j]), Some(i.cmp(&j)));
    }
    let (a, b) = (values.string("a"), values.string("b"));
    assert_eq!(
        (values.compare(a, b), values.compare(a, Value::from(1))),
        (Some(Ordering::Less), None)
    );
}
