//! In heapless 0.9.1, `mpmc::Queue` refuses an enqueue as full although it has room, when the slot
//! that it needs belongs to a dequeue that has not finished. It can answer "empty" likewise.

use std::time::Duration;

use linpoint::{AnySubject, Error, Stress, Subject, Verdict};

fn subject() -> AnySubject {
    Subject::new("queue", |_| heapless::mpmc::Queue::<u8, 4>::new())
        .capacities([4])
        .max_operations(u8::MAX.into())
        .enqueue(|queue, value| queue.enqueue(value as u8))
        .dequeue(|queue| queue.dequeue())
        .into()
}

fn main() -> Result<(), Error> {
    let settings = Stress::new().threads(2).duration(Duration::from_secs(60));
    let run = settings.run(subject().named("heapless 0.9.1"))?;
    print!("{run}");
    assert_eq!(run.verdict(), Verdict::Invalid);
    Ok(())
}
