//! How much memory the structures hold. The count is the whole process's, so one test runs all.

#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, Scope};

use linpoint_structures::sync::{AccessKind, Mode, Site};
use linpoint_structures::{
    EliminationStack, HandOverHandList, HarrisList, MsQueue, SegmentQueue, SkipSet, TreiberStack,
};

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
        if site.kind != AccessKind::CompareExchange {
            return;
        }
        if let Some((stalled, resume)) = STALL.take() {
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
        growth(|set: &SkipSet<_, Stalling>| assert!(set.insert(1) && set.remove(&1))),
    ];
    assert!(
        epochs
            .iter()
            .all(|&[during, after]| during > 8 * PAIRS && after < FLAT),
        "{epochs:?}"
    );
}

/// Sixteen producers each fill a segment and stay, idle, with a hazard on it. The consumer retires
/// those segments, and ends before the producers or stays until they have ended.
fn segments_are_freed_once_the_threads_that_protect_them_end(consumer_ends_first: bool) {
    const SLOTS: usize = 8;
    let start = LIVE_BYTES.load(Relaxed);
    let queue = SegmentQueue::new();
    thread::scope(|scope| {
        let produce = || (0..SLOTS).for_each(|_| queue.push([0_u8; 8192]));
        let producers = Vec::from_iter((0..16).map(|_| then_idle(scope, produce)));
        let consume = || assert!((0..16 * SLOTS).all(|_| queue.pop().is_some()));
        let mut consumer = Some(then_idle(scope, consume));
        assert!(LIVE_BYTES.load(Relaxed) > start + 10 * FLAT);
        if let Some(end) = consumer.take_if(|_| consumer_ends_first) {
            end();
        }
        producers.into_iter().for_each(|end| end());
        // The queue keeps its last segment, of 64 KiB.
        let kept = LIVE_BYTES.load(Relaxed).saturating_sub(start);
        assert!(kept < 2 * FLAT, "{kept}");
    });
}

/// Runs `work` on a thread that then idles. What it returns ends the thread, and waits for that.
fn then_idle<'s>(scope: &'s Scope<'s, '_>, work: impl FnOnce() + Send + 's) -> impl FnOnce() {
    let ((done, hear_done), (end, hear_end)) = (channel(), channel::<()>());
    let thread = scope.spawn(move || {
        work();
        done.send(()).unwrap();
        hear_end.recv().unwrap_err();
    });
    hear_done.recv().unwrap();
    move || {
        drop(end);
        thread.join().unwrap();
    }
}

/// Removes many keys while the epoch is held up, and then makes only operations that remove none.
macro_rules! memory_comes_back_without_removals {
    ($($set:ident),*) => {$({
        let set = $set::new();
        set.insert(0);
        let others: [&dyn Fn() -> bool; 3] =
            [&|| set.contains(&1), &|| set.insert(0), &|| set.remove(&1)];
        for other in others {
            let start = LIVE_BYTES.load(Relaxed);
            let stall = crossbeam_epoch::pin();
            assert!((0..PAIRS / 4).all(|_| set.insert(1) && set.remove(&1)));
            drop(stall);
            assert!(LIVE_BYTES.load(Relaxed) > start + 10 * FLAT);
            assert!((0..PAIRS / 4).all(|_| !other()));
            let kept = LIVE_BYTES.load(Relaxed).saturating_sub(start);
            // crossbeam-epoch can keep 64 of its own bags, of 2 KiB each, until the next flush.
            assert!(kept < 3 * FLAT, "{}: {kept}", stringify!($set));
        }
    })*};
}

/// The slabs of its tall nodes alone take 400 KB.
fn a_skip_list_that_shrinks_gives_its_memory_back() {
    let start = LIVE_BYTES.load(Relaxed);
    let set = SkipSet::<_>::from_iter(0..PAIRS / 4);
    assert!((0..PAIRS / 4).all(|_| set.pop_first().is_some()));
    assert!((0..PAIRS / 4).all(|key| !set.contains(&key)));
    let kept = LIVE_BYTES.load(Relaxed).saturating_sub(start);
    assert!(kept < 3 * FLAT, "{kept}");
}

#[test]
fn memory_is_given_back() {
    a_stalled_thread_holds_up_epochs_until_it_goes_on_but_never_hazards();
    segments_are_freed_once_the_threads_that_protect_them_end(true);
    segments_are_freed_once_the_threads_that_protect_them_end(false);
    a_skip_list_that_shrinks_gives_its_memory_back();
    memory_comes_back_without_removals!(HarrisList, HandOverHandList, SkipSet);
}
