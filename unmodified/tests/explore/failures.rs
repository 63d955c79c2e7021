//! Hangs, crashes, and what cannot be controlled. None takes the test down.

use std::cell::UnsafeCell;
use std::io::Read;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Condvar, Mutex, mpsc};
use std::time::Duration;

use linpoint::{Subject, Verdict};
use linpoint_unmodified::faulty;

use crate::{Anything, assert_shows, at, pair, quick};

#[test]
fn a_deadlock_names_the_line_at_which_each_thread_waits() {
    let run = quick().run(faulty::lock_order()).unwrap();
    assert_shows(
        &run,
        Verdict::Stuck,
        &[
            "Thread 0 is blocked at src/faulty.rs",
            "Thread 1 is blocked at src/faulty.rs",
        ],
    );
    assert_eq!(run.history().len(), 2);
}

#[test]
fn a_lost_wake_up_is_stuck() {
    let subject = Subject::new("blocking-queue", |_| {
        (
            Mutex::new(std::collections::VecDeque::new()),
            Condvar::new(),
        )
    })
    .enqueue(|queue, value| {
        queue.1.notify_all();
        queue.0.lock().unwrap().push_back(value);
    })
    .dequeue(|queue| {
        let values = queue.0.lock().unwrap();
        let values = queue.1.wait_while(values, |all| all.is_empty()); // waits
        values.unwrap().pop_front()
    });
    assert_shows(
        &quick().run(subject).unwrap(),
        Verdict::Stuck,
        &[at!("failures.rs", "waits")],
    );
}

#[test]
fn a_spin_that_nothing_ends_is_stuck() {
    fn spin(flag: &AtomicBool) {
        while !flag.load(SeqCst) {} // spins
    }
    assert_shows(
        &quick().run(pair(spin, |_| {})).unwrap(),
        Verdict::Stuck,
        &[at!("failures.rs", "spins")],
    );
}

/// Whether the other thread is in the middle of its own call.
fn meets(inside: &AtomicU64) -> bool {
    let met = inside.fetch_add(1, SeqCst) > 0;
    inside.fetch_sub(1, SeqCst);
    met
}

#[test]
fn each_way_to_end_the_process_is_a_finding_with_a_replay() {
    fn overflow(depth: u64) -> u64 {
        let frame = std::hint::black_box([depth; 512]);
        if frame[1] == u64::MAX {
            0
        } else {
            overflow(depth + 1) + frame[2]
        }
    }
    extern "C" fn cannot_unwind() {
        panic!("in C's frames")
    }
    type Crash = fn(&AtomicU64);
    let crashes: [(Crash, &str); 5] = [
        (
            |inside| _ = meets(inside).then(std::process::abort),
            "aborted the process at tests/explore/failures.rs",
        ),
        (
            |inside| _ = meets(inside).then(|| std::process::exit(0)),
            "ended the process with status 0",
        ),
        (
            |inside| _ = meets(inside).then(|| unsafe { (40 as *mut u64).write_volatile(1) }),
            "bad address 0x28",
        ),
        (
            |inside| _ = meets(inside).then(|| overflow(0)),
            "overflowed its stack",
        ),
        (
            |inside| _ = meets(inside).then(|| cannot_unwind()),
            "in C's frames",
        ),
    ];
    for (crash, words) in crashes {
        let run = quick().run(pair(crash, crash)).unwrap();
        assert_shows(
            &run,
            Verdict::Crashed,
            &[words, "fetch_add inside: 1 -> 2", "Seed 1"],
        );
        let again = quick()
            .replay(pair(crash, crash), run.replay().unwrap())
            .unwrap();
        assert_shows(&again, Verdict::Crashed, &[words]);
    }
}

#[test]
fn a_panic_in_the_constructor_is_a_finding() {
    let subject = Subject::with_spec(Anything, |_| -> u8 { panic!("no structure") })
        .apply(|_| "call", |_, _| ());
    assert_shows(
        &quick().run(subject).unwrap(),
        Verdict::Panicked,
        &["no structure"],
    );
}

#[test]
fn a_blocking_read_is_unknown_and_named() {
    fn read((): &()) {
        let (mut reader, _writer) = std::io::pipe().unwrap();
        reader.read_exact(&mut [0]).unwrap(); // reads
    }
    let run = quick()
        .patience(Duration::from_millis(200))
        .run(pair(read, read))
        .unwrap();
    assert_shows(
        &run,
        Verdict::Unknown,
        &["blocked in", at!("failures.rs", "reads")],
    );
}

#[test]
fn operations_with_no_step_inside_are_unknown() {
    assert_shows(
        &quick().run(pair(|(): &()| {}, |()| {})).unwrap(),
        Verdict::Unknown,
        &["no step inside"],
    );
}

#[test]
fn a_thread_from_before_the_exploration_is_not_blamed_on_the_subject() {
    let (requests, inbox) = mpsc::channel::<mpsc::Sender<()>>();
    std::thread::spawn(move || inbox.iter().for_each(|reply| reply.send(()).unwrap()));
    let subject = Subject::with_spec(Anything, |_| ()).apply(
        |_| "ask",
        move |_, _| {
            let (reply, answer) = mpsc::channel();
            requests.send(reply).unwrap();
            answer.recv().unwrap();
        },
    );
    assert_shows(
        &quick().run(subject).unwrap(),
        Verdict::Unknown,
        &["started threads before"],
    );
}

#[test]
fn a_lock_of_libc_s_is_unknown_and_no_race() {
    #[derive(Default)]
    struct Locked(UnsafeCell<[u64; 5]>, UnsafeCell<u64>);
    unsafe impl Sync for Locked {}
    unsafe extern "C" {
        fn pthread_mutex_lock(mutex: *mut [u64; 5]) -> i32;
        fn pthread_mutex_unlock(mutex: *mut [u64; 5]) -> i32;
    }
    let add = |Locked(mutex, count): &Locked| unsafe {
        pthread_mutex_lock(mutex.get());
        *count.get() += 1;
        pthread_mutex_unlock(mutex.get());
    };
    assert_shows(
        &quick().run(pair(add, add)).unwrap(),
        Verdict::Unknown,
        &["`pthread_mutex_lock`"],
    );
}

#[test]
fn a_long_spin_that_gives_up_is_not_stuck() {
    let spin = |flag: &AtomicBool| _ = (0..300_000).any(|_| flag.load(SeqCst));
    assert_shows(
        &quick().run(pair(spin, |_| {})).unwrap(),
        Verdict::Unknown,
        &["gave up by itself"],
    );
}
