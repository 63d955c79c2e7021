//! How much memory the structures hold. The count is the whole process's, so there is one test.

#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use linpoint_structures::sync::{AccessKind, Mode, Site};
use linpoint_structures::{EliminationStack, HarrisList, MsQueue, SegmentQueue, TreiberStack};

const PAIRS: usize = 200_000;
/// Well under a byte for each pair.
const FLAT: usize = 100_000;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it passes everything on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

thread_local! {
    /// Where to say that this thread has stalled, and where to hear that it may go on.
    static STALL: Cell<Option<(Sender<()>, Receiver<()>)>> = const { Cell::new(None) };
}

/// As in production, but a thread can stall at its next compare-and-swap.
struct Stalling;

// SAFETY: it only blocks the OS thread.
unsafe impl Mode for Stalling {
    type Label = ();
    const TESTING: bool = false;

    fn before(site: &Site) {
        if site.kind == AccessKind::CompareExchange
            && let Some((stalled, resume)) = STALL.take()
        {
            stalled.send(()).unwrap();
            resume.recv().unwrap();
        }
    }
}

/// The growth in live bytes over many pairs while another thread is stalled in one, and once it has
/// gone on and as many pairs again have run.
fn growth<S: Default + Sync>(pair: impl Fn(&S) + Sync) -> [usize; 2] {
    let structure = S::default();
    let start = LIVE_BYTES.load(Relaxed);
    let run = || {
        (0..PAIRS).for_each(|_| pair(&structure));
        LIVE_BYTES.load(Relaxed).saturating_sub(start)
    };
    let ((stalled, hear_stalled), (resume, hear_resume)) = (channel(), channel());
    thread::scope(|scope| {
        let straggler = scope.spawn(|| {
            STALL.set(Some((stalled, hear_resume)));
            pair(&structure);
        });
        hear_stalled.recv().unwrap();
        let during = run();
        resume.send(()).unwrap();
        straggler.join().unwrap();
        [during, run()]
    })
}

#[test]
fn a_stalled_thread_holds_up_epochs_until_it_goes_on_but_never_hazards() {
    let hazards = [
        growth(|queue: &SegmentQueue<_, Stalling>| {
            assert!((queue.push(1), queue.pop()).1.is_some())
        }),
        growth(|stack: &EliminationStack<_, Stalling>| {
            assert!((stack.push(1), stack.pop()).1.is_some())
        }),
    ];
    assert!(
        hazards.as_flattened().iter().all(|&bytes| bytes < FLAT),
        "{hazards:?}"
    );
    let epochs = [
        growth(|stack: &TreiberStack<_, Stalling>| {
            assert!((stack.push(1), stack.pop()).1.is_some())
        }),
        growth(|queue: &MsQueue<_, Stalling>| assert!((queue.push(1), queue.pop()).1.is_some())),
        growth(|list: &HarrisList<_, Stalling>| assert!(list.insert(1) && list.remove(&1))),
    ];
    assert!(
        epochs
            .iter()
            .all(|&[during, after]| during > 8 * PAIRS && after < FLAT),
        "{epochs:?}"
    );
}
