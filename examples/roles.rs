//! Threads with different roles and handles: one producer and one consumer, each owning its end.

use linpoint::structures::spsc;
use linpoint::{Ends, Subject};

fn main() {
    Subject::new("queue", |shape| Ends::from(spsc::ring(shape.capacity)))
        .capacities([1, 2, 8])
        .role(1..=1, |ends, _| ends.take_first())
        .enqueue(|producer, value| producer.push(value))
        .role(1..=1, |ends, _| ends.take_second())
        .dequeue(|consumer| consumer.pop())
        .stress();
    println!("The ring is linearizable.");
}
