//! Published crates with known bugs. The examples `skiplist_bug` and `heapless_bug` explain them.

use crossbeam_skiplist::SkipMap;
use linpoint::{AnySubject, Subject};

pub(crate) fn skiplist() -> AnySubject {
    Subject::new("kv", |_| SkipMap::new())
        .put(|map, key, value| drop(map.insert(key, value)))
        .get(|map, key| map.get(&key).map(|entry| *entry.value()))
        .into()
}

pub(crate) fn heapless() -> AnySubject {
    Subject::new("queue", |_| heapless::mpmc::Queue::<u8, 4>::new())
        .capacities([4])
        .max_operations(u8::MAX.into())
        .enqueue(|queue, value| queue.enqueue(value as u8))
        .dequeue(|queue| queue.dequeue())
        .into()
}
