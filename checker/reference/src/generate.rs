//! Seeded histories: each operation gets a point inside its interval, and the model runs in the
//! order of the points. So they are linearizable until something is changed.

use std::collections::HashSet;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::reference::{Case, KEYS, NULL, Op, Out, SEATS, State};

#[derive(Copy, Clone, Debug)]
pub struct Recipe {
    pub model: &'static str,
    pub operations: usize,
    pub threads: u32,
    pub objects: u32,
    pub capacity: Option<usize>,
    /// Values are drawn below this, or are all distinct.
    pub values: Option<i64>,
    /// Whether to use the rarer operations: peeks, compare-and-set, appends, whole-set reads.
    pub is_rich: bool,
    /// Whether to use the operations that few structures have: sizes, batches, swaps, try-locks.
    pub is_extended: bool,
    /// The share of calls that never return. Half of them take effect.
    pub pending: f64,
    /// An operation lasts about 50 units, and its thread pauses for 1 to this many.
    pub pause: u64,
    /// The share of operations that last ten times as long.
    pub stalls: f64,
    /// The clock's resolution. A coarse one makes ties.
    pub tick: u64,
    /// Each thread's clock is ahead by up to this much, which keeps sequential consistency.
    pub skew: u64,
    pub seed: u64,
}

impl Recipe {
    /// Distinct values, and threads that always overlap.
    pub const fn new(model: &'static str, operations: usize, threads: u32) -> Recipe {
        Recipe {
            model,
            operations,
            threads,
            objects: 1,
            capacity: None,
            values: None,
            is_rich: false,
            is_extended: false,
            pending: 0.0,
            pause: 3,
            stalls: 0.0,
            tick: 1,
            skew: 0,
            seed: 1,
        }
    }

    /// The operations, in the order of their calls on the true clock.
    pub fn make(self) -> Case {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut case = Case {
            model: self.model,
            capacity: self.capacity,
            ops: Vec::with_capacity(self.operations),
        };
        // Each thread's next call, its name, and its clock's lead.
        let mut lanes: Vec<_> = (0..self.threads)
            .map(|name| {
                (
                    rng.random_range(0..50),
                    name,
                    rng.random_range(0..=self.skew),
                )
            })
            .collect();
        let (mut points, mut names) = (Vec::with_capacity(self.operations), self.threads);
        for index in 0..self.operations {
            let (time, name, lead) = lanes.iter_mut().min().unwrap();
            let length =
                rng.random_range(1..100) * if rng.random_bool(self.stalls) { 10 } else { 1 };
            let is_pending = rng.random_bool(self.pending);
            let [call, ret] = [*time, *time + length].map(|time| (time + *lead) / self.tick);
            let (thread, object) = (Some(*name), rng.random_range(0..self.objects));
            case.ops.push(Op {
                thread,
                object,
                name: "",
                args: [0; 3],
                out: Out::Nothing,
                call,
                ret: (!is_pending).then_some(ret),
            });
            points.push((*time + rng.random_range(0..=length), index));
            *time += length + rng.random_range(1..=self.pause);
            // A client that times out mostly comes back under a new name.
            if is_pending && rng.random_bool(0.8) {
                (*name, names) = (names, names + 1);
            }
        }
        points.sort_unstable();
        let mut states = vec![case.first_state(); self.objects as usize];
        let mut dropped = HashSet::new();
        for (fresh, (_, index)) in (0..).zip(points) {
            let mut op = case.ops[index].clone();
            let state = &mut states[op.object as usize];
            let mut lost = (op.ret.is_none() && rng.random()).then(|| state.clone());
            let state = lost.as_mut().unwrap_or(state);
            let outs = (0..1000).find_map(|_| {
                (op.name, op.args) = self.draw(&mut rng, fresh, state);
                // An end is dropped only once, even by a call that is lost.
                if op.name.starts_with("drop") && !dropped.insert((op.object, op.name)) {
                    return None;
                }
                // A size that nothing fixes is 0, and half of a channel's failures do not say why.
                let is_vague = op.name != "len" && op.args[1] == 1;
                op.out = if is_vague { Out::Null } else { Out::Int(0) };
                let choice = rng.random_range(0..case.choices(state, &op));
                case.apply(state, &op, choice)
            });
            op.out = outs.expect("every model always allows some operation");
            case.ops[index] = op;
        }
        case
    }

    fn draw(
        &self,
        rng: &mut Xoshiro256PlusPlus,
        fresh: i64,
        state: &State,
    ) -> (&'static str, [i64; 3]) {
        let (usual, rare): (&[&str], &[&str]) = match self.model {
            "queue" | "blocking-queue" | "unordered-queue" => (&["enqueue", "dequeue"], &["peek"]),
            "stack" => (&["push", "pop"], &["peek"]),
            "deque" => (&["push", "push", "pop", "steal"], &["steal"]),
            "channel" => (
                &["send", "recv", "try-send", "try-recv"],
                &["drop-sender", "drop-receiver", "close", "try-recv"],
            ),
            "priority-queue" => (&["insert", "poll"], &["peek"]),
            // Some sets only grow.
            "set" if self.is_rich && self.seed.is_multiple_of(2) => {
                (&["insert", "insert", "contains"], &["read"])
            }
            "set" => (&["insert", "remove", "contains"], &["read"]),
            "register" => (&["read", "write"], &["cas"]),
            "multi-register" => (&["txn"], &["txn"]),
            "kv" => (&["get", "put", "get", "put", "remove"], &["append"]),
            "counter" => (&["add", "read"], &["add"]),
            "mutex" | "semaphore" => (&["acquire", "release"], &["acquire"]),
            "bank" => (&["transfer", "balance"], &["total"]),
            "rw-lock" => (
                &["read-lock", "read-unlock", "write-lock", "write-unlock"],
                &["read-lock"],
            ),
            "barrier" => (&["arrive", "depart"], &["depart"]),
            "forks" => (&["pick-up", "put-down"], &["pick-up"]),
            _ => (&["decide"], &["decide"]),
        };
        let extended: &[&str] = match self.model {
            "queue" | "blocking-queue" => &["len", "is-empty", "dequeue-many"],
            "stack" => &["len", "is-empty", "pop-many"],
            "deque" => &["len", "is-empty", "pop-many", "steal-many"],
            "channel" => &["len"],
            "register" => &["swap"],
            // Neither can be mixed with appends.
            "kv" if !self.is_rich => &["replace", "get-or-insert"],
            "mutex" | "semaphore" => &["try-acquire"],
            "rw-lock" => &["try-read-lock", "try-write-lock"],
            _ => usual,
        };
        let names = if self.is_extended && rng.random_bool(0.4) {
            extended
        } else if self.is_rich && rng.random_bool(0.3) {
            rare
        } else {
            usual
        };
        let name = names[rng.random_range(0..names.len())];
        let value = match self.values {
            Some(values) => rng.random_range(0..values),
            // An odd multiplier permutes the priorities.
            None if self.model == "priority-queue" => (fresh * 0x9e37_79b1 + 12_345) % (1 << 31),
            None if self.model == "set" => {
                rng.random_range(0..=self.operations as i64 / if self.is_rich { 3 } else { 8 })
            }
            None => fresh,
        };
        let [key, other] = [(); 2].map(|()| rng.random_range(0..KEYS as i64));
        let args = match (self.model, name) {
            (_, "cas") if rng.random() => [state[0], value, 0],
            (_, "cas") => [rng.random_range((value - 4).max(NULL)..=value), value, 0],
            (_, "txn") => [key, other, if rng.random() { value } else { NULL }],
            ("kv", _) => [key, 1 + value % 9, 0],
            ("bank", _) => [key, other, value % 4],
            ("barrier", _) => [key, 0, 0],
            ("channel", _) => [value, other, 0],
            ("semaphore", _) => [0, 0, 1 + i64::from(self.is_extended) * other],
            ("forks", _) => [rng.random_range(0..SEATS as i64), 0, 0],
            ("counter", _) => [value % 3, other, 0],
            ("set", _) => [value, i64::from(self.is_rich) * other, 0],
            _ => [value, 0, 0],
        };
        (name, args)
    }
}
