//! Every value is dropped exactly once, whatever panics.

use linpoint_structures::sync::{Mode, Native};
use linpoint_structures::{SeqLock, SeqLockBank, four_slot};

use crate::ledger::{Counted, Ledger, panic_quietly, panics};
use crate::modes::{Interrupted, Mislabelled};
use crate::pools::{Pool, for_each};

/// A pool that has been given `pushes` values, and has given `pops` of them back.
fn used<'a, P: Pool<Counted<'a>>>(
    ledger: &'a Ledger,
    capacity: usize,
    pushes: usize,
    pops: usize,
) -> P {
    let pool = P::build(capacity);
    for n in 0..pushes {
        drop(pool.put(ledger.value(n)));
        if n < pops {
            drop(pool.take());
        }
    }
    pool
}

for_each!(drops_what_is_left, pool P => {
    for (capacity, pushes, pops) in [(1, 1, 1), (1, 3, 0), (5, 12, 8), (2000, 1500, 700)] {
        let ledger = Ledger::default();
        drop(used::<P<_, Native>>(&ledger, capacity, pushes, pops));
        drop(used::<P<_, Interrupted>>(&ledger, capacity, pushes, pops));
        ledger.assert_all_dropped_once();
    }
});

for_each!(drops_the_rest_when_one_drop_panics, pool P => {
    for culprit in 1..8 {
        let ledger = Ledger::default();
        let pool = used::<P<_, Interrupted>>(&ledger, 8, 8, 1);
        ledger.panicking_drop.set(Some(culprit));
        assert!(panics(|| pool));
        ledger.assert_all_dropped_once();
    }
});

for_each!(drops_nothing_twice_after_an_abandoned_operation, pool P => {
    for (held, push) in (1..6).flat_map(|held| [(held, true), (held, false)]) {
        let abandoned = (0..100).take_while(|&access| {
            let ledger = Ledger::default();
            let pool = used::<P<_, Interrupted>>(&ledger, 8, held + 2, 2);
            let abandoned = Interrupted::abandon_at(access, || match push {
                true => drop(pool.put(ledger.value(0))),
                false => drop(pool.take()),
            });
            drop(pool);
            let drops = ledger.drops.take();
            let leaked = drops.iter().filter(|&&count| count == 0).count();
            assert!(drops.iter().all(|&count| count <= 1), "{drops:?}");
            assert!(leaked <= usize::from(abandoned), "{drops:?}");
            abandoned
        });
        assert!((1..100).contains(&abandoned.count()));
    }
});

/// Runs `life` once for each call that it makes to a label, with a panic in that call.
fn drops_nothing_twice_when_a_label_panics(life: impl Fn(&Ledger)) {
    let abandoned = (0..10_000).take_while(|&call| {
        let ledger = Ledger::default();
        let abandoned = Interrupted::abandon_at(call, || life(&ledger));
        let drops = ledger.drops.take();
        assert!(drops.iter().all(|&count| count <= 1), "{call}: {drops:?}");
        abandoned
    });
    assert!((1..10_000).contains(&abandoned.count()));
}

for_each!(survives_an_operation_abandoned_by_a_label, pool P => {
    drops_nothing_twice_when_a_label_panics(|ledger| drop(used::<P<_, Mislabelled>>(ledger, 8, 6, 3)));
});

for_each!(survives_an_update_or_a_drain_abandoned_by_a_label, list L => {
    drops_nothing_twice_when_a_label_panics(|ledger| {
        let list: L<_, Mislabelled> = [1, 0, 3, 2].into_iter().map(|key| ledger.value(key)).collect();
        assert!(list.remove(&ledger.value(1)));
        assert_eq!(list.into_iter().next().map(|value| value.key), Some(0));
    });
});

for_each!(drops_removed_keys_as_it_goes_and_the_rest_with_the_list, list L => {
    let ledger = Ledger::default();
    let list = L::new();
    list.insert(ledger.value(0));
    // Other tests can hold the epoch back for a while, but not for ever.
    let first_is_dropped = (0..10_000_000).any(|_| {
        assert!(list.remove(&ledger.value(0)) && list.insert(ledger.value(0)));
        assert!(!list.insert(ledger.value(0)));
        ledger.drops.borrow()[0] == 1
    });
    assert!(first_is_dropped);
    drop(list);
    ledger.assert_all_dropped_once();
});

for_each!(drops_the_other_keys_when_one_drop_panics, list L => {
    fn check<M: Mode>(culprit: usize) {
        let ledger = Ledger::default();
        let list: L<_, M> = (0..300).map(|key| ledger.value(key)).collect();
        ledger.panicking_drop.set(Some(culprit));
        let in_removals = (0..290).filter(|&key| panics(|| list.remove(&ledger.value(key)))).count();
        let in_lookups = usize::from(panics(|| {
            assert!(!list.contains(&ledger.value(289)) && list.contains(&ledger.value(290)));
        }));
        assert_eq!(in_removals + in_lookups + usize::from(panics(|| list)), 1);
        ledger.assert_all_dropped_once();
    }
    for culprit in [0, 30, 64, 250, 289, 290, 295] {
        check::<Native>(culprit);
        check::<Interrupted>(culprit);
    }
});

for_each!(is_unchanged_and_unlocked_after_a_comparison_panics, list L => {
    let ledger = Ledger::default();
    let list: L<_> = [0, 1, 2, 4].into_iter().map(|key| ledger.value(key)).collect();
    for operation in 0..3 {
        let interrupted = (0..100).take_while(|&comparisons| {
            ledger.comparisons_left.set(Some(comparisons));
            let mut succeeded = true;
            let panicked = panics(|| succeeded = match operation {
                0 => list.contains(&ledger.value(4)),
                1 => list.insert(ledger.value(3)),
                _ => list.remove(&ledger.value(4)),
            });
            assert!(succeeded);
            panicked
        });
        assert!((1..100).contains(&interrupted.count()));
    }
    assert_eq!(Vec::from_iter(list.into_iter().map(|value| value.key)), [0, 1, 2, 3]);
    ledger.assert_all_dropped_once();
});

#[test]
fn a_four_slot_write_stands_although_the_old_value_panics() {
    for culprit in 0..8 {
        let ledger = Ledger::default();
        let (mut writer, mut reader) = four_slot::register(ledger.value(0));
        ledger.panicking_drop.set(Some(culprit));
        let mut in_writes = 0;
        for key in 1..8 {
            in_writes += usize::from(panics(|| writer.write(ledger.value(key))));
            assert_eq!(reader.read().key, key);
        }
        assert_eq!(in_writes + usize::from(panics(|| (writer, reader))), 1);
        ledger.assert_all_dropped_once();
    }
}

#[test]
fn a_seqlock_is_unchanged_and_unlocked_after_a_panic() {
    let lock = SeqLock::new([1, 2]);
    assert!(panics(|| lock.update(|pair| {
        pair[0] = 9;
        panic_quietly()
    })));
    assert_eq!(lock.read(), [1, 2]);

    let bank = SeqLockBank::new([5]);
    assert!(panics(|| bank.transfer(0, 1, 5)));
    assert_eq!(bank.total(), 5);
}

#[test]
fn an_abandoned_seqlock_write_leaves_the_old_value_or_the_new() {
    let outcomes = (0..6).map(|access| {
        let lock = SeqLock::<[u64; 3], Interrupted>::in_mode([1; 3]);
        assert!(Interrupted::abandon_at(access, || lock.write([2; 3])));
        lock.read()
    });
    assert_eq!(Vec::from_iter(outcomes), [1, 1, 1, 2, 2, 2].map(|n| [n; 3]));
}
