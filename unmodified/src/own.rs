//! linpoint's own structures as users get them, in `Native` mode, with their reclamation.

use std::cmp::Reverse;

use linpoint::structures::sync::{Mode, Native};
use linpoint::structures::{self as own, four_slot, spsc};
use linpoint::{AnySubject, Draw, Ends, Subject};

crate::cases! {
    treiber_stack_native: Valid,
    elimination_stack: Valid,
    elimination_stack_that_frees_eagerly: Valid,
    arena_stack: Valid,
    ms_queue: Valid,
    segment_queue: Valid,
    segment_queue_that_frees_eagerly: Valid,
    ring_queue: Valid,
    herlihy_wing_queue: Valid,
    spsc_ring: Valid,
    harris_list: Valid,
    harris_list_that_frees_eagerly: Valid,
    hand_over_hand_list: Valid,
    skip_set: Valid,
    skip_map: Valid,
    skip_map_that_frees_eagerly: Valid,
    skip_set_as_a_priority_queue: Valid,
    seqlock_register: Valid,
    seqlock_bank: Valid,
    four_slot_register: Valid,
}

const CAPACITIES: [usize; 4] = [1, 2, 3, 8];

/// A scenario is too short for `Native` to free many nodes, to fill a segment, or to build a tall
/// tower. This mode has the same accesses, and does those things at once.
struct Eager;

// SAFETY: it has the default hooks.
unsafe impl Mode for Eager {
    type Label = ();
}

/// The values are boxed, so that a slot which is handed over too weakly shows as a race.
macro_rules! collections {
    ($($name:ident: $model:literal, $add:ident, $take:ident, $build:expr $(, $bounds:expr)?;)*) => {$(
        pub fn $name() -> AnySubject {
            Subject::new($model, $build)
                $(.capacities($bounds))?
                .$add(|collection, value| collection.push(Box::new(value)))
                .$take(|collection| collection.pop().map(|value| *value))
                .is_empty(|collection| collection.is_empty())
                .into()
        }
    )*};
}

collections! {
    treiber_stack_native: "stack", push, pop, |_| own::TreiberStack::new();
    elimination_stack: "stack", push, pop, |_| own::EliminationStack::new();
    elimination_stack_that_frees_eagerly: "stack", push, pop, |_| own::EliminationStack::<_, Eager>::default();
    arena_stack: "stack", push, pop, |shape| own::ArenaStack::new(shape.capacity), CAPACITIES;
    ms_queue: "queue", enqueue, dequeue, |_| own::MsQueue::new();
    segment_queue: "queue", enqueue, dequeue, |_| own::SegmentQueue::new();
    segment_queue_that_frees_eagerly: "queue", enqueue, dequeue, |_| own::SegmentQueue::<_, Eager>::default();
    ring_queue: "queue", enqueue, dequeue, |shape| own::RingQueue::new(shape.capacity), CAPACITIES;
}

pub fn herlihy_wing_queue() -> AnySubject {
    Subject::new("queue", |shape| {
        own::HerlihyWingQueue::new(shape.operations.max(1))
    })
    .enqueue(|queue, value| queue.push(value).expect("each operation has a slot"))
    .dequeue(|queue| queue.pop())
    .into()
}

pub fn spsc_ring() -> AnySubject {
    Subject::new("queue", |shape| Ends::from(spsc::ring(shape.capacity)))
        .capacities(CAPACITIES)
        .role(1..=1, |ends, _| ends.take_first())
        .enqueue(|producer, value| producer.push(value))
        .role(1..=1, |ends, _| ends.take_second())
        .dequeue(|consumer| consumer.pop())
        .into()
}

macro_rules! sets {
    ($($name:ident: $set:ty;)*) => {$(
        pub fn $name() -> AnySubject {
            Subject::new("set", |_| <$set>::default())
                .insert(|set, key| set.insert(key))
                .remove(|set, key| set.remove(&key))
                .contains(|set, key| set.contains(&key))
                .into()
        }
    )*};
}

sets! {
    harris_list: own::HarrisList<u64>;
    harris_list_that_frees_eagerly: own::HarrisList<u64, Eager>;
    hand_over_hand_list: own::HandOverHandList<u64>;
    skip_set: own::SkipSet<u64>;
}

fn skip_map_in<M: Mode>() -> AnySubject {
    let value = |entry: own::skip_map::Entry<'_, u64, Box<u64>, M>| **entry.value();
    Subject::new("kv", |_| own::SkipMap::<_, _, M>::default())
        .replace(move |map, key, new| map.insert(key, Box::new(new)).map(value))
        .get_or_insert(move |map, key, new| value(map.get_or_insert(key, Box::new(new))))
        .remove(move |map, key| map.remove(&key).map(value))
        .get(move |map, key| map.get(&key).map(value))
        .into()
}

pub fn skip_map() -> AnySubject {
    skip_map_in::<Native>()
}

pub fn skip_map_that_frees_eagerly() -> AnySubject {
    skip_map_in::<Eager>()
}

pub fn skip_set_as_a_priority_queue() -> AnySubject {
    Subject::new("priority-queue", |_| own::SkipSet::new())
        .insert(|set, value| assert!(set.insert(Reverse(value))))
        .poll(|set| set.pop_first().map(|first| (*first).0))
        .peek(|set| set.first().map(|first| (*first).0))
        .into()
}

/// The value of a payload whose words are all the same, and else one that nobody wrote.
fn untorn([first, second]: [u64; 2]) -> u64 {
    if first == second { first } else { u64::MAX }
}

pub fn seqlock_register() -> AnySubject {
    Subject::new("register", |_| own::SeqLock::new([0_u64; 2]))
        .init(0)
        .write(|register, value| register.write([value; 2]))
        .read(|register| untorn(register.read()))
        .into()
}

pub fn seqlock_bank() -> AnySubject {
    let transfer = |draw: &mut Draw| {
        let from = draw.below(2);
        [from, 1 - from, 1 + draw.below(10)]
    };
    Subject::new("bank", |_| own::SeqLockBank::new([10, 10]))
        .init([10, 10])
        .operation("transfer", transfer, |bank, [from, to, amount]| {
            bank.transfer(from as usize, to as usize, amount)
        })
        .operation(
            "balance",
            |draw| draw.below(2),
            |bank, account| bank.balance(account as usize),
        )
        .operation("total", |_| (), |bank, ()| bank.total())
        .into()
}

pub fn four_slot_register() -> AnySubject {
    Subject::new("register", |_| Ends::from(four_slot::register([0; 2])))
        .init(0)
        .role(1..=1, |ends, _| ends.take_first())
        .write(|writer, value| writer.write([value; 2]))
        .role(1..=1, |ends, _| ends.take_second())
        .read(|reader| untorn(*reader.read()))
        .into()
}
