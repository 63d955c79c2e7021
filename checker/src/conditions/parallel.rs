//! Runs work on threads that belong to one check.
//!
//! A pool that checks shared would let a hard one hold every thread while an easy one's time ran
//! out. Threads of its own get their share from the operating system.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::LazyLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

/// Finding it out reads files.
static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

/// Enough to even out the threads' loads, and few enough that they seldom meet at the counter.
const BATCHES_PER_THREAD: usize = 32;

/// Each item's result, in order. It uses at most `threads`, of which the caller's is one.
pub(crate) fn map<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let threads = match threads.min(items.len()) {
        0 | 1 => return items.iter().map(work).collect(),
        threads => threads.min(*CORES),
    };
    let batches: Vec<&[T]> = items
        .chunks(items.len().div_ceil(threads * BATCHES_PER_THREAD))
        .collect();
    let next = AtomicUsize::new(0);
    let take_batches = || {
        let mut done: Vec<(usize, Vec<R>)> = Vec::new();
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(batch) = batches.get(index) else {
                return done;
            };
            done.push((index, batch.iter().map(&work).collect()));
        }
    };
    let mut done = thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let others: Vec<_> = (1..threads)
            .map_while(|_| {
                thread::Builder::new()
                    .spawn_scoped(scope, take_batches)
                    .ok()
            })
            .collect();
        let mut done = take_batches();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|&(index, _)| index);
    let mut results = Vec::with_capacity(items.len());
    results.extend(done.into_iter().flat_map(|(_, batch)| batch));
    results
}
