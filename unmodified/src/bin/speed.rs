//! Checked schedules a second on one core, on scenarios of 3 threads: the machine on crossbeam's
//! `SegQueue`, beside shuttle on linpoint's own `SegmentQueue`, since shuttle cannot see into the former.

use linpoint::structures::SegmentQueue;
use linpoint::{AnySubject, Error, Explore, Subject, Traced};
use linpoint_unmodified::correct::seg_queue;

const SCHEDULES: u64 = 100_000;

fn rate(settings: Explore, subject: AnySubject) -> Result<f64, Error> {
    let run = settings
        .seed(1)
        .cores(1)
        .threads(3)
        .schedules(SCHEDULES)
        .run(subject)?;
    run.assert_valid();
    Ok(run.rounds() as f64 / run.elapsed().as_secs_f64())
}

fn main() -> Result<(), Error> {
    let plain = Explore::new()
        .weak_memory(false)
        .data_races(false)
        .use_after_free(false);
    let (plain, checked) = (
        rate(plain, seg_queue())?,
        rate(Explore::new(), seg_queue())?,
    );
    // It comes last, since the instrumented copy of this program repeats what precedes its call.
    let traced = Subject::new("queue", |_| SegmentQueue::<u64, Traced>::default())
        .enqueue(|queue, value| queue.push(value))
        .dequeue(|queue| queue.pop());
    let shuttle = rate(Explore::new(), traced.into())?;
    for (name, rate) in [
        ("shuttle", shuttle),
        ("machine, no checks of memory", plain),
        ("machine, every check", checked),
    ] {
        println!(
            "{name:30} {rate:8.0} schedules a second, {:.2} times shuttle",
            rate / shuttle
        );
    }
    Ok(())
}
