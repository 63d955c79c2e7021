//! Operations that promise less while another overlaps them.

use linpoint_harness::{AnySubject, Explore, Subject, Verdict};
use shuttle::sync::Mutex;

fn verdict(subject: impl Into<AnySubject>) -> Verdict {
    let run = Explore::new().seed(1).schedules(1_500).run(subject);
    run.unwrap().verdict()
}

/// A stack whose `pop` finds nothing while the lock is taken.
fn impatient() -> Subject<Mutex<Vec<u64>>> {
    Subject::new("stack", |_| Mutex::new(Vec::new()))
        .push(|stack, value| {
            let mut values = stack.lock().unwrap();
            shuttle::thread::yield_now();
            values.push(value);
        })
        .pop(|stack| stack.try_lock().ok()?.pop())
}

#[test]
fn a_spurious_failure_is_excused_only_where_it_is_declared() {
    assert_eq!(verdict(impatient()), Verdict::Invalid);
    assert_eq!(verdict(impatient().spurious()), Verdict::Valid);
}

#[test]
fn a_failure_that_nothing_overlaps_is_not_excused() {
    let never = impatient().spurious().pop(|_| None::<u64>).spurious();
    assert_eq!(verdict(never), Verdict::Invalid);
}

#[test]
fn a_value_that_a_spurious_failure_takes_with_it_is_missed() {
    let lossy = impatient().spurious().pop(|stack| {
        let was_taken = stack.try_lock().is_err();
        stack.lock().unwrap().pop().filter(|_| !was_taken)
    });
    assert_eq!(verdict(lossy.spurious()), Verdict::Invalid);
}

#[test]
fn an_inexact_size_must_be_right_when_it_runs_alone() {
    let with_size = |error| {
        let size =
            move |stack: &Mutex<Vec<u64>>| stack.try_lock().map_or(99, |it| it.len() + error);
        impatient().spurious().len(move |stack| size(stack))
    };
    assert_eq!(verdict(with_size(0)), Verdict::Invalid);
    assert_eq!(verdict(with_size(0).inexact()), Verdict::Valid);
    assert_eq!(verdict(with_size(1).inexact()), Verdict::Invalid);
}

#[test]
fn a_reference_names_its_spurious_answer() {
    let cell = || {
        Subject::with_reference(|_| (), |_| Mutex::new(())).compare(
            "peek",
            |_| (),
            |lock, ()| {
                lock.try_lock()
                    .map(|_held| shuttle::thread::yield_now())
                    .ok()
            },
            |(), ()| Some(()),
        )
    };
    assert_eq!(verdict(cell()), Verdict::Invalid);
    assert_eq!(verdict(cell().spurious_answer(None::<()>)), Verdict::Valid);
}

#[test]
fn a_try_lock_that_fails_skips_its_release() {
    use shuttle::sync::atomic::{AtomicBool, Ordering::SeqCst};
    let lock = Subject::new("mutex", |_| AtomicBool::new(false))
        .operation("try-acquire", |_| (), |held, ()| !held.swap(true, SeqCst))
        .then(
            "release",
            |_| (),
            |held, ()| assert!(held.swap(false, SeqCst)),
        );
    assert_eq!(verdict(lock), Verdict::Valid);
}
