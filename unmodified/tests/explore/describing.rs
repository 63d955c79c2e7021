//! The ways to describe a structure: each passes a correct one, and fails a wrong one.

use std::future::poll_fn;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::thread;

use linpoint::{AnySubject, Ends, Script, Stress, Subject, Tracked, Verdict};
use linpoint_unmodified::{described, faulty};

use crate::{assert_shows, at, quick};

#[test]
fn no_description_raises_an_alarm_under_explore() {
    for case in described::CASES {
        let run = quick().run((case.subject)().named(case.name)).unwrap();
        assert_eq!(
            (run.verdict(), run.warning()),
            (Verdict::Valid, None),
            "{run}"
        );
    }
}

#[test]
fn no_description_raises_an_alarm_under_stress() {
    for case in described::CASES {
        let settings = Stress::new().seed(1).operations(3_000);
        let run = settings.run((case.subject)().named(case.name)).unwrap();
        assert_eq!(run.verdict(), Verdict::Valid, "{run}");
    }
}

#[test]
fn a_value_that_a_drop_hides_is_shown_with_the_drop() {
    let run = quick()
        .schedules(50_000)
        .run(faulty::flume_0_10_14())
        .unwrap();
    assert_shows(&run, Verdict::Invalid, &["drop-sender()", "async.rs"]);
    assert_eq!(run.history().len(), 3, "{run}");
}

/// A mailbox that wakes one receiver for each value, even one that has gone since.
#[derive(Default)]
struct Mailbox(Mutex<(Vec<u64>, Vec<Waker>)>);

fn mailbox(wakes_all: bool) -> Subject<Mailbox> {
    Subject::new("channel", |_| Mailbox::default())
        .send(move |mailbox, value| {
            let (values, wakers) = &mut *mailbox.0.lock().unwrap();
            values.insert(0, value);
            let count = if wakes_all { wakers.len() } else { 1 };
            wakers
                .drain(..count.min(wakers.len()))
                .for_each(Waker::wake);
        })
        .recv_async(async |mailbox| {
            let mut own: Option<Waker> = None;
            poll_fn(|context| {
                let (values, wakers) = &mut *mailbox.0.lock().unwrap();
                wakers.retain(|waker| own.as_ref().is_none_or(|own| !own.will_wake(waker)));
                let value = values.pop();
                if value.is_none() {
                    wakers.push(own.insert(context.waker().clone()).clone());
                }
                value.map_or(Poll::Pending, Poll::Ready)
            })
            .await
        })
}

#[test]
fn a_wake_up_that_is_lost_with_a_cancelled_future_is_stuck() {
    assert_shows(
        &quick().run(mailbox(true).cancel_safe()).unwrap(),
        Verdict::Valid,
        &[],
    );
    let run = quick().run(mailbox(false).cancel_safe()).unwrap();
    let parts = [
        "(cancelled)",
        "is blocked after its step at tests/explore/describing.rs",
    ];
    assert_shows(&run, Verdict::Stuck, &parts);
}

#[test]
fn a_cancelled_receive_may_lose_its_value_unless_it_claims_to_be_safe() {
    let lossy = || {
        Subject::new("channel", |_| Ends::from(async_channel::unbounded()))
            .senders(1..)
            .send(|sender, value| sender.try_send(value))
            .receivers(1..)
            .recv_async(async |receiver| {
                let (value, mut is_ready) = (receiver.recv().await.ok(), false);
                poll_fn(|context| {
                    context.waker().wake_by_ref();
                    match std::mem::replace(&mut is_ready, true) {
                        true => Poll::Ready(value),
                        false => Poll::Pending,
                    }
                })
                .await
            })
    };
    assert_shows(
        &quick().run(lossy().cancellable()).unwrap(),
        Verdict::Valid,
        &[],
    );
    let run = quick().run(lossy().cancel_safe()).unwrap();
    assert!(
        matches!(run.verdict(), Verdict::Invalid | Verdict::Stuck),
        "{run}"
    );
}

#[test]
fn a_script_may_leave_a_receiver_waiting() {
    let script = Script::new().thread(["send"]).thread(["recv", "recv"]);
    assert_shows(
        &quick().run(mailbox(true).script(script)).unwrap(),
        Verdict::Valid,
        &[],
    );
}

#[test]
fn a_leak_is_found_and_shrunk() {
    let leaky = Subject::new("register", |_| Mutex::new(None))
        .write(|lock, value| std::mem::forget(lock.lock().unwrap().replace(Tracked::new(value))));
    let run = quick().run(leaky).unwrap();
    assert_shows(&run, Verdict::Panicked, &["was leaked"]);
    assert_eq!(run.history().len(), 2, "{run}");
}

fn lose_an_update(count: &AtomicU32) {
    let before = count.load(Relaxed); // loads
    count.store(before + 1, Relaxed);
}

#[test]
fn a_body_fails_by_its_own_assertion_and_shows_the_line() {
    let body = AnySubject::body(|| {
        let count = AtomicU32::new(0);
        thread::scope(|scope| {
            scope.spawn(|| lose_an_update(&count));
            lose_an_update(&count);
        });
        assert_eq!(count.into_inner(), 2, "an update was lost");
    });
    let parts = ["an update was lost", at!("describing.rs", "loads")];
    assert_shows(&quick().run(body).unwrap(), Verdict::Panicked, &parts);
}

#[test]
fn a_body_fails_by_an_assertion_on_a_thread_that_it_never_joins() {
    let body = AnySubject::body(|| {
        let count = Arc::new(AtomicU32::new(0));
        for _ in 0..2 {
            let count = Arc::clone(&count);
            thread::spawn(move || {
                assert_eq!(count.fetch_add(1, Relaxed), 0, "both were inside");
                count.fetch_sub(1, Relaxed);
            });
        }
    });
    assert_shows(
        &quick().run(body).unwrap(),
        Verdict::Panicked,
        &["both were inside"],
    );
}
