//! A run is stuck only if the spec lets a waiting operation go on.

use std::collections::VecDeque;
use std::sync::mpsc;

use linpoint_harness::{AnySubject, Draw, Ends, Explore, Script, Stress, Subject, Verdict};
use shuttle::sync::{Condvar, Mutex};

/// A blocking queue. Unless it `wakes_always`, only a value that finds it empty wakes a receiver.
fn queue(wakes_always: bool) -> AnySubject {
    Subject::with_reference(
        |_| VecDeque::new(),
        |_| (Mutex::new(VecDeque::new()), Condvar::new()),
    )
    .compare(
        "send",
        Draw::fresh,
        move |queue, value| {
            let mut values = queue.0.lock().unwrap();
            if wakes_always || values.is_empty() {
                queue.1.notify_one();
            }
            values.push_back(value);
        },
        VecDeque::push_back,
    )
    .compare_blocking(
        "recv",
        |_| (),
        |queue, ()| {
            let values = queue
                .1
                .wait_while(queue.0.lock().unwrap(), |it| it.is_empty());
            values.unwrap().pop_front().unwrap()
        },
        |values, ()| values.pop_front(),
    )
    .into()
}

#[test]
fn a_receiver_with_nothing_to_receive_is_not_stuck() {
    let run = Explore::new()
        .seed(1)
        .schedules(2_000)
        .run(queue(true))
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Valid, "{run}");
}

#[test]
fn a_receiver_that_sleeps_beside_a_value_is_stuck() {
    let run = Explore::new().seed(1).run(queue(false)).unwrap();
    assert_eq!(
        (run.verdict(), run.history().len()),
        (Verdict::Stuck, 4),
        "{run}"
    );
}

fn channel() -> Subject<Ends<mpsc::SyncSender<u64>, mpsc::Receiver<u64>>, mpsc::Receiver<u64>> {
    Subject::new("channel", |shape| {
        Ends::from(mpsc::sync_channel(shape.capacity))
    })
    .capacities([0, 1, 3])
    .senders(1..)
    .send(|sender, value| sender.send(value))
    .receiver()
    .recv(|receiver| receiver.recv().ok())
}

#[test]
fn real_threads_are_given_only_scenarios_that_end() {
    let run = Stress::new()
        .seed(1)
        .operations(3_000)
        .run(channel())
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Valid, "{run}");
}

#[test]
fn stress_refuses_what_could_only_wait_for_ever() {
    let script = Script::new().thread(["send"]).thread(["recv", "recv"]);
    let error = Stress::new().run(channel().script(script)).unwrap_err();
    assert!(error.to_string().contains("only `explore`"), "{error}");
    let deaf = Subject::new("channel", |_| ()).recv(|_| None::<u64>);
    let error = Stress::new().run(deaf).unwrap_err();
    assert!(error.to_string().contains("would wait for ever"), "{error}");
}

#[test]
fn a_channel_that_ignores_a_drop_or_buffers_with_no_room_is_invalid() {
    let deaf = Subject::new("channel", |_| Ends::from(((), ())))
        .sender()
        .send(|(), _| true)
        .receiver()
        .len(|()| 0)
        .script(
            Script::new()
                .first(["drop-receiver"])
                .thread(["send"])
                .thread([]),
        );
    let run = Stress::new().operations(2).run(deaf).unwrap();
    assert_eq!(run.verdict(), Verdict::Invalid, "{run}");
    let buffers = Subject::new("channel", |_| ())
        .capacities([0])
        .try_send(|_, _| true);
    let run = Stress::new().operations(10).run(buffers).unwrap();
    assert_eq!(run.verdict(), Verdict::Invalid, "{run}");
}
