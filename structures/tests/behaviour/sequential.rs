//! On one thread, each structure does what its std counterpart does.

use std::collections::{BTreeSet, VecDeque};
use std::fmt::Debug;

use bytemuck::NoUninit;
use linpoint_structures::sync::Native;
use linpoint_structures::{ArenaStack, RingQueue, SeqLock, SeqLockBank, four_slot};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::modes::Interrupted;
use crate::pools::{Bound, Pool, for_each};

pub(crate) fn holds_for<S: Strategy>(inputs: S, property: impl Fn(S::Value)) {
    let config = Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap();
}

/// Runs of pushes and runs of pops, each up to `longest_run`.
fn acts_as_a_deque<T: PartialEq + Debug, P: Pool<T>>(longest_run: usize, value: fn(usize) -> T) {
    holds_for(
        (
            1..=2 * longest_run,
            vec((any::<bool>(), 1..=longest_run), 0..20),
        ),
        |(capacity, runs)| {
            let (pool, mut model) = (P::build(capacity), VecDeque::new());
            let steps = runs
                .into_iter()
                .flat_map(|(push, length)| std::iter::repeat_n(push, length));
            let mut pushes = 0;
            for (n, push) in steps.enumerate() {
                if push {
                    let used = if P::BOUND == Bound::AtCapacity {
                        model.len()
                    } else {
                        pushes
                    };
                    let fits = P::BOUND == Bound::Never || used < capacity;
                    assert_eq!(
                        pool.put(value(n)),
                        if fits { Ok(()) } else { Err(value(n)) }
                    );
                    model.extend(fits.then(|| value(n)));
                    pushes += 1;
                } else {
                    assert_eq!(
                        pool.take(),
                        if P::LAST_IN_FIRST_OUT {
                            model.pop_back()
                        } else {
                            model.pop_front()
                        }
                    );
                }
                assert_ne!(pool.says_empty(), Some(!model.is_empty()));
            }
        },
    );
}

#[derive(PartialEq, Debug)]
#[repr(align(256))]
struct Large([usize; 2048]);

for_each!(acts_as_a_deque_over_many_segments, pool P => acts_as_a_deque::<_, P<_, Native>>(700, |n| n));
for_each!(acts_as_a_deque_with_tiny_segments, pool P => acts_as_a_deque::<_, P<_, Interrupted>>(4, Box::new));
for_each!(holds_zero_sized_values, pool P => acts_as_a_deque::<_, P<_, Native>>(40, |_| ()));
for_each!(holds_large_aligned_values, pool P => acts_as_a_deque::<_, P<_, Native>>(6, |n| Large([n; 2048])));

for_each!(acts_as_a_btree_set, list L => holds_for(vec((0..3, 0..12u8), 0..400), |steps| {
    let (list, mut model) = (L::new(), BTreeSet::new());
    for (operation, key) in steps {
        let key = key.to_string();
        match operation {
            0 => assert_eq!(list.insert(key.clone()), model.insert(key)),
            1 => assert_eq!(list.remove(key.as_str()), model.remove(&key)),
            _ => assert_eq!(list.contains(key.as_str()), model.contains(&key)),
        }
    }
    assert_eq!(Vec::from_iter(list), Vec::from_iter(model));
}));

for_each!(holds_zero_sized_and_large_keys, list L => {
    let units = L::new();
    assert_eq!([units.insert(()), units.insert(()), units.remove(&())], [true, false, true]);
    let large: L<_> = [3, 1, 2, 1].map(|n| [n; 4096]).into_iter().collect();
    assert!(large.into_iter().eq([1, 2, 3].map(|n| [n; 4096])));
});

#[test]
fn a_ring_counts_its_values_over_many_laps() {
    for capacity in 1..10 {
        let ring = RingQueue::new(capacity);
        for length in (0..=capacity).cycle().take(50) {
            (0..length).for_each(|n| ring.push(n).unwrap());
            assert_eq!(ring.len(), length);
            (0..length).for_each(|n| assert_eq!(ring.pop(), Some(n)));
        }
    }
}

#[test]
fn an_arena_fills_up_on_either_side_of_each_index_width() {
    for capacity in [62, 63, 64, 65, 191, 192, 193, 65471, 65472] {
        let stack: ArenaStack<_> = (0..capacity).collect();
        assert_eq!(stack.push(0), Err(0));
        assert!(stack.into_iter().eq((0..capacity).rev()));
    }
}

fn reads_the_last_write<T: NoUninit + Arbitrary + PartialEq>() {
    holds_for((any::<T>(), vec(any::<T>(), 0..8)), |(mut last, writes)| {
        let (inline, boxed) = (SeqLock::new(last), SeqLock::<_, Interrupted>::in_mode(last));
        let (mut writer, mut reader) = four_slot::register(last);
        for (n, value) in writes.into_iter().enumerate() {
            assert_eq!([inline.read(), boxed.read()], [last; 2]);
            if n % 3 != 1 {
                assert_eq!(*reader.read(), last);
            }
            assert_eq!(inline.update(|old| std::mem::replace(old, value)), last);
            boxed.write(value);
            writer.write(value);
            last = value;
        }
    });
}

#[test]
fn registers_of_any_size_read_the_last_write() {
    reads_the_last_write::<()>();
    reads_the_last_write::<bool>();
    reads_the_last_write::<char>();
    reads_the_last_write::<[u8; 13]>();
    reads_the_last_write::<u128>();
    reads_the_last_write::<[u16; 301]>();
}

#[test]
fn a_bank_acts_as_an_array_of_balances() {
    holds_for(
        (vec(0..9u64, 3), vec((0..3usize, 0..3usize, 0..9u64), 0..30)),
        |(mut model, transfers)| {
            let bank = SeqLockBank::new(model.clone());
            for (from, to, amount) in transfers {
                assert_eq!(bank.transfer(from, to, amount), model[from] >= amount);
                if model[from] >= amount {
                    model[from] -= amount;
                    model[to] += amount;
                }
                assert_eq!([0, 1, 2].map(|account| bank.balance(account)), model[..]);
                assert_eq!(bank.total(), model.iter().sum());
            }
        },
    );
}

#[test]
#[should_panic(expected = "must fit a u64")]
fn a_bank_refuses_a_total_that_would_overflow() {
    SeqLockBank::new([u64::MAX, 1]);
}

for_each!(refuses_a_capacity_of_zero, pool P => {
    let built = std::panic::catch_unwind(|| drop(<P<u8, Native> as Pool<u8>>::build(0)));
    assert_eq!(built.is_ok(), <P<u8, Native> as Pool<u8>>::BOUND == Bound::Never);
});
