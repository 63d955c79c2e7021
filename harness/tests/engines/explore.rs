//! Runs under controlled schedules, of structures on shuttle's primitives and on our own.

use std::time::Duration;

use linpoint_checker::Spec;
use linpoint_harness::{AnySubject, Explore, Run, Subject, Traced, Verdict};
use linpoint_structures::sync::Ordering::SeqCst;
use linpoint_structures::sync::{self, Mark, Mode, spin_until};
use shuttle::sync::Mutex;
use shuttle::sync::atomic::AtomicU64;

type Word = sync::AtomicU64<Traced>;

fn settings() -> Explore {
    Explore::new().seed(1).schedules(2_000)
}

fn explore(subject: impl Into<AnySubject>) -> Run {
    settings().run(subject).unwrap()
}

fn size(run: &Run) -> (usize, usize) {
    (run.history().thread_count(), run.history().len())
}

/// A counter on our own atomics, whose `add` gives the value before.
pub(crate) fn counter(add: fn(&Word) -> u64) -> AnySubject {
    Subject::new("counter", |_| Word::new(0).named("count"))
        .operation("add", |_| 1, move |count, _| add(count))
        .into()
}

pub(crate) fn load_then_store(count: &Word) -> u64 {
    let before = count.load(SeqCst);
    count.store(before + 1, SeqCst);
    before
}

pub(crate) fn fetch_add(count: &Word) -> u64 {
    count.fetch_add(1, SeqCst)
}

/// A lock of two words.
fn lock(acquire: fn(&[Word; 2], usize), release: fn(&[Word; 2], usize)) -> AnySubject {
    Subject::new("mutex", |_| [0, 1].map(|i| Word::new(0).indexed("word", i)))
        .role(2..=2, |words, me| (words.clone(), me))
        .operation(
            "acquire",
            |_| (),
            move |(words, me), ()| acquire(words, *me),
        )
        .then(
            "release",
            |_| (),
            move |(words, me), ()| release(words, *me),
        )
        .into()
}

#[test]
fn a_lost_update_shrinks_to_two_calls_and_shows_each_access_with_its_line() {
    let run = explore(counter(load_then_store));
    assert_eq!((run.verdict(), size(&run)), (Verdict::Invalid, (2, 2)));
    let text = run.to_string();
    assert_eq!(text.matches("load count = 0").count(), 2, "{text}");
    assert!(
        text.contains("explore.rs:") && !text.contains("ABA"),
        "{text}"
    );
}

#[test]
fn a_correct_counter_passes_every_schedule_asked_for() {
    let run = settings().lock_free(true).run(counter(fetch_add)).unwrap();
    assert_eq!((run.verdict(), run.rounds()), (Verdict::Valid, 2_000));
    let text = run.to_string();
    assert!(text.contains("Every schedule was run of"), "{text}");
    assert!(text.contains("sequentially consistent memory"), "{text}");
    assert!(
        text.contains("frozen") && !text.contains("proves nothing"),
        "{text}"
    );
}

#[test]
fn the_same_seed_finds_the_same_failure() {
    let [first, second] = [(); 2].map(|()| explore(counter(load_then_store)));
    assert_eq!(first.replay(), second.replay());
    assert_eq!(first.rounds(), second.rounds());
}

struct Tickets;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Take(u64);

impl Spec for Tickets {
    type State = u64;
    type Op = Take;
    type Ret = u64;

    fn init(&self) -> u64 {
        0
    }

    fn step(&self, issued: &mut u64, op: &Take) -> u64 {
        *issued += op.0;
        *issued
    }
}

#[test]
fn a_structure_on_shuttle_s_atomics_is_judged_by_its_own_spec() {
    let tickets = |take: fn(&AtomicU64, u64) -> u64| {
        Subject::with_spec(Tickets, |_| AtomicU64::new(0))
            .apply(|_| Take(2), move |issued, Take(n)| take(issued, n))
    };
    explore(tickets(|issued, n| issued.fetch_add(n, SeqCst) + n)).assert_valid();
    let run = explore(tickets(|issued, n| {
        issued.fetch_add(n, SeqCst);
        issued.load(SeqCst)
    }));
    assert_eq!((run.verdict(), size(&run)), (Verdict::Invalid, (2, 2)));
    assert_eq!(run.history().get(0).to_string(), "Take(2) -> 4");
}

#[test]
fn a_deadlock_on_shuttle_s_locks_is_stuck() {
    let subject = Subject::new("register", |_| [Mutex::new(()), Mutex::new(())])
        .role(1.., |locks, me| (locks.clone(), me))
        .read(|(locks, me)| {
            let _both = [*me % 2, 1 - *me % 2].map(|i| locks[i].lock().unwrap());
            None::<u64>
        });
    let run = explore(subject);
    assert_eq!(
        (run.verdict(), size(&run)),
        (Verdict::Stuck, (2, 2)),
        "{run}"
    );
}

#[test]
fn threads_that_spin_for_each_other_are_stuck() {
    let run = explore(lock(
        |up, me| {
            up[me].store(1, SeqCst);
            spin_until::<Traced>(|| up[1 - me].load(SeqCst) == 0);
        },
        |up, me| up[me].store(0, SeqCst),
    ));
    assert_eq!(
        (run.verdict(), size(&run)),
        (Verdict::Stuck, (2, 2)),
        "{run}"
    );
    assert!(run.to_string().lines().count() < 40, "{run}");
}

#[test]
fn a_spin_loop_that_never_says_it_is_waiting_is_not_stuck() {
    let impolite = |held: &[Word; 2], _| while held[0].swap(1, SeqCst) == 1 {};
    let subject = lock(impolite, |held, _| held[0].store(0, SeqCst));
    settings()
        .schedules(300)
        .run(subject)
        .unwrap()
        .assert_valid();
}

#[test]
fn a_long_operation_is_not_stuck() {
    let slow = counter(|count| {
        (0..3_000).for_each(|_| _ = count.load(SeqCst));
        fetch_add(count)
    });
    settings().schedules(3).run(slow).unwrap().assert_valid();
}

#[test]
fn a_panic_under_one_interleaving_is_found_and_shrunk() {
    let run = explore(counter(|count| {
        let before = fetch_add(count);
        assert_eq!(count.load(SeqCst), before + 1, "someone else added");
        before
    }));
    assert_eq!((run.verdict(), size(&run)), (Verdict::Panicked, (2, 2)));
    assert!(run.to_string().contains("someone else added"), "{run}");
}

#[test]
fn freezing_a_thread_shows_that_a_lock_is_not_lock_free() {
    let locked = || {
        Subject::new("stack", |_| Mutex::new(Vec::new()))
            .push(|stack, value| stack.lock().unwrap().push(value))
            .pop(|stack| stack.lock().unwrap().pop())
    };
    explore(locked()).assert_valid();
    let run = settings().lock_free(true).run(locked()).unwrap();
    assert_eq!((run.verdict(), size(&run)), (Verdict::Stuck, (2, 2)));
    assert!(run.to_string().contains("frozen"), "{run}");
}

#[test]
fn overtaking_is_unbounded_for_test_and_set_and_nil_after_a_ticket_lock_s_doorway() {
    let test_and_set = lock(
        |held, _| spin_until::<Traced>(|| held[0].swap(1, SeqCst) == 0),
        |held, _| held[0].store(0, SeqCst),
    );
    let unfair = explore(test_and_set).overtaking().unwrap();
    assert!(unfair.most > 2 && !unfair.from_doorway, "{unfair}");
    let ticket = lock(
        |[next, serving], _| {
            let ticket = fetch_add(next);
            Traced::mark(Mark::Doorway);
            spin_until::<Traced>(|| serving.load(SeqCst) == ticket);
        },
        |[_, serving], _| _ = fetch_add(serving),
    );
    let fair = explore(ticket).overtaking().unwrap();
    assert_eq!((fair.most, fair.from_doorway), (0, true));
}

#[test]
fn blocking_on_a_lock_of_the_system_ends_the_search_with_no_verdict() {
    let mixed = Subject::new("counter", |_| (std::sync::Mutex::new(()), Word::new(0))).operation(
        "add",
        |_| 1,
        |counter, _| {
            let _held = counter.0.lock();
            load_then_store(&counter.1)
        },
    );
    let run = settings()
        .patience(Duration::from_millis(200))
        .run(mixed)
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Unknown, "{run}");
    assert!(run.to_string().contains("does not control"), "{run}");
}

#[test]
fn a_structure_with_no_switch_points_is_never_valid() {
    let run = settings().schedules(100).in_place();
    let run = run.run(crate::stress::locked_queue()).unwrap();
    assert_eq!(run.verdict(), Verdict::Unknown, "{run}");
    assert!(run.to_string().contains("needs x86-64 Linux"), "{run}");
}
