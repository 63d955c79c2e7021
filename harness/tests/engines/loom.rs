//! Runs under loom.

use linpoint_checker::Consistency;
use linpoint_harness::{AnySubject, Loom, Object, Run, Subject, Verdict};
use loom::sync::Mutex;
use loom::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use loom::sync::atomic::{AtomicBool, AtomicU64, fence};

fn search(subject: impl Into<AnySubject>) -> Run {
    Loom::new().seed(1).schedules(600).run(subject).unwrap()
}

#[test]
fn a_value_published_with_too_weak_an_ordering_is_invalid() {
    // The first proposal wins. The others read it once it is flagged as ready.
    let consensus = |publish: Ordering| {
        let build = |_| {
            (
                AtomicBool::new(false),
                AtomicU64::new(0),
                AtomicBool::new(false),
            )
        };
        Subject::new("consensus", build).operation(
            "decide",
            |d| d.fresh(),
            move |cell, mine| {
                let (claimed, value, ready) = &**cell;
                if !claimed.swap(true, Relaxed) {
                    value.store(mine, Relaxed);
                    ready.store(true, publish);
                }
                while !ready.load(Acquire) {
                    loom::thread::yield_now();
                }
                value.load(Relaxed)
            },
        )
    };
    let run = search(consensus(Release));
    assert_eq!(
        (run.verdict(), run.rounds()),
        (Verdict::Valid, 600),
        "{run}"
    );
    assert_eq!(search(consensus(Relaxed)).verdict(), Verdict::Invalid);
}

#[test]
fn store_buffering_is_not_sequentially_consistent_without_a_fence() {
    let registers = |fenced: bool| {
        Subject::new("register", |_| [AtomicU64::new(0), AtomicU64::new(0)])
            .init(0)
            .consistency(Consistency::Sequential)
            .operation(
                "write",
                |d| (Object(d.thread()), d.fresh()),
                move |cells, (at, value)| {
                    cells[at.0 as usize].store(value, Release);
                    fenced.then(|| fence(SeqCst));
                },
            )
            .then(
                "read",
                |d| (Object(1 - d.thread()), ()),
                |cells, (at, ())| cells[at.0 as usize].load(Acquire),
            )
    };
    search(registers(true)).assert_valid();
    assert_eq!(search(registers(false)).verdict(), Verdict::Invalid);
}

#[test]
fn a_deadlock_is_stuck() {
    let subject = Subject::new("register", |_| [Mutex::new(()), Mutex::new(())])
        .role(1.., |locks, me| (locks.clone(), me))
        .read(|(locks, me)| {
            let _both = [*me, 1 - *me].map(|i| locks[i].lock().unwrap());
            None::<u64>
        });
    let run = search(subject);
    assert_eq!(run.verdict(), Verdict::Stuck, "{run}");
}

#[test]
fn a_panic_is_reported() {
    let subject = Subject::new("counter", |_| AtomicU64::new(0)).operation(
        "add",
        |_| 1,
        |n, _| {
            let before = n.fetch_add(1, SeqCst);
            assert_eq!(n.load(SeqCst), before + 1, "someone else added");
            before
        },
    );
    let run = search(subject);
    assert_eq!(run.verdict(), Verdict::Panicked);
    assert!(run.to_string().contains("someone else added"), "{run}");
}
