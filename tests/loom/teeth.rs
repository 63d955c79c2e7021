//! The models can fail: each test here makes one kind of access `Relaxed`, and loom or the checker
//! must object.

use std::alloc::{GlobalAlloc, Layout, System};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, thread};

use linpoint_structures::sync::{Access, AccessKind, Label, Mode, Ordering, Site};

use crate::{Fenced, models};

const RACE: &str = "Causality violation";
const WRONG: &str = "illegal history";
/// Set in the process that runs a weakened model.
const CHILD: &str = "LINPOINT_WEAKENED";

/// The accesses to weaken: their atomic's name, their kind, and the ordering that they ask for.
static TARGET: OnceLock<(&str, AccessKind, Ordering)> = OnceLock::new();

/// Frees nothing once an ordering is weakened. Such a model may use a node that it has freed, and
/// whether it then crashed before loom could object would be up to the allocator.
struct Leaking;

#[global_allocator]
static ALLOCATOR: Leaking = Leaking;

// SAFETY: it is the system's allocator, but for leaks.
unsafe impl GlobalAlloc for Leaking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if TARGET.get().is_none() {
            // SAFETY: the caller's promise.
            unsafe { System.dealloc(block, layout) }
        }
    }
}

struct Weakened;

// SAFETY: it weakens orderings only under loom.
unsafe impl Mode for Weakened {
    type Label = Label;

    fn ordering(site: &Site) -> Ordering {
        let targeted = TARGET.get() == Some(&(site.label.name, site.kind, site.ordering));
        if targeted {
            Ordering::Relaxed
        } else {
            site.ordering
        }
    }

    /// Without this, loom could feed a weakened retry loop the same stale value for ever.
    fn back_off(_: u32) {
        loom::thread::yield_now();
    }

    /// The shortest towers for a skip list.
    fn random(bound: usize) -> usize {
        1 % bound
    }

    fn after(access: &Access) {
        // The four-slot register passes only in `Fenced`, so it keeps that mode's other fences.
        if access.site.label.name.starts_with("newest") {
            Fenced::after(access);
        }
    }
}

/// A failing model can abort as it unwinds, so the test runs itself again in a process of its own.
fn fails(model: fn(), target: (&'static str, AccessKind, Ordering), complaint: &str) {
    if env::var_os(CHILD).is_some() {
        TARGET.set(target).unwrap();
        return model();
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", "--nocapture", thread::current().name().unwrap()])
        .env(CHILD, "1")
        // Printing one can overflow the small stack of a loom thread.
        .env("RUST_BACKTRACE", "0")
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&child.stderr);
    assert!(
        !child.status.success() && said.contains(complaint),
        "{said}"
    );
}

macro_rules! needs {
    ($($test:ident: $model:ident, $name:literal $kind:ident $ordering:ident, $complaint:expr;)*) => {$(
        #[test]
        fn $test() {
            fails(models::$model::<Weakened>, ($name, AccessKind::$kind, Ordering::$ordering), $complaint);
        }
    )*};
}

needs! {
    treiber_stack_must_publish_its_node: treiber_stack, "head" CompareExchange SeqCst, RACE;
    elimination_stack_must_publish_its_node: elimination_stack, "head" CompareExchange SeqCst, RACE;
    arena_stack_must_hand_over_a_free_node: arena_stack, "free" CompareExchange SeqCst, RACE;
    ms_queue_must_acquire_its_node: ms_queue, "next" Load SeqCst, RACE;
    segment_queue_must_publish_its_slot: segment_queue, "slot" CompareExchange SeqCst, RACE;
    segment_queue_must_publish_its_segment: segment_queue, "next" CompareExchange SeqCst, RACE;
    ring_queue_must_acquire_its_turn: ring_queue, "turn" Load Acquire, RACE;
    spsc_ring_must_release_a_filled_slot: spsc_ring, "tail" Store Release, RACE;
    spsc_ring_must_release_an_emptied_slot: spsc_ring, "head" Store Release, RACE;
    spsc_ring_must_fence_a_refusal: spsc_ring_refusals, "" Fence SeqCst, WRONG;
    herlihy_wing_queue_must_publish_its_slot: herlihy_wing_queue, "slot" Store SeqCst, RACE;
    harris_list_must_acquire_its_node: harris_list, "head" Load SeqCst, RACE;
    hand_over_hand_list_must_release_its_lock: hand_over_hand_list, "lock" Store Release, WRONG;
    skip_list_must_acquire_its_node: skip_list, "head" Load SeqCst, RACE;
    skip_list_must_publish_a_replacement: skip_list, "next" CompareExchange SeqCst, RACE;
    seqlock_must_fence_its_reader: seqlock, "" Fence Acquire, WRONG;
    seqlock_bank_must_fence_its_writer: seqlock_bank, "" Fence Release, WRONG;
    four_slot_must_announce_its_reader: four_slot, "reader_row" Store SeqCst, RACE;
}
