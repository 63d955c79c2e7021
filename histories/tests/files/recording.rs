//! The recorder.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use linpoint_histories::{Clock, RecordError, Recorder};

use crate::calls;
use crate::dump::{assert_round_trips, precedes};

#[test]
fn the_stamps_bracket_each_effect() {
    for clock in [Clock::Counter, Clock::Fenced, Clock::ProgramOrder] {
        let (recorder, counter) = (Recorder::with_clock("counter", clock), AtomicU64::new(0));
        thread::scope(|scope| {
            for mut own in [recorder.thread(), recorder.thread(), recorder.thread()] {
                let counter = &counter;
                scope.spawn(move || {
                    for _ in 0..300 {
                        own.record("add", 1, || counter.fetch_add(1, Ordering::Relaxed));
                    }
                });
            }
        });
        let history = recorder.finish().unwrap();
        let mut by_effect: Vec<_> = history.iter().collect();
        by_effect.sort_by_key(|op| op.result().unwrap().as_int());
        assert_eq!(by_effect.len(), 900);
        for (at, &earlier) in by_effect.iter().enumerate() {
            assert!(
                by_effect[at..]
                    .iter()
                    .all(|&later| !precedes(later, earlier)),
                "{clock:?}"
            );
        }
        assert_eq!(history.header().run["clock"], clock.name());
    }
}

#[test]
fn unit_is_no_value_and_none_is_null() {
    let recorder = Recorder::new("kv");
    let mut own = recorder.thread();
    own.record("push", "a", || ());
    own.record("pop", (), || None::<u8>);
    own.operation("cas")
        .object("left")
        .key(3)
        .arg((1, 2))
        .run(|| true);
    drop(own);
    let history = recorder.finish().unwrap();
    assert_eq!(
        calls(&history),
        [r#"push("a")"#, "pop() -> null", "cas(3, [1,2]) -> true"]
    );
    assert!(history.get(2).object().is_some());
}

#[test]
fn a_dropped_call_and_a_panic_leave_their_operations_pending() {
    let recorder = Recorder::new("stack");
    let mut own = recorder.thread();
    let worker = thread::spawn(move || {
        drop(own.operation("push").arg(1).call());
        own.record("pop", (), || Some(1));
        own.record::<()>("push", 2, || std::panic::resume_unwind(Box::new(())));
    });
    assert!(worker.join().is_err());
    let history = recorder.finish().unwrap();
    assert_eq!(calls(&history), ["push(1)?", "pop() -> 1", "push(2)?"]);
    assert_round_trips(&history);
}

#[test]
fn a_history_is_never_given_with_something_missing() {
    let recorder = Recorder::new("stack");
    let _still_alive = recorder.thread();
    assert_eq!(
        recorder.finish().unwrap_err(),
        RecordError::StillRecording(1)
    );

    let recorder = Recorder::new("stack");
    recorder
        .thread()
        .record("push", BTreeMap::from([((1, 2), 3)]), || ());
    assert!(matches!(recorder.finish(), Err(RecordError::Value(_))));
}
