//! Each twin is right on one thread, and wrong in the very way that its documentation tells.

#![cfg(all(feature = "broken", not(loom)))]

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use linpoint_structures::broken::*;
use linpoint_structures::sync::{Mark, Mode, Site};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Runs one closure in the middle of another, as a preemption would.
#[derive(Debug)]
struct Preempted;

thread_local! {
    static GAVE_UP: Cell<bool> = const { Cell::new(false) };
    static ACCESSES_LEFT: Cell<usize> = const { Cell::new(0) };
    static RIVAL: RefCell<Option<Box<dyn FnOnce()>>> = const { RefCell::new(None) };
}

// SAFETY: it weakens nothing, and says that it runs other operations on this thread.
unsafe impl Mode for Preempted {
    type Label = ();
    const SHARES_THREAD: bool = true;

    fn before(_: &Site) {
        match ACCESSES_LEFT.get().checked_sub(1) {
            Some(left) => ACCESSES_LEFT.set(left),
            None => RIVAL.take().map_or((), |rival| rival()),
        }
    }

    fn mark(mark: Mark) {
        GAVE_UP.set(GAVE_UP.get() || matches!(mark, Mark::Note(_)));
    }

    fn wait(_: u32) {
        panic!("nobody else is running");
    }
}

/// Has `rival` run on `subject` once this thread has made `accesses` more shared accesses.
fn preempt<S: 'static>(subject: &Rc<S>, accesses: usize, rival: impl FnOnce(&S) + 'static) {
    let subject = Rc::clone(subject);
    ACCESSES_LEFT.set(accesses);
    RIVAL.set(Some(Box::new(move || rival(&subject))));
}

#[test]
fn the_aba_stack_brings_a_popped_value_back() {
    let stack = Rc::new(AbaStack::<Preempted>::default());
    stack.push(1);
    stack.push(2);
    preempt(&stack, 2, |stack| {
        assert_eq!((stack.pop(), stack.pop()), (Some(2), Some(1)));
        stack.push(3);
    });
    assert_eq!((stack.pop(), stack.pop()), (Some(3), Some(1)));
}

/// A queue, and what its preempted pop returned after ABA.
fn corrupted_queue() -> (Rc<AbaQueue<Preempted>>, Option<u64>) {
    let queue = Rc::new(AbaQueue::<Preempted>::default());
    queue.push(1);
    preempt(&queue, 5, |queue| {
        assert_eq!(queue.pop(), Some(1));
        queue.push(2);
        assert_eq!(queue.pop(), Some(2));
    });
    let popped = queue.pop();
    (queue, popped)
}

#[test]
fn the_aba_queue_pops_a_value_twice() {
    assert_eq!(corrupted_queue().1, Some(1));
}

#[test]
fn an_aba_queue_tied_into_a_cycle_gives_up_and_does_not_spin() {
    let (queue, _) = corrupted_queue();
    // This puts the tail on the free list, so that the rival's push links it to itself.
    queue.pop();
    preempt(&queue, 2, |queue| queue.push(4));
    assert!(!GAVE_UP.get());
    queue.push(3);
    assert!(GAVE_UP.get());
}

#[test]
fn the_store_stack_loses_a_push() {
    let stack = Rc::new(StoreStack::<Preempted>::default());
    preempt(&stack, 2, |stack| stack.push(2));
    stack.push(1);
    assert_eq!((stack.pop(), stack.pop()), (Some(1), None));
}

#[test]
fn the_unmarked_list_loses_a_key_inserted_behind_a_removed_one() {
    let set = Rc::new(UnmarkedList::<Preempted>::default());
    set.insert(1);
    preempt(&set, 3, |set| assert!(set.insert(2)));
    assert!(set.remove(1));
    assert!(!set.contains(2));
}

#[test]
fn the_early_load_list_loses_one_of_two_insertions_at_the_front() {
    let set = Rc::new(EarlyLoadList::<Preempted>::default());
    preempt(&set, 1, |set| assert!(set.insert(2)));
    assert!(set.insert(1));
    assert!(!set.contains(2));
}

#[test]
fn the_one_increment_bank_shows_money_on_its_way_as_missing() {
    let bank = Rc::new(OneIncrementBank::<Preempted>::in_mode(&[10, 10]));
    let seen = Rc::new(Cell::new(0));
    let note = Rc::clone(&seen);
    preempt(&bank, 4, move |bank| note.set(bank.total()));
    assert!(bank.transfer(0, 1, 3));
    assert_eq!((seen.get(), bank.total()), (17, 20));
}

#[test]
fn the_seqlock_that_does_not_check_again_tears_a_read() {
    let register = Rc::new(NoRecheckSeqLock::<2, Preempted>::default());
    preempt(&register, 2, |register| register.write([7, 7]));
    assert_eq!(register.read(), [0, 7]);
}

#[test]
fn the_one_scan_queue_looks_empty_though_it_never_was() {
    let queue = Rc::new(OneScanQueue::<Preempted>::default());
    queue.push(1);
    preempt(&queue, 1, |queue| {
        queue.push(2);
        assert_eq!(queue.pop(), Some(1));
    });
    assert_eq!((queue.pop(), queue.pop()), (None, Some(2)));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn stacks_and_queues_are_right_on_one_thread(
        pushes in prop::collection::vec(prop::option::weighted(0.55, 0..100u64), 0..200),
    ) {
        let stacks: (AbaStack, StoreStack, Vec<u64>) = Default::default();
        let queues: (AbaQueue, OneScanQueue, VecDeque<u64>) = Default::default();
        let ((aba_stack, store_stack, mut stack), (aba_queue, one_scan, mut queue)) = (stacks, queues);
        for push in pushes {
            if let Some(value) = push {
                aba_stack.push(value);
                store_stack.push(value);
                stack.push(value);
                aba_queue.push(value);
                one_scan.push(value);
                queue.push_back(value);
            } else {
                prop_assert_eq!([aba_stack.pop(), store_stack.pop()], [stack.pop(); 2]);
                prop_assert_eq!([aba_queue.pop(), one_scan.pop()], [queue.pop_front(); 2]);
            }
        }
    }

    #[test]
    fn lists_are_right_on_one_thread(
        operations in prop::collection::vec((0..3, 0..8u64), 0..200),
    ) {
        let (unmarked, early, mut set): (UnmarkedList, EarlyLoadList, BTreeSet<u64>) = Default::default();
        for (kind, key) in operations {
            let (answers, right) = match kind {
                0 => ([unmarked.insert(key), early.insert(key)], set.insert(key)),
                1 => ([unmarked.remove(key), early.remove(key)], set.remove(&key)),
                _ => ([unmarked.contains(key), early.contains(key)], set.contains(&key)),
            };
            prop_assert_eq!(answers, [right; 2]);
        }
    }
}
