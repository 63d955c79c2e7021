//! Subjects on which any alarm is false.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, RwLock, mpsc};

use linpoint::{AnySubject, Ends, Subject};
use pollster::block_on;

use crate::textbook::Peterson;

crate::cases! {
    std_mutex: Valid,
    std_rw_lock: Valid,
    std_condvar: Valid,
    std_mpsc: Valid,
    std_sync_channel: Valid,
    parking_lot_mutex: Valid,
    parking_lot_rw_lock: Valid,
    parking_lot_condvar: Valid,
    seg_queue: Valid,
    crossbeam_deque: Valid,
    dashmap: Valid,
    flume: Valid,
    tokio_mpsc: Valid,
    tokio_semaphore: Valid,
    async_channel: Valid,
    peterson_seq_cst: Valid,
}

pub fn std_mutex() -> AnySubject {
    Subject::new("queue", |_| Mutex::new(VecDeque::new()))
        .enqueue(|queue, value| queue.lock().unwrap().push_back(value))
        .dequeue(|queue| queue.lock().unwrap().pop_front())
        .into()
}

pub fn std_rw_lock() -> AnySubject {
    Subject::new("kv", |_| RwLock::new(std::collections::HashMap::new()))
        .replace(|map, key, value| map.write().unwrap().insert(key, value))
        .get(|map, key| map.read().unwrap().get(&key).copied())
        .into()
}

pub fn std_condvar() -> AnySubject {
    Subject::new("blocking-queue", |_| {
        (Mutex::new(VecDeque::new()), Condvar::new())
    })
    .enqueue(|queue, value| {
        queue.0.lock().unwrap().push_back(value);
        queue.1.notify_one();
    })
    .dequeue(|queue| {
        let values = queue
            .1
            .wait_while(queue.0.lock().unwrap(), |values| values.is_empty());
        values.unwrap().pop_front()
    })
    .into()
}

pub fn std_mpsc() -> AnySubject {
    Subject::new("blocking-queue", |_| Ends::from(mpsc::channel()))
        .role(1.., |ends, _| ends.clone_first())
        .enqueue(|sender, value| sender.send(value).unwrap())
        .role(1..=1, |ends, _| ends.take_second())
        .dequeue(|receiver| receiver.recv().unwrap())
        .into()
}

pub fn std_sync_channel() -> AnySubject {
    Subject::new("blocking-queue", |shape| {
        Ends::from(mpsc::sync_channel(shape.capacity))
    })
    .capacities([1, 2, 4])
    .role(1.., |ends, _| ends.clone_first())
    .enqueue(|sender, value| sender.send(value).unwrap())
    .role(1..=1, |ends, _| ends.take_second())
    .dequeue(|receiver| receiver.recv().unwrap())
    .into()
}

pub fn parking_lot_mutex() -> AnySubject {
    Subject::new("stack", |_| parking_lot::Mutex::new(Vec::new()))
        .push(|stack, value| stack.lock().push(value))
        .pop(|stack| stack.lock().pop())
        .into()
}

pub fn parking_lot_rw_lock() -> AnySubject {
    Subject::new("register", |_| parking_lot::RwLock::new(None))
        .write(|lock, value| *lock.write() = Some(value))
        .read(|lock| *lock.read())
        .into()
}

pub fn parking_lot_condvar() -> AnySubject {
    use parking_lot::{Condvar, Mutex};
    Subject::new("blocking-queue", |_| {
        (Mutex::new(VecDeque::new()), Condvar::new())
    })
    .enqueue(|queue, value| {
        queue.0.lock().push_back(value);
        queue.1.notify_one();
    })
    .dequeue(|queue| {
        let mut values = queue.0.lock();
        queue.1.wait_while(&mut values, |values| values.is_empty());
        values.pop_front()
    })
    .into()
}

pub fn seg_queue() -> AnySubject {
    Subject::new("queue", |_| crossbeam_queue::SegQueue::new())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .into()
}

pub fn crossbeam_deque() -> AnySubject {
    let build = |_| {
        let worker = crossbeam_deque::Worker::new_lifo();
        let stealer = worker.stealer();
        Ends::from((worker, stealer))
    };
    Subject::new("unordered-queue", build)
        .role(1..=1, |ends, _| ends.take_first())
        .enqueue(|worker, value| worker.push(value))
        .dequeue(|worker| worker.pop())
        .role(1.., |ends, _| ends.clone_second())
        .dequeue(|stealer| {
            std::iter::repeat_with(|| stealer.steal())
                .find(|steal| !steal.is_retry())?
                .success()
        })
        .into()
}

pub fn dashmap() -> AnySubject {
    Subject::new("kv", |_| dashmap::DashMap::new())
        .replace(|map, key, value| map.insert(key, value))
        .get(|map, key| map.get(&key).map(|entry| *entry))
        .remove(|map, key| map.remove(&key).map(|entry| entry.1))
        .into()
}

pub fn flume() -> AnySubject {
    Subject::new("blocking-queue", |shape| flume::bounded(shape.capacity))
        .capacities([1, 2, 4])
        .enqueue(|channel, value| channel.0.send(value).unwrap())
        .dequeue(|channel| channel.1.recv().unwrap())
        .into()
}

pub fn tokio_mpsc() -> AnySubject {
    Subject::new("blocking-queue", |_| {
        Ends::from(tokio::sync::mpsc::unbounded_channel())
    })
    .role(1.., |ends, _| ends.clone_first())
    .enqueue(|sender, value| sender.send(value).unwrap())
    .role(1..=1, |ends, _| ends.take_second())
    .dequeue(|receiver| receiver.blocking_recv())
    .into()
}

pub fn tokio_semaphore() -> AnySubject {
    Subject::new("semaphore", |shape| {
        tokio::sync::Semaphore::new(shape.capacity)
    })
    .capacities([1, 2])
    .operation(
        "acquire",
        |_| (),
        |permits, ()| block_on(permits.acquire()).unwrap().forget(),
    )
    .then("release", |_| (), |permits, ()| permits.add_permits(1))
    .into()
}

/// Its fences are written in assembly.
pub fn async_channel() -> AnySubject {
    Subject::new("blocking-queue", |shape| {
        async_channel::bounded(shape.capacity)
    })
    .capacities([1, 2, 4])
    .enqueue(|channel, value| channel.0.send_blocking(value).unwrap())
    .dequeue(|channel| channel.1.recv_blocking().unwrap())
    .into()
}

pub fn peterson_seq_cst() -> AnySubject {
    Peterson::<true>::subject()
}
