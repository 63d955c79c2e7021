//! What the scheduler controls.

use std::cell::Cell;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Barrier, Condvar, LazyLock, Mutex, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use linpoint::{AnySubject, Subject, Verdict};
use linpoint_unmodified::{correct, own};

use crate::{assert_shows, at, pair, quick};

fn counter<T: Default + Send + Sync + 'static>(add: fn(&T) -> u64) -> AnySubject {
    Subject::new("counter", |_| T::default())
        .operation("add", |_| 1, move |counter, _| add(counter))
        .into()
}

fn racy_add(count: &AtomicU64) -> u64 {
    let before = count.load(SeqCst); // racy load
    count.store(before + 1, SeqCst);
    before
}

#[test]
fn a_lost_update_on_std_s_atomics_is_found_with_its_line() {
    let run = quick().run(counter(racy_add)).unwrap();
    assert_shows(
        &run,
        Verdict::Invalid,
        &["load count = 0", at!("control.rs", "racy load")],
    );
    assert_eq!(run.history().len(), 2);
    assert!(
        run.report()
            .html()
            .contains("let before = count.load(SeqCst);")
    );
}

#[test]
fn a_static_starts_afresh_in_every_schedule() {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    static LAZY: LazyLock<Mutex<Vec<u64>>> = LazyLock::new(Mutex::default);
    quick()
        .run(counter(|(): &()| COUNT.fetch_add(1, SeqCst)))
        .unwrap()
        .assert_valid();
    let push = |(): &()| {
        let mut all = LAZY.lock().unwrap();
        all.push(0);
        all.len() as u64 - 1
    };
    quick().run(counter(push)).unwrap().assert_valid();
    assert_shows(
        &quick().run(counter(|(): &()| racy_add(&COUNT))).unwrap(),
        Verdict::Invalid,
        &[],
    );
}

#[test]
fn what_the_test_made_beforehand_starts_afresh_too() {
    let log = Arc::new(Mutex::new(vec![7_u64]));
    let shared = Arc::clone(&log);
    let subject = Subject::new("counter", |_| ()).operation(
        "add",
        |_| 1,
        move |_, _| {
            let mut log = shared.lock().unwrap();
            log.push(0);
            log.len() - 2
        },
    );
    quick().run(subject).unwrap().assert_valid();
    assert_eq!(*log.lock().unwrap(), [7]);
}

#[test]
fn each_thread_has_its_own_thread_locals_and_drops_them() {
    struct Flag(Cell<bool>);
    static LIVE: AtomicU64 = AtomicU64::new(0);
    impl Drop for Flag {
        fn drop(&mut self) {
            LIVE.fetch_sub(1, SeqCst);
        }
    }
    thread_local!(static INSIDE: Flag = (LIVE.fetch_add(1, SeqCst), Flag(Cell::new(false))).1);
    fn enter(shared: &AtomicU64) {
        assert!(!INSIDE.with(|inside| inside.0.replace(true)));
        shared.fetch_add(1, SeqCst);
        INSIDE.with(|inside| inside.0.set(false));
    }
    quick().run(pair(enter, enter)).unwrap().assert_valid();
    let start_and_join = |shared: &AtomicU64| {
        thread::scope(|scope| scope.spawn(|| enter(shared)).join().unwrap());
        assert_eq!(LIVE.load(SeqCst), 0);
    };
    quick()
        .run(pair(start_and_join, |_| {}))
        .unwrap()
        .assert_valid();
}

#[test]
fn threads_that_the_subject_starts_are_interleaved() {
    let twice = |(): &()| {
        let count = AtomicU64::new(0);
        thread::scope(|scope| [(); 2].map(|()| scope.spawn(|| racy_add(&count))).map(drop));
        assert_eq!(count.into_inner(), 2, "an update was lost");
    };
    let run = quick().run(pair(twice, |()| {})).unwrap();
    assert_shows(&run, Verdict::Panicked, &["an update was lost", "spawned"]);
}

#[test]
fn a_thread_that_serves_the_structure_need_not_end() {
    let build = |_| {
        let (requests, inbox) = mpsc::channel::<mpsc::Sender<u64>>();
        thread::spawn(move || {
            inbox
                .iter()
                .zip(0..)
                .for_each(|(reply, n)| reply.send(n).unwrap())
        });
        thread::spawn(|| {
            loop {
                thread::sleep(Duration::from_secs(1));
            }
        });
        requests
    };
    let subject = Subject::new("counter", build).operation(
        "add",
        |_| 1,
        |requests, _| {
            let (reply, answer) = mpsc::channel();
            requests.send(reply).unwrap();
            answer.recv().unwrap()
        },
    );
    quick().run(subject).unwrap().assert_valid();
}

#[test]
fn parking_orders_memory_as_std_promises() {
    let hand_over = |(): &()| {
        let (done, waiter) = (AtomicBool::new(false), thread::current());
        thread::scope(|scope| {
            scope.spawn(|| {
                done.store(true, Relaxed);
                waiter.unpark();
            });
            while !done.load(Relaxed) {
                thread::park();
            }
        });
    };
    quick()
        .run(pair(hand_over, |()| {}))
        .unwrap()
        .assert_valid();
}

#[test]
fn once_and_barrier_order_memory_as_std_promises() {
    let read = |cell: &OnceLock<Vec<u64>>| {
        assert_eq!(
            cell.get_or_init(|| vec![racy_add(&AtomicU64::new(4))])[0],
            4
        )
    };
    quick().run(pair(read, read)).unwrap().assert_valid();
    let subject = Subject::new("barrier", |shape| Barrier::new(shape.threads))
        .operation("arrive", |_| (), |_, ()| ())
        .then("depart", |_| (), |barrier, ()| _ = barrier.wait());
    quick().run(subject).unwrap().assert_valid();
}

#[test]
fn time_is_virtual_and_a_timed_wait_may_end_at_any_step() {
    let wait_a_year = |lock: &Mutex<()>| {
        let (start, year) = (Instant::now(), Duration::from_secs(365 * 24 * 3600));
        thread::sleep(year);
        let (_guard, result) = Condvar::new()
            .wait_timeout(lock.lock().unwrap(), year)
            .unwrap();
        assert!(result.timed_out() && start.elapsed() >= 2 * year);
        while start.elapsed() < 2 * year + Duration::from_secs(60) {}
    };
    quick()
        .run(pair(wait_a_year, wait_a_year))
        .unwrap()
        .assert_valid();
    let trust_a_sleep = |(): &()| {
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| done.store(true, SeqCst));
            thread::sleep(Duration::from_secs(1));
            assert!(done.load(SeqCst), "not yet");
        });
    };
    assert_shows(
        &quick().run(pair(trust_a_sleep, |()| {})).unwrap(),
        Verdict::Panicked,
        &["not yet"],
    );
}

#[test]
fn a_spin_lock_is_not_stuck_and_neither_is_a_long_operation() {
    let add = |(held, count): &(AtomicBool, AtomicU64)| {
        while held.swap(true, Acquire) {}
        let before = racy_add(count);
        held.store(false, Release);
        before
    };
    quick().run(counter(add)).unwrap().assert_valid();
    let long = |count: &AtomicU64| (0..150_000).for_each(|_| _ = count.fetch_add(1, Relaxed));
    quick()
        .schedules(2)
        .run(pair(long, |_| {}))
        .unwrap()
        .assert_valid();
}

#[test]
fn instructions_that_the_compiler_leaves_native_are_steps() {
    let add = |count: &AtomicU64| {
        let before = count.fetch_max(0, SeqCst);
        count.fetch_max(before + 1, SeqCst);
        before
    };
    assert_shows(
        &quick().run(counter(add)).unwrap(),
        Verdict::Invalid,
        &["update count"],
    );
}

#[test]
fn a_claim_to_be_lock_free_is_tested() {
    let run = quick().lock_free(true).run(correct::std_mutex()).unwrap();
    assert_shows(&run, Verdict::Stuck, &["not lock-free"]);
    // Its epochs are in a lazy static, for which threads wait only once.
    let run = quick().lock_free(true).run(own::ms_queue()).unwrap();
    assert_shows(&run, Verdict::Valid, &["with one thread frozen"]);
}

#[test]
fn a_bug_at_the_edge_of_a_block_is_reached() {
    let add = |count: &AtomicU64| match count.load(SeqCst) {
        63 => racy_add(count),
        _ => count.fetch_add(1, SeqCst),
    };
    let run = quick().schedules(50_000).run(counter(add)).unwrap();
    assert_shows(&run, Verdict::Invalid, &[]);
    assert!((65..=70).contains(&run.history().len()), "{run}");
}

#[cfg(feature = "optional-test")]
#[test]
fn a_test_behind_a_feature_is_explored() {
    assert_shows(
        &quick().run(counter(racy_add)).unwrap(),
        Verdict::Invalid,
        &[at!("control.rs", "racy load")],
    );
}

#[test]
fn every_kind_of_access_has_its_effect_with_and_without_a_machine() {
    bystander::check_every_access();
    let check = |(): &()| bystander::check_every_access();
    quick()
        .schedules(10)
        .run(pair(check, check))
        .unwrap()
        .assert_valid();
}

#[test]
fn a_file_that_a_static_holds_is_closed_after_each_schedule() {
    static FILE: LazyLock<File> = LazyLock::new(|| File::open("/dev/null").unwrap());
    let check = |(): &()| assert!(FILE.as_raw_fd() < 100);
    quick().run(pair(check, check)).unwrap().assert_valid();
}
