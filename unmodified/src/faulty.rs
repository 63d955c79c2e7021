//! Subjects with known bugs. No description says more than what the structure is for.

use std::sync::Mutex;

use linpoint::{AnySubject, Ends, Spec, Subject};
use pollster::block_on;

use crate::textbook::{Peterson, TreiberStack};

crate::cases! {
    crossbeam_skiplist_0_1_3: Invalid,
    heapless_0_9_1: Invalid,
    tokio_0_2_25: Invalid,
    event_listener_2_3_2: Stuck,
    flume_0_10_14: Invalid,
    flume_0_11_1: Stuck,
    lock_order: Stuck,
    treiber_stack: UseAfterFree,
    spin_0_5_1: DataRace,
    crossbeam_channel_0_5_14: DoubleFree,
    peterson_release_acquire: WeakOrdering,
}

/// Bugs that the default settings miss.
pub mod missed {
    use super::crossbeam_deque_0_7_3;

    crate::cases! {
        crossbeam_deque_0_7_3: DoubleFree,
    }
}

/// `get` misses a key while `insert` replaces it.
pub fn crossbeam_skiplist_0_1_3() -> AnySubject {
    Subject::new("kv", |_| crossbeam_skiplist::SkipMap::new())
        .put(|map, key, value| drop(map.insert(key, value)))
        .get(|map, key| map.get(&key).map(|entry| *entry.value()))
        .into()
}

/// A queue with values answers "empty", and one with room "full".
pub fn heapless_0_9_1() -> AnySubject {
    Subject::new("queue", |_| heapless::mpmc::Queue::<u8, 4>::new())
        .capacities([4])
        .max_operations(u8::MAX.into())
        .enqueue(|queue, value| queue.enqueue(value as u8))
        .dequeue(|queue| queue.dequeue())
        .into()
}

/// `try_recv` is empty after a completed send.
pub fn tokio_0_2_25() -> AnySubject {
    Subject::new("queue", |_| {
        Ends::from(tokio_02::sync::mpsc::unbounded_channel())
    })
    .senders(1..)
    .enqueue(|sender, value| sender.send(value).unwrap())
    .receiver()
    .dequeue(|receiver| receiver.try_recv().ok())
    .into()
}

/// A wake-up is lost.
pub fn event_listener_2_3_2() -> AnySubject {
    Subject::new("blocking-queue", |shape| {
        async_channel_1::bounded(shape.capacity)
    })
    .capacities([1, 2, 4])
    .enqueue(|channel, value| block_on(channel.0.send(value)).unwrap())
    .dequeue(|channel| block_on(channel.1.recv()).unwrap())
    .into()
}

/// `recv_async` sees the sender's drop, and misses the value that was sent before it.
pub fn flume_0_10_14() -> AnySubject {
    Subject::new("channel", |_| Ends::from(flume_010::unbounded()))
        .senders(1..)
        .send(|sender, value| sender.send(value))
        .receiver()
        .recv_async(async |receiver| receiver.recv_async().await.ok())
        .into()
}

/// `recv_async` is woken for a value that another receiver takes. It looks at the queue before it
/// registers again, and sleeps through a send that comes between the two.
pub fn flume_0_11_1() -> AnySubject {
    Subject::new("channel", |_| Ends::from(flume::unbounded()))
        .senders(1..)
        .send(|sender, value| sender.send(value))
        .receivers(1..)
        .recv_async(async |receiver| receiver.recv_async().await.ok())
        .into()
}

/// Two locks are taken in both orders.
pub fn lock_order() -> AnySubject {
    Subject::new("counter", |_| (Mutex::new(0), Mutex::new(0)))
        .operation(
            "add",
            |_| 1,
            |halves, n| {
                let mut left = halves.0.lock().unwrap();
                let right = halves.1.lock().unwrap();
                *left += n;
                *left + *right - n
            },
        )
        .read(|halves| {
            let right = halves.1.lock().unwrap();
            let left = halves.0.lock().unwrap();
            *left + *right
        })
        .into()
}

pub fn treiber_stack() -> AnySubject {
    Subject::new("stack", |_| TreiberStack::default())
        .push(|stack, value| stack.push(value))
        .pop(|stack| stack.pop())
        .into()
}

/// A writer unlocks with `Relaxed`.
pub fn spin_0_5_1() -> AnySubject {
    Subject::new("register", |_| spin::RwLock::new(None))
        .write(|lock, value| *lock.write() = Some(value))
        .read(|lock| *lock.read())
        .into()
}

/// The first block is freed twice when the receiver drops beside the first sends.
pub fn crossbeam_channel_0_5_14() -> AnySubject {
    Subject::new("channel", |_| Ends::from(crossbeam_channel::unbounded()))
        .senders(1..)
        .send(|sender, value| sender.send(value))
        .receivers(1..)
        .try_recv(|receiver| receiver.try_recv().ok())
        .into()
}

pub fn peterson_release_acquire() -> AnySubject {
    Peterson::<false>::subject()
}

/// Any order of boxed tasks is right, so only a task that is dropped twice shows.
struct AnyOrder;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Work {
    Push,
    Pop,
    StealBatch,
}

impl Spec for AnyOrder {
    type State = ();
    type Op = Work;
    type Ret = ();

    fn init(&self) {}

    fn step(&self, (): &mut (), _: &Work) {}
}

/// CVE-2021-32810: a steal reads a buffer that has been replaced, and a task is taken twice.
pub fn crossbeam_deque_0_7_3() -> AnySubject {
    use crossbeam_deque_07::Worker;
    let build = |_| {
        let worker = Worker::new_lifo();
        let stealer = worker.stealer();
        Ends::from((worker, stealer))
    };
    Subject::with_spec(AnyOrder, build)
        .role(1..=1, |ends, _| ends.take_first())
        .apply(|_| Work::Push, |worker, _| worker.push(Box::new(0_u64)))
        .apply(|_| Work::Pop, |worker, _| drop(worker.pop()))
        .role(1.., |ends, _| (ends.clone_second(), Worker::new_lifo()))
        .apply(
            |_| Work::StealBatch,
            |(stealer, own), _| drop(stealer.steal_batch_and_pop(own)),
        )
        .into()
}
