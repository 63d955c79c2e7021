//! The fixture is a promise: never edit it.

use serde_json::json;

use crate::dump::assert_round_trips;
use crate::{calls, read};

#[test]
fn a_version_1_file_with_every_feature_opens() {
    let history = read(include_str!("../fixtures/version-1.jsonl"));
    let header = history.header();
    assert_eq!(
        (header.model.as_deref(), &header.init, header.capacity),
        (Some("kv"), &Some(json!("")), Some(3))
    );
    assert_eq!(
        json!(header.run),
        json!({"subject": "a-map", "seed": u64::MAX})
    );
    assert_eq!(
        calls(&history),
        [
            r#"get("k") -> "xé\n""#,
            r#"put("k", "xé\n")"#,
            r#"append([1,2], {"a":[null,true],"z":1.5})?"#,
            "remove(0) -> 123456789012345678901234567890",
        ]
    );
    let times: Vec<_> = history
        .iter()
        .map(|op| (op.call_time(), op.return_time()))
        .collect();
    assert_eq!(
        times,
        [
            (31, Some(33)),
            (10, Some(25)),
            (12, None),
            (12, Some(1_700_000_000_000_000_001))
        ]
    );
    assert_eq!(
        (history.get(2).thread(), history.get(2).object()),
        (Some(7.into()), Some(2.into()))
    );
    assert_eq!(
        history
            .get(1)
            .notes()
            .map(|note| note.0)
            .collect::<Vec<_>>(),
        ["node"]
    );
    assert_round_trips(&history);
}
