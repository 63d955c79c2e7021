//! An example of each way to describe a structure, on a published crate. Any alarm is false, under
//! `explore` and under `stress`.

use std::collections::{HashMap, VecDeque};
use std::iter::repeat_with;
use std::sync::mpsc;
use std::time::Duration;

use crossbeam_deque::{Stealer, Worker};
use crossbeam_queue::{ArrayQueue, SegQueue};
use dashmap::DashMap;
use linpoint::{AnySubject, Draw, Ends, Holder, Script, Spec, Subject, Tracked, Transfer};

crate::cases! {
    reference_map: Valid,
    reference_with_strings: Valid,
    reference_that_waits: Valid,
    own_spec_that_waits: Valid,
    channel_of_any_capacity: Valid,
    channel_with_reasons: Valid,
    channel_that_is_async: Valid,
    channel_with_batches: Valid,
    work_stealing: Valid,
    queue_with_a_size: Valid,
    map_with_old_values: Valid,
    register_with_swap: Valid,
    try_locks_with_guards: Valid,
    several_permits: Valid,
    cancelled_lock: Valid,
    spurious_failures: Valid,
    inexact_iteration: Valid,
    written_by_hand: Valid,
    sized_with_an_invariant: Valid,
    tracked_values: Valid,
    test_body: Valid,
}

const BRIEF: Duration = Duration::from_micros(20);

#[rustfmt::skip]
pub fn reference_map() -> AnySubject {
    let pair = |draw: &mut Draw| (draw.key(), draw.fresh());
    Subject::with_reference(|_| HashMap::new(), |_| DashMap::new())
        .compare("insert", pair, |map, (k, v)| map.insert(k, v), |it, (k, v)| it.insert(k, v))
        .compare("remove", Draw::key, |map, k| map.remove(&k).map(|e| e.1), |it, k| it.remove(&k))
        .compare("get", Draw::key, |map, k| map.get(&k).map(|e| *e), |it, k| it.get(&k).copied())
        .compare("or_insert", pair, |map, (k, v)| *map.entry(k).or_insert(v), |it, (k, v)| *it.entry(k).or_insert(v))
        .into()
}

pub fn reference_with_strings() -> AnySubject {
    Subject::with_reference(
        |shape| (VecDeque::new(), shape.capacity),
        |shape| ArrayQueue::new(shape.capacity),
    )
    .capacities([1, 3, 64])
    .compare(
        "push",
        |draw| format!("job {}", draw.fresh()),
        |queue, job| queue.push(job),
        |(jobs, room), job| match jobs.len() < *room {
            true => {
                jobs.push_back(job);
                Ok(())
            }
            false => Err(job),
        },
    )
    .compare("pop", |_| (), |it, ()| it.pop(), |it, ()| it.0.pop_front())
    .compare("len", |_| (), |it, ()| it.len(), |it, ()| it.0.len())
    .into()
}

pub fn reference_that_waits() -> AnySubject {
    Subject::with_reference(|_| VecDeque::new(), |_| flume::unbounded())
        .compare(
            "send",
            Draw::fresh,
            |channel, value| channel.0.send(value).unwrap(),
            VecDeque::push_back,
        )
        .compare_blocking(
            "recv",
            |_| (),
            |channel, ()| channel.1.recv().unwrap(),
            |values, ()| values.pop_front(),
        )
        .into()
}

struct Pipe;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Use {
    Send(u64),
    Recv,
}

impl Spec for Pipe {
    type State = VecDeque<u64>;
    type Op = Use;
    type Ret = Option<u64>;

    fn init(&self) -> Self::State {
        VecDeque::new()
    }

    fn step(&self, values: &mut Self::State, op: &Use) -> Option<u64> {
        let Use::Send(value) = *op else {
            return values.pop_front();
        };
        values.push_back(value);
        None
    }

    fn blocks(&self, values: &Self::State, op: &Use) -> bool {
        values.len() == if *op == Use::Recv { 0 } else { 2 }
    }
}

pub fn own_spec_that_waits() -> AnySubject {
    let draw = |draw: &mut Draw| match draw.below(2) {
        0 => Use::Send(draw.fresh()),
        _ => Use::Recv,
    };
    Subject::with_spec(Pipe, |_| flume::bounded(2))
        .apply(draw, |channel, op| match op {
            Use::Send(value) => channel.0.send(value).ok().and(None),
            Use::Recv => channel.1.recv().ok(),
        })
        .into()
}

pub fn channel_of_any_capacity() -> AnySubject {
    Subject::new("channel", |shape| {
        Ends::from(crossbeam_channel::bounded(shape.capacity))
    })
    .capacities([0, 1, 2])
    .senders(1..)
    .send(|sender, value| sender.send(value))
    .try_send(|sender, value| sender.try_send(value))
    .try_send(|sender, value| sender.send_timeout(value, BRIEF))
    .receivers(1..)
    .recv(|receiver| receiver.recv().ok())
    .try_recv(|receiver| receiver.try_recv().ok())
    .try_recv(|receiver| receiver.recv_timeout(BRIEF).ok())
    .into()
}

pub fn channel_with_reasons() -> AnySubject {
    Subject::new("channel", |shape| {
        Ends::from(mpsc::sync_channel(shape.capacity))
    })
    .capacities([0, 1, 2])
    .senders(1..)
    .try_send(|sender, value| match sender.try_send(value) {
        Ok(()) => Transfer::Sent,
        Err(mpsc::TrySendError::Full(_)) => Transfer::Full,
        Err(mpsc::TrySendError::Disconnected(_)) => Transfer::Disconnected,
    })
    .send(|sender, value| sender.send(value))
    .receiver()
    .try_recv(|receiver| match receiver.try_recv() {
        Ok(value) => Transfer::Received(value),
        Err(mpsc::TryRecvError::Empty) => Transfer::Empty,
        Err(mpsc::TryRecvError::Disconnected) => Transfer::Disconnected,
    })
    .into()
}

pub fn channel_that_is_async() -> AnySubject {
    Subject::new("channel", |shape| {
        Ends::from(async_channel::bounded(shape.capacity))
    })
    .capacities([1, 2])
    .senders(1..)
    .send_async(async |sender, value| sender.send(value).await)
    .cancellable()
    .receivers(1..)
    .recv_async(async |receiver| receiver.recv().await.ok())
    .cancel_safe()
    .into()
}

pub fn channel_with_batches() -> AnySubject {
    Subject::new("channel", |_| {
        Ends::from(tokio::sync::mpsc::unbounded_channel())
    })
    .senders(1..)
    .send(|sender, value| sender.send(value))
    .receiver()
    .operation_async(
        "recv-many",
        |draw| 1 + draw.below(3),
        async |receiver, most| {
            let mut batch = Vec::new();
            receiver.recv_many(&mut batch, most as usize).await;
            batch
        },
    )
    .cancel_safe()
    .into()
}

fn steal(stealer: &Stealer<u64>) -> Option<u64> {
    let decided = repeat_with(|| stealer.steal()).find(|steal| !steal.is_retry());
    decided?.success()
}

pub fn work_stealing() -> AnySubject {
    let build = |_| {
        let worker = Worker::new_lifo();
        let stealer = worker.stealer();
        Ends::from((worker, stealer))
    };
    Subject::new("deque", build)
        .role(1..=1, |ends, _| ends.take_first())
        .push(|worker, value| worker.push(value))
        .pop(|worker| worker.pop())
        .len(|worker| worker.len())
        .inexact()
        .role(1.., |ends, _| ends.clone_second())
        .steal(|stealer| steal(stealer))
        .into()
}

pub fn queue_with_a_size() -> AnySubject {
    Subject::new("queue", |_| SegQueue::new())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .len(|queue| queue.len())
        .is_empty(|queue| queue.is_empty())
        .into()
}

pub fn map_with_old_values() -> AnySubject {
    Subject::new("kv", |_| DashMap::new())
        .replace(|map, key, value| map.insert(key, value))
        .get_or_insert(|map, key, value| *map.entry(key).or_insert(value))
        .compare_and_swap(|map, key, old, new| {
            let entry = map.get_mut(&key).filter(|entry| **entry == old);
            entry.map(|mut entry| *entry = new).is_some()
        })
        .remove(|map, key| map.remove(&key).map(|entry| entry.1))
        .into()
}

pub fn register_with_swap() -> AnySubject {
    Subject::new("register", |_| parking_lot::RwLock::new(None))
        .swap(|lock, value| lock.write().replace(value))
        .read(|lock| *lock.read())
        .into()
}

#[rustfmt::skip]
pub fn try_locks_with_guards() -> AnySubject {
    Subject::new("rw-lock", |_| parking_lot::RwLock::new(()))
        .role(1.., |lock, _| Holder::new(lock))
        .operation("write-lock", |_| (), |it, ()| it.hold(|lock| Box::new(lock.write())))
        .then("write-unlock", |_| (), |it, ()| it.release())
        .operation("try-read-lock", |_| (), |it, ()| it.try_hold(|lock| Some(Box::new(lock.try_read()?))))
        .spurious()
        .then("read-unlock", |_| (), |it, ()| it.release())
        .into()
}

#[rustfmt::skip]
pub fn several_permits() -> AnySubject {
    let permits = |draw: &mut Draw| 1 + draw.below(2);
    Subject::new("semaphore", |shape| tokio::sync::Semaphore::new(shape.capacity))
        .capacities([1, 2, 3])
        .operation_async("acquire", permits, async |it, n| it.acquire_many(n as u32).await.unwrap().forget())
        .then("release", permits, |it, n| it.add_permits(n as usize))
        .operation("try-acquire", permits, |it, n| it.try_acquire_many(n as u32).map(|held| held.forget()))
        .spurious()
        .then("release", permits, |it, n| it.add_permits(n as usize))
        .into()
}

#[rustfmt::skip]
pub fn cancelled_lock() -> AnySubject {
    Subject::new("mutex", |_| tokio::sync::Mutex::new(()))
        .role(1.., |lock, _| Holder::new(lock))
        .operation_async("acquire", |_| (), async |it, ()| it.hold_async(async |lock| Box::new(lock.lock().await) as _).await)
        .cancel_safe()
        .then("release", |_| (), |it, ()| it.release())
        .into()
}

/// The queue whose "empty" and "full" are not linearizable does keep this weaker promise.
pub fn spurious_failures() -> AnySubject {
    Subject::new("queue", |_| heapless::mpmc::Queue::<u8, 4>::new())
        .capacities([4])
        .max_operations(100)
        .enqueue(|queue, value| queue.enqueue(value as u8))
        .spurious()
        .dequeue(|queue| queue.dequeue())
        .spurious()
        .into()
}

#[rustfmt::skip]
pub fn inexact_iteration() -> AnySubject {
    Subject::with_reference(|_| HashMap::new(), |_| DashMap::with_shard_amount(2))
        .compare("insert", Draw::key, |map, k| map.insert(k, k), |it, k| it.insert(k, k))
        .compare("remove", Draw::key, |map, k| map.remove(&k).is_some(), |it, k| it.remove(&k).is_some())
        .compare("iter", |_| (), |map, ()| map.iter().map(|e| (*e.key(), *e)).collect(), |it, ()| it.clone())
        .inexact()
        .into()
}

pub fn written_by_hand() -> AnySubject {
    let script = Script::new()
        .first(["replace 1"])
        .thread(["replace 1", "replace 2"])
        .thread(["get 1", "get 2"])
        .last(["get 1"]);
    Subject::new("kv", |_| DashMap::new())
        .replace(|map, key, value| map.insert(key, value))
        .get(|map, key| map.get(&key).map(|entry| *entry))
        .script(script)
        .into()
}

pub fn sized_with_an_invariant() -> AnySubject {
    Subject::new("queue", |_| SegQueue::new())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop())
        .calls_per_thread(5..=8)
        .invariant(|queue| assert_eq!(queue.is_empty(), queue.pop().is_none()))
        .into()
}

pub fn tracked_values() -> AnySubject {
    Subject::new("channel", |_| Ends::from(flume::unbounded()))
        .senders(1..)
        .send(|sender, value| sender.send(Tracked::new(value)))
        .receivers(1..)
        .try_recv(|receiver| Some(receiver.try_recv().ok()?.value()))
        .into()
}

pub fn test_body() -> AnySubject {
    AnySubject::body(|| {
        let (sender, receiver) = flume::bounded(1);
        let producer = std::thread::spawn(move || (1..=3).try_for_each(|n| sender.send(n)));
        assert_eq!(receiver.iter().collect::<Vec<_>>(), [1, 2, 3]);
        producer.join().unwrap().unwrap();
    })
}
