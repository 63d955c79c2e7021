//! A structure that no built-in model describes: a pool of permits that never goes below zero.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use linpoint::{Spec, Subject};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Op {
    Give(u64),
    Take(u64),
}

struct Permits;

impl Spec for Permits {
    type State = u64;
    type Op = Op;
    /// The permits left, or `None` if there were too few.
    type Ret = Option<u64>;

    fn init(&self) -> u64 {
        0
    }

    fn step(&self, permits: &mut u64, op: &Op) -> Option<u64> {
        *permits = match *op {
            Op::Give(n) => *permits + n,
            Op::Take(n) => permits.checked_sub(n)?,
        };
        Some(*permits)
    }
}

fn apply(permits: &AtomicU64, op: Op) -> Option<u64> {
    match op {
        Op::Give(n) => Some(permits.fetch_add(n, SeqCst) + n),
        Op::Take(n) => {
            let before = permits.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(n));
            before.ok().map(|before| before - n)
        }
    }
}

fn main() {
    Subject::with_spec(Permits, |_| AtomicU64::new(0))
        .apply(|draw| Op::Give(draw.below(4)), |pool, op| apply(pool, op))
        .apply(|draw| Op::Take(draw.below(4)), |pool, op| apply(pool, op))
        .stress();
    println!("The pool is linearizable.");
}
