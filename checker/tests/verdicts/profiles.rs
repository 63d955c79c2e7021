//! A seed's scenarios depend on the purposes of the operations, so those must not change.

use linpoint_checker::profile::Purpose::{self, *};

use crate::script::model;

#[test]
fn every_name_that_a_model_accepts_keeps_its_purpose() {
    let queue: &[(Purpose, &str)] = &[
        (Add, "enqueue push"),
        (Take, "dequeue pop poll"),
        (Unknown, "enq add offer put deq remove take peek front"),
    ];
    let models: [(&str, &[(Purpose, &str)]); 10] = [
        ("queue", queue),
        ("unordered-queue", queue),
        ("blocking-queue", queue),
        (
            "stack",
            &[
                (Add, "push"),
                (Take, "pop"),
                (Unknown, "add remove peek top"),
            ],
        ),
        (
            "priority-queue",
            &[
                (Add, "insert push enqueue"),
                (Take, "poll pop dequeue"),
                (Unknown, "add enq offer remove deq peek top"),
            ],
        ),
        (
            "set",
            &[
                (AddKey, "insert"),
                (RemoveKey, "remove"),
                (ReadKey, "contains"),
                (ReadAll, "read"),
                (Unknown, "add delete contains? member"),
            ],
        ),
        (
            "register",
            &[
                (ReadAll, "read"),
                (ReadKey, "get"),
                (Unknown, "load write put set store cas"),
            ],
        ),
        (
            "kv",
            &[
                (AddKey, "put"),
                (Add, "insert"),
                (RemoveKey, "remove"),
                (ReadKey, "get"),
                (ReadAll, "read"),
                (Unknown, "write set append delete cas"),
            ],
        ),
        (
            "counter",
            &[
                (ReadAll, "read"),
                (ReadKey, "get"),
                (Unknown, "add fetch-add"),
            ],
        ),
        ("bank", &[(ReadAll, "total"), (Unknown, "transfer balance")]),
    ];
    for (name, purposes) in models {
        let profile = model(name).profile();
        for &(purpose, operations) in purposes {
            for operation in operations.split(' ') {
                assert_eq!(profile.purpose(operation), purpose, "{name}: {operation}");
            }
        }
    }
}
