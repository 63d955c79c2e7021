//! Weak orderings, races, use after free and ABA.

use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, fence};

use linpoint::{Explore, Verdict};
use linpoint_unmodified::faulty;

use crate::{assert_shows, at, pair, quick};

#[derive(Default)]
struct Message {
    data: UnsafeCell<u64>,
    is_ready: AtomicBool,
}

unsafe impl Sync for Message {}

impl Message {
    fn publish<const RELEASES: bool>(&self) {
        if !self.is_ready.load(Relaxed) {
            unsafe { *self.data.get() = 7 }; // writes
            let ordering = if RELEASES { Release } else { Relaxed };
            self.is_ready.store(true, ordering); // publishes
        }
    }

    fn receive(&self) {
        if self.is_ready.load(Acquire) {
            assert_eq!(unsafe { *self.data.get() }, 7); // reads
        }
    }
}

#[test]
fn a_race_names_both_accesses_and_the_ordering_that_failed_to_connect_them() {
    let run = quick()
        .run(pair(Message::publish::<false>, Message::receive))
        .unwrap();
    let cure = format!(
        "the store at tests/explore/{} from Relaxed to Release.",
        at!("memory.rs", "publishes")
    );
    assert_shows(
        &run,
        Verdict::DataRace,
        &[at!("memory.rs", "writes"), at!("memory.rs", "reads"), &cure],
    );
    quick()
        .run(pair(Message::publish::<true>, Message::receive))
        .unwrap()
        .assert_valid();
}

#[test]
fn a_race_can_be_excused_by_function_type_or_crate_or_not_looked_for() {
    let verdict = |settings: Explore| {
        settings
            .run(pair(Message::publish::<false>, Message::receive))
            .unwrap()
            .verdict()
    };
    for path in ["Message::publish", "receive", "memory::Message", "explore"] {
        assert_eq!(
            verdict(quick().allow_races_in(path)),
            Verdict::Valid,
            "{path}"
        );
    }
    assert_eq!(
        verdict(quick().allow_races_in("Message::other")),
        Verdict::DataRace
    );
    assert_eq!(verdict(quick().data_races(false)), Verdict::Valid);
}

#[test]
fn a_stale_load_is_marked_and_its_cure_named() {
    type Shared = (AtomicU64, AtomicBool);
    fn publish((data, is_ready): &Shared) {
        data.store(7, Relaxed);
        is_ready.store(true, Release);
    }
    fn receive((data, is_ready): &Shared) {
        let is_ready = is_ready.load(Relaxed); // too weak
        assert!(!is_ready || data.load(Relaxed) == 7);
    }
    let run = quick().run(pair(publish, receive)).unwrap();
    let cure = format!(
        "the load at tests/explore/{} from Relaxed to Acquire.",
        at!("memory.rs", "too weak")
    );
    assert_shows(
        &run,
        Verdict::WeakOrdering,
        &["<- stale", "<- missed", "needs weak memory", &cure],
    );
    let run = quick()
        .weak_memory(false)
        .run(pair(publish, receive))
        .unwrap();
    assert_shows(
        &run,
        Verdict::Valid,
        &["assumes sequentially consistent memory"],
    );
}

#[test]
fn a_use_after_free_has_its_three_places_and_the_aba_behind_it() {
    let run = quick().run(faulty::treiber_stack()).unwrap();
    let parts = [
        "allocated by",
        "in TreiberStack::push freed by",
        "in TreiberStack::pop read by",
        "also an ABA bug",
        "No load is stale",
    ];
    assert_shows(&run, Verdict::UseAfterFree, &parts);
}

#[test]
fn aba_is_named_on_real_pointers() {
    let settings = Explore::new()
        .seed(1)
        .use_after_free(false)
        .data_races(false)
        .weak_memory(false);
    let run = settings.run(faulty::treiber_stack()).unwrap();
    assert_shows(
        &run,
        Verdict::Invalid,
        &["ABA on head", "<- ABA!", "(free node"],
    );
}

#[test]
fn a_seqlock_over_volatile_words_is_neither_a_race_nor_torn() {
    #[derive(Default)]
    struct SeqLock(AtomicU64, [UnsafeCell<u64>; 2]);
    unsafe impl Sync for SeqLock {}
    fn write(SeqLock(version, words): &SeqLock) {
        let before = version.load(Relaxed);
        version.store(before + 1, Relaxed);
        fence(Release);
        words
            .iter()
            .for_each(|word| unsafe { word.get().write_volatile(before + 2) });
        version.store(before + 2, Release);
    }
    fn read(SeqLock(version, words): &SeqLock) {
        let before = version.load(Acquire);
        let [first, second] = words
            .each_ref()
            .map(|word| unsafe { word.get().read_volatile() });
        fence(Acquire);
        assert!(first == second || before % 2 == 1 || version.load(Relaxed) != before);
    }
    quick().run(pair(write, read)).unwrap().assert_valid();
}

#[test]
fn a_cure_tells_the_failure_ordering_of_a_cas_from_its_other() {
    fn get_or_init(cell: &AtomicPtr<u64>) {
        let new = Box::into_raw(Box::new(7));
        let result = cell.compare_exchange(std::ptr::null_mut(), new, SeqCst, Relaxed); // loses
        assert_eq!(unsafe { *result.err().unwrap_or(new) }, 7);
    }
    let cure = format!(
        "the failed compare_exchange at tests/explore/{} from Relaxed to Acquire.",
        at!("memory.rs", "loses")
    );
    assert_shows(
        &quick().run(pair(get_or_init, get_or_init)).unwrap(),
        Verdict::DataRace,
        &[&cure],
    );
}
