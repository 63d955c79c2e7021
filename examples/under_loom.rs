//! A spinlock whose orderings are too weak for the counter that it guards. Only loom shows it:
//! x86 hides it, and so does shuttle's sequentially consistent memory.
//!
//! Run it with `--features loom`.

use linpoint::loom::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use linpoint::loom::sync::atomic::{AtomicBool, AtomicU64};
use linpoint::loom::thread::yield_now;
use linpoint::{AnySubject, Error, Loom, Subject, Verdict};

fn counter(lock: Ordering, unlock: Ordering) -> AnySubject {
    Subject::new("counter", |_| (AtomicBool::new(false), AtomicU64::new(0)))
        .operation(
            "add",
            |_| 1,
            move |counter, n| {
                let (held, count) = &**counter;
                while held.compare_exchange(false, true, lock, Relaxed).is_err() {
                    yield_now();
                }
                let before = count.load(Relaxed);
                count.store(before + n, Relaxed);
                held.store(false, unlock);
                before
            },
        )
        .into()
}

fn main() -> Result<(), Error> {
    Loom::new().run(counter(Acquire, Release))?.assert_valid();

    let run = Loom::new().run(counter(Relaxed, Relaxed))?;
    print!("{run}");
    assert_eq!(run.verdict(), Verdict::Invalid);
    Ok(())
}
