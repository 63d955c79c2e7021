//! An ordinary queue, bounded queue, stack, set and map, each of which passes.
//!
//! In a project of your own, each function is a `#[test]`.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Mutex, RwLock};

use crossbeam_queue::{ArrayQueue, SegQueue};
use linpoint::Subject;

fn queue() {
    Subject::new("queue", |_| SegQueue::new())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .stress();
}

fn bounded_queue() {
    Subject::new("queue", |shape| ArrayQueue::new(shape.capacity))
        .capacities([1, 2, 4])
        .enqueue(|queue, value| queue.push(value).is_ok())
        .dequeue(|queue| queue.pop())
        .stress();
}

fn stack() {
    Subject::new("stack", |_| Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().unwrap().push(value))
        .pop(|stack| stack.lock().unwrap().pop())
        .stress();
}

fn set() {
    Subject::new("set", |_| RwLock::new(BTreeSet::new()))
        .insert(|set, key| set.write().unwrap().insert(key))
        .remove(|set, key| set.write().unwrap().remove(&key))
        .contains(|set, key| set.read().unwrap().contains(&key))
        .stress();
}

fn map() {
    Subject::new("kv", |_| Mutex::new(HashMap::new()))
        .put(|map, key, value| map.lock().unwrap().insert(key, value))
        .get(|map, key| map.lock().unwrap().get(&key).copied())
        .remove(|map, key| map.lock().unwrap().remove(&key))
        .stress();
}

fn main() {
    queue();
    bounded_queue();
    stack();
    set();
    map();
    println!("All five are linearizable.");
}
