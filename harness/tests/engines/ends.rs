//! How values and the process end: leaks, second drops, and aborts.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use linpoint_harness::{Run, Script, Stress, Subject, Tracked, Verdict};

fn stress(overwrite: fn(Option<Tracked>), make: fn(u64) -> Tracked) -> Run {
    let register = Subject::new("register", |_| Mutex::new(None))
        .write(move |cell, value| overwrite(cell.lock().unwrap().replace(make(value))));
    let settings = Stress::new().seed(1).threads(2).operations(2_000);
    settings.run(register).unwrap()
}

fn drop_twice(value: Option<Tracked>) {
    // SAFETY: a `Tracked` owns nothing, so its second drop only panics.
    drop(unsafe { std::ptr::read(&value) });
}

#[test]
fn a_tracked_value_must_be_dropped_exactly_once() {
    assert_eq!(stress(drop, Tracked::new).verdict(), Verdict::Valid);
    assert_eq!(
        stress(|old| drop((old.clone(), old)), Tracked::new).verdict(),
        Verdict::Valid
    );
    for (run, expected) in [
        (stress(std::mem::forget, Tracked::new), "leaked"),
        (stress(drop_twice, Tracked::new), "dropped twice"),
        (stress(drop_twice, Tracked::lingering), "dropped twice"),
    ] {
        assert_eq!(run.verdict(), Verdict::Panicked, "{run}");
        assert!(run.to_string().contains(expected), "{run}");
    }
    assert_eq!(
        stress(std::mem::forget, Tracked::lingering).verdict(),
        Verdict::Valid
    );
}

#[test]
fn the_first_panic_is_reported_and_not_the_poisoned_lock_that_it_leaves() {
    /// It holds the first thread in its unwinding until the second has panicked too.
    struct AwaitsTheOther<'a>(&'a Mutex<mpsc::Receiver<()>>);
    impl Drop for AwaitsTheOther<'_> {
        fn drop(&mut self) {
            let _ = self.0.lock().unwrap().recv_timeout(Duration::from_secs(60));
        }
    }
    let build = |_| {
        let (sender, receiver) = mpsc::channel();
        (
            Mutex::new(()),
            Mutex::new(Some(sender)),
            Mutex::new(receiver),
        )
    };
    let subject = Subject::new("register", build)
        .write::<()>(|it, _| match it.0.lock() {
            Ok(guard) => {
                let _dropped_second = AwaitsTheOther(&it.2);
                let _dropped_first = guard;
                panic!("the cause");
            }
            Err(_) => {
                let _wakes_the_first = it.1.lock().unwrap().take();
                panic!("the effect");
            }
        })
        .script(Script::new().thread(["write"]).thread(["write"]));
    let settings = Stress::new().patience(Duration::from_secs(120));
    let run = settings.run(subject).unwrap();
    assert!(run.to_string().contains("the cause"), "{run}");
}

#[test]
#[ignore = "it aborts, and the next test runs it"]
fn aborts() {
    extern "C" fn cannot_unwind() {
        panic!("the slot was not ready");
    }
    let subject = Subject::new("kv", |_| ())
        .put(|_, _, _| cannot_unwind())
        .script(Script::new().thread(["put 7"]));
    // A run of all the ignored tests must not end here.
    if std::env::var_os("LINPOINT_TEST_ABORTS").is_some() {
        Stress::new().seed(42).run(subject).unwrap().assert_valid();
    }
}

#[cfg(unix)]
#[test]
fn an_abort_prints_the_message_the_seed_and_the_calls_in_flight() {
    let output = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["ends::aborts", "--exact", "--ignored"])
        .env("LINPOINT_TEST_ABORTS", "1")
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    for part in [
        "the slot was not ready",
        "LINPOINT_SEED=42",
        "thread 0 was in put(7, 1)",
    ] {
        assert!(said.contains(part), "no {part:?} in {said}");
    }
    assert_eq!(
        output.status.code(),
        None,
        "it must still end by its signal"
    );
}
