//! Algorithms over std's atomics, with their orderings left open.

use std::ptr;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};

use linpoint::{AnySubject, Subject};

struct Node {
    value: u64,
    next: *mut Node,
}

/// Treiber's stack, which is wrong because it frees a node at once.
#[derive(Default)]
pub struct TreiberStack {
    head: AtomicPtr<Node>,
}

impl TreiberStack {
    pub fn push(&self, value: u64) {
        let next = ptr::null_mut();
        let node = Box::into_raw(Box::new(Node { value, next }));
        loop {
            let head = self.head.load(Relaxed);
            unsafe { (*node).next = head };
            let swapped = self.head.compare_exchange(head, node, Release, Relaxed);
            if swapped.is_ok() {
                return;
            }
        }
    }

    pub fn pop(&self) -> Option<u64> {
        loop {
            let head = self.head.load(Acquire);
            let next = unsafe { head.as_ref() }?.next;
            let swapped = self.head.compare_exchange(head, next, Acquire, Relaxed);
            if swapped.is_ok() {
                return Some(unsafe { Box::from_raw(head) }.value);
            }
        }
    }
}

/// Peterson's lock, whose stores and loads are `SeqCst` if it is `STRONG`.
#[derive(Default)]
pub struct Peterson<const STRONG: bool> {
    wants: [AtomicBool; 2],
    victim: AtomicU64,
}

impl<const STRONG: bool> Peterson<STRONG> {
    const STORE: Ordering = if STRONG { Ordering::SeqCst } else { Release };
    const LOAD: Ordering = if STRONG { Ordering::SeqCst } else { Acquire };

    fn lock(&self, me: u64) {
        self.wants[me as usize].store(true, Self::STORE);
        self.victim.store(me, Self::STORE);
        while self.wants[1 - me as usize].load(Self::LOAD) {
            if self.victim.load(Self::LOAD) != me {
                break;
            }
            std::hint::spin_loop();
        }
    }

    fn unlock(&self, me: u64) {
        self.wants[me as usize].store(false, Release);
    }

    pub fn subject() -> AnySubject {
        Subject::new("mutex", |_| Self::default())
            .role(2..=2, |lock, me| (lock.clone(), me as u64))
            .operation("acquire", |_| (), |(lock, me), ()| lock.lock(*me))
            .then("release", |_| (), |(lock, me), ()| lock.unlock(*me))
            .into()
    }
}
