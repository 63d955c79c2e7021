//! Each structure's own source under loom, which tries the interleavings and the stale values that
//! its orderings allow, and reports data races. Our checker judges the history of every execution.
//! `.ci/loom` runs this.

#![cfg(loom)]

mod fenced;
mod models;
mod peterson;
mod script;
mod teeth;

use std::sync::atomic::AtomicBool;

use linpoint_structures::sync::{Access, AccessKind, Label, Mode, Native, Ordering, Site};

use fenced::Fenced;

/// Gives every node of a skip list this many links.
struct Towers<const HEIGHT: usize>;

// SAFETY: it only chooses a number.
unsafe impl<const HEIGHT: usize> Mode for Towers<HEIGHT> {
    type Label = ();

    fn random(_: usize) -> usize {
        1 << (HEIGHT - 1)
    }
}

macro_rules! holds {
    ($($model:ident in $mode:ty;)*) => {$(
        #[test]
        fn $model() {
            models::$model::<$mode>();
        }
    )*};
}

holds! {
    treiber_stack in Native;
    elimination_stack in Native;
    arena_stack in Native;
    ms_queue in Native;
    segment_queue in Native;
    segment_queue_emptiness in Native;
    ring_queue in Native;
    spsc_ring in Native;
    spsc_ring_refusals in Native;
    herlihy_wing_queue in Native;
    harris_list in Native;
    hand_over_hand_list in Native;
    skip_list in Towers<1>;
    skip_list_index in Towers<2>;
    skip_list_slabs in Towers<3>;
    seqlock in Native;
    seqlock_bank in Native;
    four_slot in Fenced;
}

#[test]
fn elimination() {
    static ELIMINATED: AtomicBool = AtomicBool::new(false);
    /// Yields where a race can be lost, which loom does not count against its preemptions.
    struct Contested;
    // SAFETY: it only yields to other loom threads, which have thread-locals of their own.
    unsafe impl Mode for Contested {
        type Label = Label;

        fn before(site: &Site) {
            let racing = site.label.name == "head" && site.kind == AccessKind::CompareExchange;
            if racing || site.kind == AccessKind::Swap {
                loom::thread::yield_now();
            }
        }

        fn after(access: &Access) {
            let taken = access.site.label.name == "offer" && access.written == Some(1);
            ELIMINATED.fetch_or(taken, Ordering::Relaxed);
        }
    }
    models::elimination::<Contested>();
    assert!(
        ELIMINATED.load(Ordering::Relaxed),
        "no pop ever took an offer"
    );
}
