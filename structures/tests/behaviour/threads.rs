//! Real threads and boxed values: nothing is lost, repeated or torn. `.ci/asan` runs these under
//! AddressSanitizer.

use std::cell::RefCell;
use std::sync::Arc;
use std::thread;

use linpoint_structures::sync::{Mode, Native};
use linpoint_structures::{EliminationStack, SegmentQueue, SeqLock, SeqLockBank, four_slot};

use crate::modes::{Interrupted, Restless};
use crate::pools::{Bound, Pool, for_each};

pub(crate) const THREAD_COUNTS: [usize; 3] = [2, 4, 16];

/// Operations in one run, over all its threads. A longer soak sets `LINPOINT_OPERATIONS`.
pub(crate) fn operations() -> usize {
    std::env::var("LINPOINT_OPERATIONS").map_or(8000, |count| count.parse().expect("a number"))
}

pub(crate) fn on_threads<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = std::sync::Barrier::new(threads);
    let run = |thread| {
        start.wait();
        work(thread)
    };
    thread::scope(|scope| {
        let handles = Vec::from_iter((0..threads).map(|thread| scope.spawn(move || run(thread))));
        handles
            .into_iter()
            .map(|handle| handle.join().unwrap())
            .collect()
    })
}

fn hands_over_each_value_once<P: Pool<Box<(usize, usize)>> + Sync>() {
    for threads in THREAD_COUNTS {
        // Scans grow with the capacity in the one queue that needs a slot for every push.
        let lifelong = P::BOUND == Bound::AfterCapacityPushes;
        let total = if lifelong {
            operations().min(20_000)
        } else {
            operations()
        };
        let pool = P::build(if lifelong { total } else { 3 });
        let (pushed, popped): (Vec<_>, Vec<_>) = on_threads(threads, |thread| {
            let (mut pushed, mut popped) = (Vec::new(), Vec::new());
            for n in 0..total / threads {
                if Native::random(2) == 0 {
                    popped.extend(pool.take().map(|value| *value));
                } else if pool.put(Box::new((thread, n))).is_ok() {
                    pushed.push((thread, n));
                }
            }
            (pushed, popped)
        })
        .into_iter()
        .unzip();
        for (seen, producer) in popped
            .iter()
            .flat_map(|seen| (0..threads).map(move |p| (seen, p)))
        {
            let from_producer = seen.iter().filter(|value| value.0 == producer);
            assert!(P::LAST_IN_FIRST_OUT || from_producer.is_sorted());
        }
        let mut popped = popped.concat();
        popped.extend(std::iter::from_fn(|| pool.take().map(|value| *value)).take(total));
        popped.sort_unstable();
        assert!(popped == pushed.concat());
    }
}

for_each!(hands_over_each_value_once, pool P => {
    hands_over_each_value_once::<P<_, Native>>();
    hands_over_each_value_once::<P<_, Restless>>();
});

for_each!(holds_the_keys_inserted_more_often_than_removed, list L => {
    fn check<M: Mode>(threads: usize) {
        const KEYS: usize = 6;
        let list = L::<Box<usize>, M>::default();
        let balances = on_threads(threads, |_| {
            let mut balance = [0; KEYS];
            for _ in 0..operations() / threads {
                let key = M::random(KEYS);
                match M::random(3) {
                    0 => balance[key] += i32::from(list.insert(Box::new(key))),
                    1 => balance[key] -= i32::from(list.remove(&key)),
                    _ => assert!(!list.contains(&KEYS)),
                }
            }
            balance
        });
        for key in 0..KEYS {
            let balance: i32 = balances.iter().map(|balance| balance[key]).sum();
            assert_eq!(balance, i32::from(list.contains(&key)));
        }
    }
    for threads in THREAD_COUNTS {
        check::<Native>(threads);
        check::<Restless>(threads);
    }
});

#[test]
fn seqlocks_show_no_torn_value_and_lose_no_update() {
    for threads in THREAD_COUNTS {
        let lock = SeqLock::<_, Restless>::in_mode([0; 5]);
        let bank = SeqLockBank::<Restless>::in_mode([3; 3]);
        let rounds = operations() / 4 / threads;
        on_threads(threads, |thread| {
            for n in 0..rounds {
                lock.update(|words| *words = words.map(|word| word + 1));
                let words = lock.read();
                assert_eq!(words, [words[0]; 5]);
                bank.transfer(n % 3, thread % 3, 2);
                assert_eq!(bank.total(), 9);
            }
        });
        assert_eq!(lock.read(), [rounds * threads; 5]);
    }
}

#[test]
fn a_four_slot_reader_never_goes_back() {
    let (mut writer, mut reader) = four_slot::register_in_mode::<_, Restless>(vec![0; 3]);
    let last = operations();
    let writing = thread::spawn(move || (1..=last).for_each(|n| writer.write(vec![n; 3])));
    assert!((0..last).map(|_| reader.read().clone()).is_sorted());
    writing.join().unwrap();
    assert_eq!(reader.read(), &[last; 3]);
}

for_each!(survives_being_overtaken_at_every_access, lock_free P => {
    for (held, push) in (0..5).flat_map(|held| [(held, true), (held, false)]) {
        let overtaken = (0..100).take_while(|&access| {
            let (pool, mut popped) = (<P<_, Interrupted> as Pool<_>>::build(32), Vec::new());
            (0..held).for_each(|n| pool.put(Box::new(n)).unwrap());
            // The rival uses up several segments, and frees or reuses every node that it can.
            let rival = || (10..20).for_each(|n| {
                popped.extend([pool.take(), pool.take()]);
                pool.put(Box::new(n)).unwrap();
            });
            let mut mine = None;
            let overtaken = Interrupted::overtake_at(access, rival, || match push {
                true => pool.put(Box::new(20)).unwrap(),
                false => mine = pool.take(),
            });
            let rest = (0..32).map(|_| pool.take());
            let mut all = Vec::from_iter(rest.chain(popped).chain([mine]).flatten().map(|n| *n));
            all.sort_unstable();
            let rivals = (10..20).filter(|_| overtaken);
            assert_eq!(all, Vec::from_iter((0..held).chain(rivals).chain(push.then_some(20))));
            overtaken
        });
        assert!((1..100).contains(&overtaken.count()));
    }
});

#[test]
fn hazards_work_from_thread_local_destructors() {
    type Both = Arc<(SegmentQueue<u8, Restless>, EliminationStack<u8, Restless>)>;
    struct MovesOnDrop(Both);
    impl Drop for MovesOnDrop {
        fn drop(&mut self) {
            (0..5).for_each(|_| self.0.1.push(self.0.0.pop().unwrap()));
        }
    }
    // Destructors run in either order, by platform, so one of these runs after the crate's own.
    thread_local! {
        static EARLIER: RefCell<Option<MovesOnDrop>> = const { RefCell::new(None) };
        static LATER: RefCell<Option<MovesOnDrop>> = const { RefCell::new(None) };
    }
    let both = Both::default();
    let shared = Arc::clone(&both);
    let work = move || {
        EARLIER.set(Some(MovesOnDrop(Arc::clone(&shared))));
        (0..10).for_each(|n| shared.0.push(n));
        LATER.set(Some(MovesOnDrop(shared)));
    };
    thread::spawn(work).join().unwrap();
    assert!((0..10).rev().all(|n| both.1.pop() == Some(n)));
}
