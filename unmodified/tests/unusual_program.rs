//! A test program with a global allocator of its own, which explores on threads that have no name.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use linpoint::{AnySubject, Explore, Verdict};
use linpoint_unmodified::{correct, faulty};

struct Counting(AtomicUsize);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting(AtomicUsize::new(0));

fn on_a_thread(subject: fn() -> AnySubject) -> Verdict {
    let explore = move || Explore::new().seed(1).schedules(2_000).run(subject());
    std::thread::spawn(explore)
        .join()
        .unwrap()
        .unwrap()
        .verdict()
}

#[test]
fn each_call_gets_its_own_subject_s_verdict_or_none() {
    assert_eq!(on_a_thread(correct::seg_queue), Verdict::Valid);
    assert_eq!(on_a_thread(faulty::treiber_stack), Verdict::UseAfterFree);
    assert_eq!(on_a_thread(correct::seg_queue), Verdict::Unknown);
}
