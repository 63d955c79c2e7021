//! The skip list as a whole. The catalogue's `kv` model takes each key by itself, and so cannot
//! judge the operations that depend on the order of keys.

use std::collections::BTreeMap;

use linpoint::structures::skip_map::{Entry, SkipMap};
use linpoint::structures::sync::{Mode, Native};
use linpoint::{AnySubject, Draw, Explore, Jitter, Stress, Subject, Traced, Verdict};

/// No two entries have the same value.
fn value<M: Mode>(entry: Option<Entry<'_, u64, u64, M>>) -> Option<u64> {
    entry.map(|entry| *entry.value())
}

/// With `claims` false, a pop is a `first` and then a `remove`, as in most skip lists.
fn subject<M: Mode>(claims: bool) -> AnySubject {
    let key = |draw: &mut Draw| draw.below(3);
    let entry = |draw: &mut Draw| (draw.below(3), draw.fresh());
    Subject::with_reference(
        |_| BTreeMap::<u64, u64>::new(),
        |_| SkipMap::<u64, u64, M>::default(),
    )
    .compare(
        "insert",
        entry,
        |map, (key, new)| value(map.insert(key, new)),
        |map, (key, new)| map.insert(key, new),
    )
    .compare(
        "get-or-insert",
        entry,
        |map, (key, new)| *map.get_or_insert(key, new).value(),
        |map, (key, new)| *map.entry(key).or_insert(new),
    )
    .compare(
        "remove",
        key,
        |map, key| value(map.remove(&key)),
        |map, key| map.remove(&key),
    )
    .compare(
        "get",
        key,
        |map, key| value(map.get(&key)),
        |map, key| map.get(&key).copied(),
    )
    .compare(
        "first",
        |_| (),
        |map, ()| value(map.first()),
        |map, ()| map.values().next().copied(),
    )
    .compare(
        "pop-first",
        |_| (),
        move |map, ()| match claims {
            true => value(map.pop_first()),
            false => value(map.iter().find_map(|first| map.remove(first.key()))),
        },
        |map, ()| map.pop_first().map(|entry| entry.1),
    )
    .compare(
        "first-from",
        key,
        |map, key| value(map.range(key..).next()),
        |map, key| map.range(key..).next().map(|entry| *entry.1),
    )
    .into()
}

#[test]
fn the_skip_list_is_a_sorted_map_on_real_threads() {
    for threads in [2, 4] {
        let settings = Stress::new().seed(1).operations(20_000).threads(threads);
        let subject = subject::<Native>(true).with_jitter(subject::<Jitter>(true));
        let run = settings.run(subject).unwrap();
        assert_eq!(run.verdict(), Verdict::Valid, "{run}");
    }
}

#[test]
fn the_skip_list_survives_the_search_that_finds_a_pop_without_a_claim() {
    let search = |claims, schedules| {
        let settings = Explore::new().seed(1).lock_free(true).schedules(schedules);
        settings.run(subject::<Traced>(claims)).unwrap()
    };
    let found = search(false, 50_000);
    assert_eq!(found.verdict(), Verdict::Invalid);
    let run = search(true, 10_000.max(2 * found.rounds()));
    assert_eq!(run.verdict(), Verdict::Valid, "{run}");
}
