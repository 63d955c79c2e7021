//! One routine, written over std's atomics and over the thin ones.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::Instant;

use linpoint::structures::sync::{self, Native};

use crate::summary::median;

const ROUNDS: usize = 15;
const REPEATS: u64 = 2_000_000;

macro_rules! every_access {
    ($name:ident, $atomic:ty, $fence:expr) => {
        #[inline(never)]
        fn $name(atomic: &$atomic) {
            for n in 0..REPEATS {
                atomic.store(n, Release);
                let sum = atomic.load(Acquire) + atomic.fetch_add(1, SeqCst);
                let _ = atomic.compare_exchange(n + 1, sum, SeqCst, Relaxed);
                $fence(SeqCst);
                black_box(atomic.swap(n, SeqCst));
            }
        }
    };
}

every_access!(
    over_std,
    std::sync::atomic::AtomicU64,
    std::sync::atomic::fence
);
every_access!(over_thin, sync::AtomicU64, sync::fence::<Native>);

pub(crate) fn print() {
    let ratio = median((0..ROUNDS).map(|_| seconds(over_thin) / seconds(over_std)));
    println!("the thin atomics take {ratio:.3} times as long as std's");
    // The compiler gives functions one address only if their code is identical.
    let merged = black_box(over_std as *const ()) == black_box(over_thin as *const ());
    println!("the compiler merged the two routines into one: {merged}");
}

fn seconds<A: Default>(routine: fn(&A)) -> f64 {
    let start = Instant::now();
    black_box(routine)(&A::default());
    start.elapsed().as_secs_f64()
}
