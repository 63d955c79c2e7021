//! What the skip map does beyond a set: values, order, and walks.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use linpoint_structures::skip_map::Entry;
use linpoint_structures::sync::{Mode, Native};
use linpoint_structures::{SkipMap, SkipSet};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::ledger::{Ledger, panics};
use crate::modes::{Interrupted, Restless};
use crate::sequential::holds_for;
use crate::threads::{THREAD_COUNTS, on_threads, operations};

#[derive(Clone, Copy, Debug)]
enum Op {
    Get(usize),
    Insert(usize, usize),
    GetOrInsert(usize, usize),
    Remove(usize),
    First,
    PopFirst,
    /// The first entry of the range that starts here.
    From(usize),
}

type Answer = Option<(usize, usize)>;
type Model = BTreeMap<usize, usize>;
/// Boxes let AddressSanitizer see a key or a value that is read after its drop.
type Map<M> = SkipMap<Box<usize>, Box<usize>, M>;

fn read<M: Mode>(entry: Entry<'_, Box<usize>, Box<usize>, M>) -> (usize, usize) {
    (**entry.key(), **entry.value())
}

impl Op {
    fn all(key: usize, value: usize) -> [Self; 7] {
        use Op::*;
        [
            Get(key),
            Insert(key, value),
            GetOrInsert(key, value),
            Remove(key),
            First,
            PopFirst,
            From(key),
        ]
    }

    fn on_map<M: Mode>(self, map: &Map<M>) -> Answer {
        let entry = match self {
            Self::Get(key) => map.get(&key),
            Self::Insert(key, value) => map.insert(key.into(), value.into()),
            Self::GetOrInsert(key, value) => Some(map.get_or_insert(key.into(), value.into())),
            Self::Remove(key) => map.remove(&key),
            Self::First => map.first(),
            Self::PopFirst => map.pop_first(),
            Self::From(key) => map.range::<usize, _>(key..).next(),
        };
        entry.map(read)
    }

    fn on_model(self, model: &mut Model) -> Answer {
        match self {
            Self::Get(key) => Some((key, *model.get(&key)?)),
            Self::Insert(key, value) => Some((key, model.insert(key, value)?)),
            Self::GetOrInsert(key, value) => Some((key, *model.entry(key).or_insert(value))),
            Self::Remove(key) => model.remove_entry(&key),
            Self::First => Self::From(0).on_model(model),
            Self::PopFirst => model.pop_first(),
            Self::From(key) => model.range(key..).next().map(|(&key, &value)| (key, value)),
        }
    }
}

/// A map and a model with the keys 1, 2 and 4, whose towers depend on `seed`.
fn small_map(seed: u64) -> (Map<Interrupted>, Model) {
    Interrupted::seed(seed);
    let model = Model::from([(1, 10), (2, 20), (4, 40)]);
    let entries = model
        .iter()
        .map(|(&key, &value)| (key.into(), value.into()));
    (entries.collect(), model)
}

fn contents<M: Mode>(map: &Map<M>) -> Model {
    map.iter().map(read).collect()
}

#[test]
fn acts_as_a_btree_map() {
    fn check<M: Mode>(keys: usize) {
        let bounds = any::<(Bound<u8>, Bound<u8>)>();
        holds_for(
            (vec((0..9_usize, 0..keys), 0..300), bounds),
            |(steps, (start, end))| {
                let (map, mut model) = (Map::<M>::default(), Model::new());
                for (value, (kind, key)) in steps.into_iter().enumerate() {
                    let op = *Op::all(key, value)
                        .get(kind)
                        .unwrap_or(&Op::Insert(key, value));
                    assert_eq!(op.on_map(&map), op.on_model(&mut model), "{op:?}");
                    assert_eq!(map.is_empty(), model.is_empty());
                }
                let range = [start, end].map(|bound| bound.map(|key| usize::from(key) % keys));
                let range = (range[0], range[1]);
                let in_range = model
                    .clone()
                    .into_iter()
                    .filter(|(key, _)| range.contains(key));
                assert!(map.range::<usize, _>(range).map(read).eq(in_range));
                assert!(map.iter().map(read).eq(model.clone()));
                assert!(map.into_iter().map(|(key, value)| (*key, *value)).eq(model));
            },
        );
    }
    check::<Native>(200);
    check::<Interrupted>(12);
}

#[test]
fn a_set_lends_its_keys_in_order_and_takes_borrowed_bounds() {
    let set: SkipSet<_> = ["c", "a", "d", "b"].map(String::from).into_iter().collect();
    let range = set.range::<str, _>((Bound::Excluded("a"), Bound::Included("c")));
    assert_eq!(String::from_iter(range.map(|key| key.clone())), "bc");
    assert_eq!(*set.pop_first().unwrap(), "a");
    assert_eq!(
        String::from_iter((&set).into_iter().map(|key| key.clone())),
        "bcd"
    );
}

#[test]
fn holds_aligned_keys_and_values() {
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
    #[repr(align(256))]
    struct Aligned(u16);

    let map: SkipMap<_, _> = (0..500).map(|n| (Aligned(n), Aligned(n))).collect();
    for entry in &map {
        let aligned = |it: *const Aligned| it.is_aligned();
        assert!(aligned(entry.key()) && aligned(entry.value()) && entry.key() == entry.value());
    }
    assert_eq!(map.into_iter().count(), 500);
}

/// The last rival shows a pop that takes a key although a smaller one came first.
#[test]
fn an_operation_that_is_overtaken_at_any_access_takes_effect_at_one_instant() {
    let ops = |value| (0..4).flat_map(move |key| Op::all(key, value));
    let rivals = ops(77).map(|op| vec![op]).chain([
        vec![Op::Remove(1), Op::Insert(1, 77), Op::Remove(2)],
        vec![Op::Insert(0, 77), Op::Get(1)],
    ]);
    let rivals = Vec::from_iter(rivals);
    for (seed, (op, rival)) in (0..).zip(ops(99).flat_map(|op| rivals.iter().map(move |r| (op, r))))
    {
        let overtaken = (0..200).take_while(|&access| {
            let ((map, model), mut answers, mut mine) = (small_map(seed), Vec::new(), None);
            let overtake = || answers.extend(rival.iter().map(|op| op.on_map(&map)));
            if !Interrupted::overtake_at(access, overtake, || mine = op.on_map(&map)) {
                return false;
            }
            let explains = |place| {
                let (mut model, mut order, mut answers) =
                    (model.clone(), rival.clone(), answers.clone());
                order.insert(place, op);
                answers.insert(place, mine);
                order.iter().map(|op| op.on_model(&mut model)).eq(answers)
                    && model == contents(&map)
            };
            assert!(
                (0..=rival.len()).any(explains),
                "{op:?}, {rival:?}, {access}"
            );
            true
        });
        assert!((1..200).contains(&overtaken.count()));
    }
}

#[test]
fn an_abandoned_operation_takes_effect_wholly_or_not_at_all() {
    for (seed, op) in
        (0..8).flat_map(|seed| (0..4).flat_map(move |key| Op::all(key, 99).map(|op| (seed, op))))
    {
        let abandoned = (0..200).take_while(|&access| {
            let (map, before) = small_map(seed);
            let abandoned = Interrupted::abandon_at(access, || _ = op.on_map(&map));
            let mut after = before.clone();
            op.on_model(&mut after);
            // Half the maps are dropped as the operation left them.
            assert!(
                seed % 2 == 0 || [before, after].contains(&contents(&map)),
                "{op:?}, {access}"
            );
            abandoned
        });
        assert!((1..200).contains(&abandoned.count()));
    }
}

/// A rival makes the operation search again, which may be after it has taken effect.
#[test]
fn drops_each_entry_once_when_a_comparison_panics_after_a_lost_race() {
    let mut panicked = 0;
    for (seed, access, comparisons) in
        (0..12).flat_map(|s| (0..30).flat_map(move |a| (0..3).map(move |c| (s, a, c))))
    {
        Interrupted::seed(seed);
        let ledger = Ledger::default();
        let entry = |key| (ledger.value(key), ledger.value(key));
        let map = SkipMap::<_, _, Interrupted>::from_iter([1, 5, 9].map(entry));
        let rival = || {
            map.insert(ledger.value(4), ledger.value(4));
            map.insert(ledger.value(1), ledger.value(1));
            ledger.comparisons_left.set(Some(comparisons));
        };
        Interrupted::overtake_at(access, rival, || {
            panicked += usize::from(panics(|| match seed % 3 {
                0 => map.insert(ledger.value(5), ledger.value(5)),
                1 => map.remove(&ledger.value(5)),
                _ => map.pop_first(),
            }));
        });
        drop(map);
        ledger.assert_all_dropped_once();
    }
    assert!(panicked > 100);
}

#[test]
fn drops_the_other_keys_and_values_when_one_drop_panics() {
    for culprit in 0..12 {
        let ledger = Ledger::default();
        let map = SkipMap::<_, _, Interrupted>::default();
        ledger.panicking_drop.set(Some(culprit));
        let replace = |n: &usize| panics(|| map.insert(ledger.value(n % 3), ledger.value(0)));
        let in_insertions = (0..6).filter(replace).count();
        assert_eq!(in_insertions + usize::from(panics(|| map)), 1);
        ledger.assert_all_dropped_once();
    }
}

#[test]
fn an_order_that_makes_no_sense_loses_no_value() {
    #[derive(PartialEq, Eq)]
    struct Fickle;
    impl Ord for Fickle {
        fn cmp(&self, _: &Self) -> Ordering {
            Interrupted::random(3).cmp(&1)
        }
    }
    impl PartialOrd for Fickle {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    let ledger = Ledger::default();
    let map = SkipMap::<_, _, Interrupted>::default();
    for n in 0..2000 {
        match n % 8 {
            0 => drop(map.remove(&Fickle)),
            1 => drop(map.pop_first()),
            _ => drop(map.insert(Fickle, ledger.value(n))),
        }
    }
    drop(map);
    ledger.assert_all_dropped_once();
}

#[test]
fn a_walk_goes_on_from_a_key_that_is_removed_or_replaced() {
    let (map, _) = small_map(0);
    let mut walk = map.iter().map(read);
    assert_eq!(walk.next(), Some((1, 10)));
    for op in [Op::Insert(1, 11), Op::Insert(0, 0), Op::Insert(2, 21)] {
        op.on_map(&map);
    }
    assert_eq!(walk.next(), Some((2, 21)));
    for op in [Op::Remove(2), Op::Remove(4), Op::Insert(3, 30)] {
        op.on_map(&map);
    }
    assert_eq!([walk.next(), walk.next()], [Some((3, 30)), None]);
    Op::Insert(5, 50).on_map(&map);
    assert_eq!(walk.next(), None);
}

#[test]
fn an_entry_outlives_its_walk_and_its_removal() {
    let (map, _) = small_map(0);
    let entry = map.iter().nth(1).unwrap();
    (0..1000).for_each(|value| _ = Op::Insert(2, value).on_map(&map));
    assert_eq!(read(entry), (2, 20));
}

#[test]
fn walks_and_lookups_always_find_the_keys_that_are_only_replaced() {
    const KEYS: usize = 16;
    fn check<M: Mode>(threads: usize) {
        let lasting = (0..KEYS).step_by(2);
        let map = Map::<M>::from_iter(lasting.clone().map(|key| (key.into(), key.into())));
        on_threads(threads, |_| {
            for _ in 0..operations() / threads / 4 {
                let key = M::random(KEYS);
                Op::Insert(key, key).on_map(&map);
                Op::Remove(M::random(KEYS) | 1).on_map(&map);
                assert_eq!(Op::Get(key & !1).on_map(&map), Some((key & !1, key & !1)));
                let seen = Vec::from_iter(map.range::<usize, _>(key..).map(|entry| read(entry).1));
                assert!(seen.is_sorted_by(|a, b| a < b));
                let ahead = lasting.clone().filter(|&other| other >= key);
                assert!(seen.into_iter().filter(|key| key % 2 == 0).eq(ahead));
            }
        });
    }
    for threads in THREAD_COUNTS {
        check::<Native>(threads);
        check::<Restless>(threads);
    }
}

#[test]
fn each_value_leaves_once_by_a_pop_a_removal_or_a_replacement() {
    fn check<M: Mode>(threads: usize, keys: usize) {
        let (map, rounds) = (Map::<M>::default(), operations() / threads / 2);
        let left = on_threads(threads, |thread| {
            let round = |n| {
                let other = [Op::PopFirst, Op::Remove(M::random(keys))][M::random(2)];
                let replaced = Op::Insert(M::random(keys), n * threads + thread).on_map(&map);
                [replaced, (n % 2 == 0).then(|| other.on_map(&map)).flatten()]
            };
            Vec::from_iter((0..rounds).flat_map(round).flatten().map(|entry| entry.1))
        });
        let mut left = left.concat();
        left.extend(map.into_iter().map(|entry| *entry.1));
        left.sort_unstable();
        assert!(left.into_iter().eq(0..rounds * threads));
    }
    for threads in THREAD_COUNTS {
        check::<Native>(threads, 8);
        check::<Native>(threads, 5000);
        check::<Restless>(threads, 8);
    }
}
