//! The scenarios for each structure. Under loom a segment has two slots, and every retirement tries
//! to free memory, so these few operations reach the rare paths.
//!
//! In a script, `+n` adds or writes `n`, `-` takes a value (`-n` removes a key), and `?` only looks.

use std::collections::{BTreeMap, VecDeque};
use std::convert::identity;
use std::sync::Mutex;

use linpoint_checker::{Consistency, Model, Spec};
use linpoint_structures::sync::Mode;
use linpoint_structures::*;
use serde_json::json;

use crate::script::Subject;

fn model(name: &str) -> Model {
    Model::named(name).unwrap()
}

/// A stack or a queue. `$accepted` makes the result of a push into the model's.
macro_rules! pool {
    ($build:expr, $model:expr, $push:literal, $pop:literal, $accepted:expr) => {
        Subject {
            build: $build,
            apply: |pool, log, letter, n| match letter {
                '+' => log.record($push, n, || $accepted(pool.push(n))),
                _ => log.record($pop, (), || pool.pop()),
            },
            judge: |checker, history| checker.check(history, &$model),
        }
    };
    (stack $build:expr) => {
        pool!($build, model("stack"), "push", "pop", identity)
    };
    (queue $build:expr) => {
        pool!($build, model("queue"), "enqueue", "dequeue", identity)
    };
    (stack of $capacity:literal, $build:expr) => {
        pool!(
            || $build($capacity),
            model("stack").with_capacity($capacity),
            "push",
            "pop",
            fits
        )
    };
    (queue of $capacity:literal, $build:expr) => {
        pool!(
            || $build($capacity),
            model("queue").with_capacity($capacity),
            "enqueue",
            "dequeue",
            fits
        )
    };
}

fn fits(pushed: Result<(), u64>) -> bool {
    pushed.is_ok()
}

macro_rules! list {
    ($build:expr) => {
        Subject {
            build: $build,
            apply: |list, log, letter, key| match letter {
                '+' => log.record("insert", key, || list.insert(Key::new(key))),
                '-' => log.record("remove", key, || list.remove(&Key::new(key))),
                _ => log.record("contains", key, || list.contains(&Key::new(key))),
            },
            judge: |checker, history| checker.check(history, &model("set")),
        }
        .check(2, "; +1 | +2; ?1 ?2")
        .check(2, "+1; -1 | +2 ?1; ?1 ?2")
        .check(2, "+1 +2; -1 | -2; ?1 ?2")
        .check(2, "+1; -1 +1 | -1; ?1")
        .check(2, "; +1 -1 | ?1 ?1;")
        .check(1, "+1 +2 +3 +4; -1 -2 -3 -4 | ?4;")
    };
}

/// A key whose reads and whose drop loom can see.
struct Key(loom::cell::Cell<u64>);

// SAFETY: a shared key is only read.
unsafe impl Sync for Key {}

impl Key {
    fn new(key: u64) -> Self {
        Self(loom::cell::Cell::new(key))
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.set(0);
        }
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.get().cmp(&other.0.get())
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key {}

pub(crate) fn treiber_stack<M: Mode>() {
    pool!(stack TreiberStack::<u64, M>::default)
        .check(2, "; +1 - | +2 -; -")
        .check(2, "+1 +2; - | - - +3; - -")
        // Enough pops for the epoch to move on twice, which frees the first node.
        .check(1, "+1 +2 +3 +4; - - - - | -;");
}

pub(crate) fn elimination_stack<M: Mode>() {
    pool!(stack EliminationStack::<u64, M>::default)
        .check(3, "; +1 - | +2 -; -")
        .check(2, "+1 +2; - | - - +3; - -")
        // The second thread reuses a node, unless the first has protected it.
        .check(2, "+1; - | +2 - - +3 +4; - - -");
}

/// A push and a pop meet only if both lose a race, which takes a third thread.
pub(crate) fn elimination<M: Mode>() {
    pool!(stack EliminationStack::<u64, M>::default).check(1, "+1; +2 | +3 | -; - - -");
}

pub(crate) fn arena_stack<M: Mode>() {
    pool!(stack of 1, ArenaStack::<u64, M>::in_mode)
        .check(3, "; +1 - | +2 -; -")
        .check(3, "+1; +2 +3 | - -; -");
    pool!(stack of 2, ArenaStack::<u64, M>::in_mode)
        .check(2, "+1 +2; - | - - +3 +4; - - -")
        .check(2, "+1; +2 | - +3 - +4; - - -");
}

pub(crate) fn ms_queue<M: Mode>() {
    pool!(queue MsQueue::<u64, M>::default)
        .check(2, "; - | +1; -")
        .check(1, "+1 +2 +3 +4; - - - - | -;")
        .check(2, "; +1 - | +2 -; -")
        .check(2, "+1; - - | +2 -; -");
}

pub(crate) fn segment_queue<M: Mode>() {
    pool!(queue SegmentQueue::<u64, M>::default)
        .check(3, "; +1 - | +2 -; -")
        .check(2, "+1 +2; +3 - | +4 -; - - -")
        .check(2, "+1 +2 -; - - | +3 -; -")
        .check(2, "; +1 | +2 - +3 - -; -")
        .check(2, "; +1 | +2 | -; - -");
}

/// A queue that can be asked whether it is empty, which the built-in model cannot.
struct AskableQueue;

impl Spec for AskableQueue {
    type State = VecDeque<i64>;
    type Op = (String, Option<i64>);
    type Ret = Option<i64>;

    fn init(&self) -> Self::State {
        VecDeque::new()
    }

    fn step(&self, queue: &mut Self::State, (name, arg): &Self::Op) -> Self::Ret {
        queue.extend(arg);
        match name.as_str() {
            "+" => None,
            "-" => queue.pop_front(),
            _ => Some(queue.is_empty().into()),
        }
    }
}

pub(crate) fn segment_queue_emptiness<M: Mode>() {
    Subject {
        build: SegmentQueue::<u64, M>::default,
        apply: |queue, log, letter, n| match letter {
            '+' => log.record("+", n, || queue.push(n)),
            '-' => log.record("-", (), || queue.pop()),
            _ => log.record("?", (), || u8::from(queue.is_empty())),
        },
        judge: |checker, history| {
            checker.check_spec(history, &AskableQueue, |operation| {
                let arg = operation.arg().and_then(|arg| arg.as_int());
                let result = operation.result().and_then(|result| result.as_int());
                Ok(((operation.name().to_owned(), arg), Some(result)))
            })
        },
    }
    .check(3, "; +1 | ? -; ? -")
    .check(2, "; +1 | +2 ? - ?; -")
    .check(2, "+1; - +2 - +3 | ? ?; -");
}

pub(crate) fn ring_queue<M: Mode>() {
    pool!(queue of 1, RingQueue::<u64, M>::in_mode)
        .check(3, "; +1 - | +2 -; -")
        .check(3, "+1; +2 +3 | - -; -");
    pool!(queue of 2, RingQueue::<u64, M>::in_mode)
        .check(3, "; +1 | +2 -; - -")
        .check(3, "+1 +2; - +3 | - +4; - - -");
}

/// Two ends. Each lock has one user at a time, so loom need not know of it.
struct Ends<W, R>(Mutex<W>, Mutex<R>);

impl<W, R> From<(W, R)> for Ends<W, R> {
    fn from((writer, reader): (W, R)) -> Self {
        Self(writer.into(), reader.into())
    }
}

impl<M: Mode> Ends<spsc::Producer<u64, M>, spsc::Consumer<u64, M>> {
    fn push(&self, value: u64) -> Result<(), u64> {
        self.0.lock().unwrap().push(value)
    }

    fn pop(&self) -> Option<u64> {
        self.1.lock().unwrap().pop()
    }
}

pub(crate) fn spsc_ring<M: Mode>() {
    pool!(queue of 1, |capacity| Ends::from(spsc::ring_in_mode::<u64, M>(capacity)))
        .check(3, "; +1 +2 +3 | - - -; -");
}

/// The ring must not be full to its producer and empty to its consumer at once.
pub(crate) fn spsc_ring_refusals<M: Mode>() {
    pool!(queue of 2, |capacity| Ends::from(spsc::ring_in_mode::<u64, M>(capacity))).check_for(
        Consistency::Sequential,
        3,
        "; +1 +2 +3 | - -;",
    );
}

pub(crate) fn herlihy_wing_queue<M: Mode>() {
    let build = || HerlihyWingQueue::<u64, M>::in_mode(3);
    pool!(build, model("queue"), "enqueue", "dequeue", Result::unwrap)
        .check(3, "; +1 - | +2 -; -")
        // A pop that scans once can miss both values.
        .check(3, "+1; - | +2 -; -")
        .check(2, "; +1 | +2 - | -; - -");
}

pub(crate) fn harris_list<M: Mode>() {
    list!(HarrisList::<Key, M>::default);
}

pub(crate) fn hand_over_hand_list<M: Mode>() {
    list!(HandOverHandList::<Key, M>::default);
}

/// A map whose entries are numbers such as 12, of which the tens are the key. `+` inserts an entry,
/// `=` inserts it if the key is absent, `<` pops the first, and `>` finds the first from a key on.
struct SortedMap;

impl Spec for SortedMap {
    type State = BTreeMap<i64, i64>;
    type Op = (String, i64);
    type Ret = Option<i64>;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(&self, map: &mut Self::State, &(ref name, n): &Self::Op) -> Self::Ret {
        match name.as_str() {
            "+" => map.insert(n / 10, n),
            "=" => Some(*map.entry(n / 10).or_insert(n)),
            "-" => map.remove(&n),
            "?" => map.get(&n).copied(),
            "<" => map.pop_first().map(|entry| entry.1),
            _ => map.range(n..).next().map(|entry| *entry.1),
        }
    }
}

fn skip_map<M: Mode>() -> Subject<SkipMap<Key, Key, M>> {
    Subject {
        build: SkipMap::default,
        apply: |map, log, letter, n| {
            log.record(&letter.to_string(), n, || {
                let entry = match letter {
                    '+' => map.insert(Key::new(n / 10), Key::new(n)),
                    '=' => Some(map.get_or_insert(Key::new(n / 10), Key::new(n))),
                    '-' => map.remove(&Key::new(n)),
                    '?' => map.get(&Key::new(n)),
                    '<' => map.pop_first(),
                    _ => map.range(Key::new(n)..).next(),
                };
                entry.map(|entry| entry.value().0.get())
            })
        },
        judge: |checker, history| {
            checker.check_spec(history, &SortedMap, |operation| {
                let arg = operation.arg().and_then(|arg| arg.as_int()).unwrap();
                let result = operation.result().and_then(|result| result.as_int());
                Ok(((operation.name().to_owned(), arg), Some(result)))
            })
        },
    }
}

pub(crate) fn skip_list<M: Mode>() {
    skip_map::<M>()
        .check(2, "; =11 | =12; ?1")
        .check(2, "+11; +12 | ?1;")
        .check(2, "+11; +12 | -1; ?1")
        // A pop must not take 2 once 1 is there.
        .check(2, "+21; < | +11 ?2;")
        .check(1, "+11; < | +12; ?1")
        .check(1, "+11 +21; < | <;")
        // Enough removals for the epoch to move on twice, which frees the first node.
        .check(1, "+11; +12 +13 +14 +15 | ?1;");
}

pub(crate) fn skip_list_index<M: Mode>() {
    skip_map::<M>()
        .check(2, "; +11 | -1; ?1")
        .check(1, "+11; +12 | +13; ?1")
        .check(1, "+11 +31; -1 | +21 >1;");
}

pub(crate) fn skip_list_slabs<M: Mode>() {
    skip_map::<M>().check(1, "+11; +12 +13 +14 +15 | ?1;");
}

pub(crate) fn seqlock<M: Mode>() {
    Subject {
        build: || SeqLock::<[u64; 2], M>::in_mode([0; 2]),
        apply: |lock, log, letter, n| match letter {
            '+' => log.record("write", [n; 2], || lock.write([n; 2])),
            '?' => log.record("read", (), || lock.read()),
            _ => log.record("cas", json!([[0, 0], [n, n]]), || {
                lock.update(|pair| *pair == [0; 2] && std::mem::replace(pair, [n; 2]) == [0; 2])
            }),
        },
        judge: |checker, history| {
            checker.check(history, &model("register").with_init(json!([0, 0])))
        },
    }
    .check(2, "; +1 +2 | ? ?;")
    .check(3, "; +1 ? | +2; ?")
    .check(3, "; =1 | =2; ?");
}

pub(crate) fn seqlock_bank<M: Mode>() {
    Subject {
        build: || SeqLockBank::<M>::in_mode([1, 0]),
        apply: |bank, log, letter, n| match letter {
            '-' => log.record("transfer", [n, 1 - n, 1], || {
                bank.transfer(n as usize, 1 - n as usize, 1)
            }),
            '?' => log.record("balance", n, || bank.balance(n as usize)),
            _ => log.record("total", (), || bank.total()),
        },
        judge: |checker, history| checker.check(history, &model("bank").with_init(json!([1, 0]))),
    }
    .check(3, "; -0 -1 | =;")
    .check(3, "; -0 | ?0 ?1;")
    .check(3, "; -0 -1 | -0; ?0 =");
}

pub(crate) fn four_slot<M: Mode>() {
    Subject {
        build: || Ends::from(four_slot::register_in_mode::<u64, M>(0)),
        apply: |ends, log, letter, n| match letter {
            '+' => log.record("write", n, || ends.0.lock().unwrap().write(n)),
            _ => log.record("read", (), || *ends.1.lock().unwrap().read()),
        },
        judge: |checker, history| checker.check(history, &model("register").with_init(json!(0))),
    }
    .check(3, "; +1 +2 +3 | ? ?; ?");
}
