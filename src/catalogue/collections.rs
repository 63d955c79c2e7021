//! The stacks, queues, lists and skip list, and their broken twins.

use linpoint_harness::{AnySubject, Ends, Subject};
use linpoint_structures::sync::Mode;
use linpoint_structures::{self as correct, broken, skip_map, spsc};

use super::{Entry, entry};

#[rustfmt::skip]
pub(super) const ENTRIES: &[Entry] = &[
    entry!("treiber-stack",       treiber_stack,       Stack, LockFree, Correct),
    entry!("elimination-stack",   elimination_stack,   Stack, LockFree, Correct),
    entry!("arena-stack",         arena_stack,         Stack, LockFree, Correct),
    entry!("aba-stack",           aba_stack,           Stack, LockFree, Broken),
    entry!("store-stack",         store_stack,         Stack, LockFree, Broken),
    entry!("ms-queue",            ms_queue,            Queue, LockFree, Correct),
    entry!("segment-queue",       segment_queue,       Queue, LockFree, Correct),
    entry!("ring-queue",          ring_queue,          Queue, Blocking, Correct),
    entry!("spsc-ring",           spsc_ring,           Queue, WaitFree, Correct),
    entry!("herlihy-wing-queue",  herlihy_wing_queue,  Queue, LockFree, Correct),
    entry!("aba-queue",           aba_queue,           Queue, LockFree, Broken),
    entry!("one-scan-queue",      one_scan_queue,      Queue, LockFree, Broken),
    entry!("harris-list",         harris_list,         List,  LockFree, Correct),
    entry!("hand-over-hand-list", hand_over_hand_list, List,  Blocking, Correct),
    entry!("skip-list",           skip_list,           List,  LockFree, Correct),
    entry!("unmarked-list",       unmarked_list,       List,  LockFree, Broken),
    entry!("early-load-list",     early_load_list,     List,  Blocking, Broken),
];

/// Small enough to be full often, and not all powers of two.
const CAPACITIES: [usize; 5] = [1, 2, 3, 4, 8];
/// A dequeue that scans every slot used so far makes a long round quadratic.
const SCANNED_ROUND: usize = 256;

/// Defines the subject of a type whose methods are `push` and `pop`.
macro_rules! push_and_pop {
    ($($name:ident: $model:literal, $add:ident, $take:ident, $build:expr $(, $set:ident($to:expr))?;)*) => {$(
        fn $name<M: Mode>() -> AnySubject {
            Subject::new($model, $build)
                $(.$set($to))?
                .$add(|collection, value| collection.push(value))
                .$take(|collection| collection.pop())
                .into()
        }
    )*};
}

push_and_pop! {
    treiber_stack: "stack", push, pop, |_| correct::TreiberStack::<u64, M>::default();
    elimination_stack: "stack", push, pop, |_| correct::EliminationStack::<u64, M>::default();
    arena_stack: "stack", push, pop,
        |shape| correct::ArenaStack::<u64, M>::in_mode(shape.capacity), capacities(CAPACITIES);
    aba_stack: "stack", push, pop, |_| broken::AbaStack::<M>::default();
    store_stack: "stack", push, pop, |_| broken::StoreStack::<M>::default();
    ms_queue: "queue", enqueue, dequeue, |_| correct::MsQueue::<u64, M>::default();
    segment_queue: "queue", enqueue, dequeue, |_| correct::SegmentQueue::<u64, M>::default();
    ring_queue: "queue", enqueue, dequeue,
        |shape| correct::RingQueue::<u64, M>::in_mode(shape.capacity), capacities(CAPACITIES);
    aba_queue: "queue", enqueue, dequeue, |_| broken::AbaQueue::<M>::default();
    one_scan_queue: "queue", enqueue, dequeue,
        |_| broken::OneScanQueue::<M>::default(), max_operations(SCANNED_ROUND);
}

fn herlihy_wing_queue<M: Mode>() -> AnySubject {
    Subject::new("queue", |shape| {
        correct::HerlihyWingQueue::<u64, M>::in_mode(shape.operations.max(1))
    })
    .max_operations(SCANNED_ROUND)
    .enqueue(|queue, value| queue.push(value).expect("each operation has a slot"))
    .dequeue(|queue| queue.pop())
    .into()
}

fn spsc_ring<M: Mode>() -> AnySubject {
    Subject::new("queue", |shape| {
        Ends::from(spsc::ring_in_mode::<u64, M>(shape.capacity))
    })
    .capacities(CAPACITIES)
    .role(1..=1, |ends, _| ends.take_first())
    .enqueue(|producer, value| producer.push(value))
    .role(1..=1, |ends, _| ends.take_second())
    .dequeue(|consumer| consumer.pop())
    .into()
}

/// Defines the subject of a set, whose `remove` and `contains` take the key as `$key` gives it.
macro_rules! sets {
    ($($name:ident: $set:ty, |$k:ident| $key:expr;)*) => {$(
        fn $name<M: Mode>() -> AnySubject {
            Subject::new("set", |_| <$set>::default())
                .insert(|set, key| set.insert(key))
                .remove(|set, $k| set.remove($key))
                .contains(|set, $k| set.contains($key))
                .into()
        }
    )*};
}

sets! {
    harris_list: correct::HarrisList<u64, M>, |key| &key;
    hand_over_hand_list: correct::HandOverHandList<u64, M>, |key| &key;
    unmarked_list: broken::UnmarkedList<M>, |key| key;
    early_load_list: broken::EarlyLoadList<M>, |key| key;
}

fn skip_list<M: Mode>() -> AnySubject {
    let value = |entry: skip_map::Entry<'_, u64, u64, M>| *entry.value();
    Subject::new("kv", |_| correct::SkipMap::<u64, u64, M>::default())
        .replace(move |map, key, new| map.insert(key, new).map(value))
        .get_or_insert(move |map, key, new| value(map.get_or_insert(key, new)))
        .remove(move |map, key| map.remove(&key).map(value))
        .get(move |map, key| map.get(&key).map(value))
        .into()
}
