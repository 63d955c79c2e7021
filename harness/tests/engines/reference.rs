//! A plain value as the spec, and the other ways to ask: a script, a size, an invariant.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use linpoint_harness::{Draw, Explore, Script, Stress, Subject, Verdict};

use crate::stress::locked_queue;

fn alone() -> Stress {
    Stress::new().seed(1).threads(1).operations(2_000)
}

#[test]
fn a_wrong_result_is_shown_in_the_users_own_terms() {
    let map = Subject::with_reference(|_| BTreeMap::new(), |_| Mutex::new(BTreeMap::new()))
        .compare(
            "insert",
            |_| (7, "seven".to_owned()),
            |map, (key, name)| {
                map.lock()
                    .unwrap()
                    .insert(key, name)
                    .ok_or("new")
                    .and(Err("new"))
            },
            |map, (key, name)| map.insert(key, name).ok_or("new"),
        );
    let text = alone().run(map).unwrap().to_string();
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    let sentence = r#"insert(7, "seven") returned Err("new"), but at that point it could only return Ok("seven")"#;
    assert!(words.contains(sentence), "{text}");
    assert!(!text.contains('\\'), "{text}");
}

#[test]
fn a_race_against_a_reference_is_found_and_shrunk() {
    let counter = Subject::with_reference(|_| 0, |_| shuttle::sync::Mutex::new(0)).compare(
        "next",
        |_| (),
        |count, ()| {
            let next = *count.lock().unwrap() + 1;
            *count.lock().unwrap() = next;
            next
        },
        |count, ()| {
            *count += 1;
            *count
        },
    );
    let run = Explore::new().seed(1).run(counter).unwrap();
    assert_eq!((run.verdict(), run.history().len()), (Verdict::Invalid, 2));
}

#[test]
fn rounds_on_a_queue_with_a_length_are_all_decided() {
    let queue = Subject::with_reference(|_| VecDeque::new(), |_| Mutex::new(VecDeque::new()))
        .compare(
            "push",
            Draw::fresh,
            |it, n| it.lock().unwrap().push_back(n),
            VecDeque::push_back,
        )
        .compare(
            "pop",
            |_| (),
            |it, ()| it.lock().unwrap().pop_front(),
            |it, ()| it.pop_front(),
        )
        .compare(
            "len",
            |_| (),
            |it, ()| it.lock().unwrap().len(),
            |it, ()| it.len(),
        );
    let run = Stress::new().seed(1).operations(6_000).run(queue).unwrap();
    assert_eq!(
        (run.verdict(), run.operations()),
        (Verdict::Valid, 6_000),
        "{run}"
    );
}

#[test]
fn by_default_the_threads_vary_and_some_rounds_are_tiny() {
    let shapes = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&shapes);
    let subject =
        Subject::new("counter", move |shape| seen.lock().unwrap().push(shape)).read(|_| 0);
    let run = Stress::new()
        .seed(1)
        .operations(20_000)
        .run(subject)
        .unwrap();
    assert_eq!(run.verdict(), Verdict::Valid);
    let shapes = shapes.lock().unwrap();
    for threads in [2, 3, 4, 8] {
        let is_tiny = |shape: &&linpoint_harness::Shape| shape.operations <= 2 * threads;
        assert!(
            shapes
                .iter()
                .filter(is_tiny)
                .any(|it| it.threads == threads),
            "{threads}"
        );
    }
}

#[test]
fn keys_sometimes_go_beyond_a_hundred_unless_they_are_limited() {
    let largest = |limit: Option<u32>| {
        let largest = Arc::new(AtomicU64::new(0));
        let seen = Arc::clone(&largest);
        let map = Subject::new("kv", |_| ()).get(move |_, key| {
            seen.fetch_max(key, SeqCst);
            None::<u64>
        });
        let map = limit.into_iter().fold(map, Subject::keys);
        assert_eq!(
            alone().operations(60_000).run(map).unwrap().verdict(),
            Verdict::Valid
        );
        largest.load(SeqCst)
    };
    assert!(largest(None) > 100);
    assert_eq!(largest(Some(5)), 4);
}

#[test]
fn a_script_is_run_as_it_is_written() {
    let script = Script::new()
        .first(["put 3"])
        .thread(["get 3", "get 4"])
        .last(["put"]);
    let map = Subject::new("kv", |_| Mutex::new(BTreeMap::new()))
        .put(|map, key, value| _ = map.lock().unwrap().insert(key, value))
        .get(|map, key| map.lock().unwrap().get(&key).copied())
        .script(script);
    let run = alone().run(map).unwrap();
    let call = |op: linpoint_histories::Operation<'_>| {
        format!("{} {}", op.name(), op.key().unwrap().as_int().unwrap())
    };
    let calls: Vec<_> = run.history().iter().map(call).collect();
    assert_eq!(calls, ["put 3", "get 3", "get 4", "put 0"]);
}

#[test]
fn each_thread_makes_as_many_calls_as_it_is_told() {
    let fewest = Arc::new(AtomicUsize::new(usize::MAX));
    let seen = Arc::clone(&fewest);
    let subject = Subject::new("counter", move |shape| {
        _ = seen.fetch_min(shape.operations, SeqCst)
    })
    .read(|_| 0)
    .calls_per_thread(400..=400);
    let settings = Stress::new()
        .seed(1)
        .threads(2)
        .duration(std::time::Duration::from_millis(1));
    assert_eq!(settings.run(subject).unwrap().verdict(), Verdict::Valid);
    assert!((800..=804).contains(&fewest.load(SeqCst)), "{fewest:?}");
}

#[test]
fn a_broken_invariant_fails_the_round_that_broke_it() {
    let grows = Subject::new("stack", |_| Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .invariant(|stack| assert!(stack.lock().unwrap().len() < 3, "too many"));
    let run = alone().run(grows).unwrap();
    assert_eq!(run.verdict(), Verdict::Panicked);
    assert!(
        run.to_string().contains("too many") && run.history().len() >= 3,
        "{run}"
    );
    let kept = locked_queue().invariant(|queue| assert!(!queue.is_poisoned()));
    assert_eq!(
        alone().threads(3).run(kept).unwrap().verdict(),
        Verdict::Valid
    );
}
