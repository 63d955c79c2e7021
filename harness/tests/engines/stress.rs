//! Runs on real threads. Where a test needs an interleaving, a rendezvous forces it.

use std::collections::{HashSet, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, mpsc};
use std::time::Duration;

use linpoint_checker::{Consistency, Spec};
use linpoint_harness::{AnySubject, Ends, Object, Run, Script, Stress, Subject, Verdict};
use linpoint_histories::{Clock, Reader};

pub(crate) fn locked_queue() -> Subject<Mutex<VecDeque<u64>>> {
    Subject::new("queue", |_| Mutex::new(VecDeque::new()))
        .enqueue(|queue, value| queue.lock().unwrap().push_back(value))
        .dequeue(|queue| queue.lock().unwrap().pop_front())
}

fn settings() -> Stress {
    Stress::new().seed(1).threads(2).operations(5_000)
}

fn stress(subject: impl Into<AnySubject>) -> Run {
    settings().run(subject).unwrap()
}

fn pending(run: &Run) -> Vec<String> {
    let pending = run.history().iter().filter(|op| op.return_time().is_none());
    pending.map(|op| op.name().to_owned()).collect()
}

/// Holds a thread until a second one has come too. It gives up, for good, if none comes.
#[derive(Default)]
struct Rendezvous(Mutex<u32>, Condvar);

impl Rendezvous {
    fn meet(&self) {
        let mut arrived = self.0.lock().unwrap();
        *arrived += 1;
        self.1.notify_all();
        let wait = Duration::from_millis(300);
        drop(
            self.1
                .wait_timeout_while(arrived, wait, |arrived| *arrived < 2),
        );
    }
}

/// A counter that loads, meets the other thread, and stores.
fn racy_counter() -> AnySubject {
    Subject::new("counter", |_| (AtomicU64::new(0), Rendezvous::default()))
        .operation(
            "add",
            |_| 1,
            |counter, n| {
                let before = counter.0.load(SeqCst);
                counter.1.meet();
                counter.0.store(before + n, SeqCst);
                before
            },
        )
        .into()
}

#[test]
fn a_correct_queue_passes_exactly_the_operations_asked_for_on_either_clock() {
    for clock in [Clock::Counter, Clock::Fenced] {
        for operations in [1, 7, 5_000] {
            let settings = settings().threads(3).clock(clock).operations(operations);
            let run = settings.run(locked_queue()).unwrap();
            assert_eq!(
                (run.verdict(), run.operations()),
                (Verdict::Valid, operations)
            );
        }
    }
}

#[test]
fn a_racy_counter_is_invalid() {
    let run = settings().operations(2).run(racy_counter()).unwrap();
    assert_eq!(run.verdict(), Verdict::Invalid, "{run}");
    assert_eq!(run.counterexample(), Some(&[0, 1][..]));
    assert_eq!(run.overlap(), 1.0);
}

#[test]
fn a_failure_panics_with_the_counterexample_the_seed_and_a_history_that_opens() {
    let lifo = Subject::new("queue", |_| Mutex::new(Vec::new()))
        .enqueue(|queue, value| queue.lock().unwrap().push(value))
        .dequeue(|queue| queue.lock().unwrap().pop());
    let run = settings().threads(1).seed(42).run(lifo).unwrap();
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run.assert_valid()));
    let message = *panic.unwrap_err().downcast::<String>().unwrap();
    assert!(
        message.contains("not linearizable") && message.contains("dequeue"),
        "{message}"
    );
    assert!(message.contains("LINPOINT_SEED=42"), "{message}");
    let path = message
        .lines()
        .find_map(|line| line.strip_prefix("The history is saved in "));
    let path = std::path::Path::new(path.unwrap());
    let saved = Reader::new().read_file(path).unwrap().history;
    std::fs::remove_file(path).unwrap();
    assert_eq!(saved.len(), run.history().len());
    assert_eq!(saved.header().model.as_deref(), Some("queue"));
}

#[test]
fn a_run_with_no_overlap_says_that_it_proves_nothing() {
    let run = settings().threads(1).run(locked_queue()).unwrap();
    assert_eq!((run.verdict(), run.overlap()), (Verdict::Valid, 0.0));
    assert!(run.to_string().contains("proves nothing"), "{run}");
}

#[test]
fn an_operation_that_never_returns_is_stuck_and_the_history_so_far_is_kept() {
    let subject = Subject::new("mutex", |_| ())
        .role(1..=1, |_, _| ())
        .operation("acquire", |_| (), |(), ()| ())
        .then::<_, ()>(
            "release",
            |_| (),
            |(), ()| loop {
                std::thread::park();
            },
        );
    let run = settings()
        .threads(1)
        .patience(Duration::from_millis(200))
        .run(subject)
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Stuck, "{run}");
    assert_eq!(
        (run.history().len(), pending(&run)),
        (2, vec!["release".to_owned()])
    );
}

#[test]
fn a_panic_is_reported_with_its_message_and_place() {
    let run = stress(locked_queue().peek::<u64>(|_| panic!("no peeking")));
    assert_eq!(run.verdict(), Verdict::Panicked);
    assert!(pending(&run).contains(&"peek".to_owned()));
    let text = run.to_string();
    assert!(
        text.contains("no peeking") && text.contains("stress.rs"),
        "{text}"
    );
}

#[test]
fn a_panic_in_building_or_dropping_the_structure_is_reported() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("dropped");
        }
    }
    let unbuildable = Subject::<()>::new("register", |_| panic!("built")).read(|_| None::<u64>);
    assert_eq!(stress(unbuildable).verdict(), Verdict::Panicked);
    let undroppable = Subject::new("register", |_| Bomb).read(|_| None::<u64>);
    let run = settings().operations(2).run(undroppable).unwrap();
    assert_eq!(run.verdict(), Verdict::Panicked);
}

#[test]
fn an_interrupted_run_is_unknown() {
    let flag = Arc::new(AtomicBool::new(true));
    let run = settings().cancel_on(flag).run(locked_queue()).unwrap();
    assert_eq!(run.verdict(), Verdict::Unknown);
    assert!(run.to_string().contains("interrupted"), "{run}");
}

/// A spec that branches at each step, with states too large for the checker's memory.
struct Bloated;

impl Spec for Bloated {
    type State = Vec<usize>;
    type Op = ();
    type Ret = bool;

    fn init(&self) -> Vec<usize> {
        Vec::new()
    }

    fn step(&self, path: &mut Vec<usize>, op: &()) -> bool {
        self.step_choice(path, op, 0)
    }

    fn choices(&self, _: &Vec<usize>, _: &()) -> usize {
        2
    }

    fn step_choice(&self, path: &mut Vec<usize>, _: &(), choice: usize) -> bool {
        path.push(choice);
        path.len() < 50
    }

    fn heap_bytes(&self, _: &Vec<usize>) -> Option<usize> {
        Some(1 << 30)
    }
}

#[test]
fn an_undecided_round_makes_the_run_unknown_and_is_not_counted() {
    let subject = Subject::with_spec(Bloated, |_| ()).apply(|_| (), |_, ()| true);
    let subject = subject.calls_per_thread(100..=100);
    let run = settings().operations(400).run(subject).unwrap();
    assert_eq!(
        (run.verdict(), run.operations()),
        (Verdict::Unknown, 0),
        "{run}"
    );
}

#[test]
fn each_role_has_its_own_handles_and_operations() {
    let channel = Subject::new("blocking-queue", |_| Ends::from(mpsc::channel()))
        .role(1.., |ends, _| ends.clone_first())
        .enqueue(|sender, value| sender.send(value).unwrap())
        .role(1..=1, |ends, _| ends.take_second())
        .dequeue(|receiver| receiver.recv().unwrap());
    let run = settings().threads(3).operations(300).run(channel).unwrap();
    assert_eq!(run.verdict(), Verdict::Valid, "{run}");
    for op in run.history().iter() {
        assert_eq!(op.name() == "dequeue", op.thread_index() == Some(2));
    }
}

#[test]
fn rounds_vary_in_capacity_and_keys_and_keep_values_distinct_and_small() {
    let seen = Arc::new(Mutex::new(HashSet::new()));
    let (capacities, most) = (Arc::clone(&seen), 200);
    let queue = Subject::new("queue", move |shape| {
        assert!(shape.operations <= most);
        capacities.lock().unwrap().insert(shape.capacity);
        Mutex::new((VecDeque::new(), HashSet::new(), shape.capacity))
    });
    let queue = queue
        .capacities([1, 3])
        .max_operations(most)
        .enqueue(move |queue, value| {
            let (values, used, capacity) = &mut *queue.lock().unwrap();
            assert!(used.insert(value) && (1..=most as u64).contains(&value));
            (values.len() < *capacity)
                .then(|| values.push_back(value))
                .is_some()
        })
        .dequeue(|queue| queue.lock().unwrap().0.pop_front());
    stress(queue).assert_valid();
    assert_eq!(*seen.lock().unwrap(), HashSet::from([1, 3]));
}

#[test]
fn sequential_consistency_records_no_times_and_is_judged_over_all_objects() {
    // Each thread writes its own register, and never sees the other's write.
    let isolated = || {
        Subject::new("register", |_| ())
            .role(2..=2, |_, _| ())
            .consistency(Consistency::Sequential)
            .operation(
                "write",
                |draw| (Object(draw.thread()), draw.fresh()),
                |(), _| (),
            )
            .then(
                "read",
                |draw| (Object(1 - draw.thread()), ()),
                |(), _| None::<u64>,
            )
    };
    let run = stress(isolated());
    assert_eq!(run.verdict(), Verdict::Invalid);
    assert!(run.history().iter().all(|op| op.return_time() == Some(0)));
    let queue = settings()
        .operations(300)
        .consistency(Consistency::Sequential);
    queue.run(locked_queue()).unwrap().assert_valid();
}

#[test]
fn a_counterexample_is_shown_with_the_operations_that_ran_beside_it() {
    let blind = Subject::new("kv", |_| Rendezvous::default())
        .put(|_, _, _| ())
        .get(|both, _| Some(99).inspect(|_| both.meet()))
        .operation("write", |_| [5, 6], |both, _| both.meet())
        .script(Script::new().thread(["get 1"]).thread(["write"]));
    let text = stress(blind).to_string();
    let (_, beside) = text.split_once("Running beside these").expect(&text);
    assert!(beside.contains("thread 1  write(5, 6)"), "{text}");
}
