//! Histories and models written plainly, sharing nothing with the checker's own.

use std::collections::VecDeque;

use linpoint_checker::Model;
use linpoint_histories::{History, Record, Value};
use serde_json::json;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Out {
    Nothing,
    Null,
    Bool(bool),
    Int(i64),
    List(Vec<i64>),
    Text(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Op {
    pub thread: Option<u32>,
    pub object: u32,
    pub name: &'static str,
    /// As many as the operation takes. For `kv`, the first is the key.
    pub args: [i64; 3],
    pub out: Out,
    pub call: u64,
    pub ret: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub model: &'static str,
    pub capacity: Option<usize>,
    pub ops: Vec<Op>,
}

pub type State = VecDeque<i64>;

/// A register's null.
pub const NULL: i64 = -1;
/// The keys of `kv` and `multi-register`, the accounts of `bank`, and the parties of `barrier`.
pub const KEYS: usize = 2;
pub const SEATS: usize = 4;
/// The most values that one removal takes.
pub const BATCH: usize = 2;
/// The senders of a `channel`, and its receivers.
pub const ENDS: i64 = 1;

fn nullable(value: Option<i64>) -> Out {
    value
        .filter(|&value| value != NULL)
        .map_or(Out::Null, Out::Int)
}

impl Case {
    pub fn first_state(&self) -> State {
        match self.model {
            "register" | "consensus" => [NULL].into(),
            "multi-register" | "kv" => [NULL; KEYS].into(),
            "counter" | "mutex" | "rw-lock" => [0].into(),
            "semaphore" => [2].into(),
            "bank" => [2; KEYS].into(),
            "barrier" => [0; 2 * KEYS].into(),
            "forks" => [0; SEATS].into(),
            // Its senders, its receivers and whether it is closed, before its values.
            "channel" => [ENDS, ENDS, 0].into(),
            _ => State::new(),
        }
    }

    pub fn choices(&self, state: &State, op: &Op) -> usize {
        match self.model {
            _ if op.name.ends_with("-many") => BATCH,
            "unordered-queue" => state.len().max(1),
            _ => 1,
        }
    }

    /// Without a capacity of 0. A failure says why, unless the operation's own result does not.
    fn apply_to_channel(&self, state: &mut State, op: &Op) -> Option<Out> {
        let (value, len) = (op.args[0], state.len() - 3);
        let (sends, tries) = (op.name.ends_with("send"), op.name.starts_with("try"));
        let is_vague = matches!(op.out, Out::Null | Out::Bool(false));
        let failure = |reason| match (is_vague, sends) {
            (false, _) => Out::Text(reason),
            (_, true) => Out::Bool(false),
            (_, false) => Out::Null,
        };
        Some(match op.name {
            "drop-sender" | "drop-receiver" | "close" => {
                let index = ["drop-sender", "drop-receiver", "close"];
                let index = index.iter().position(|&name| name == op.name)?;
                state[index] = i64::from(index == 2);
                Out::Nothing
            }
            "len" if state[1] == 0 => op.out.clone(),
            "len" => Out::Int(len as i64),
            _ if sends && (state[1] == 0 || state[2] == 1) => failure("disconnected"),
            _ if sends && self.capacity == Some(len) => tries.then(|| failure("full"))?,
            _ if sends => {
                state.push_back(value);
                Out::Bool(true)
            }
            _ if len > 0 => nullable(state.remove(3)),
            _ if state[0] == 0 || state[2] == 1 => failure("disconnected"),
            _ => tries.then(|| failure("empty"))?,
        })
    }

    /// `None` if the operation has to wait, and then the state is unchanged.
    pub fn apply(&self, state: &mut State, op: &Op, choice: usize) -> Option<Out> {
        let [a, b, c] = op.args;
        let at = a as usize;
        let is_full = self
            .capacity
            .is_some_and(|capacity| state.len() >= capacity);
        let mut change = |index: usize, is_allowed: fn(i64) -> bool, by: i64| {
            is_allowed(state[index])
                .then(|| state[index] += by)
                .map(|()| Out::Nothing)
        };
        Some(match (self.model, op.name) {
            ("channel", _) => self.apply_to_channel(state, op)?,
            ("mutex", "try-acquire") => Out::Bool(change(0, |held| held == 0, 1).is_some()),
            (_, "try-read-lock") => Out::Bool(change(0, |readers| readers >= 0, 1).is_some()),
            (_, "try-write-lock") => Out::Bool(change(0, |readers| readers == 0, -1).is_some()),
            // With `c` at 2, it is two permits at once.
            ("semaphore", "try-acquire") if c == 2 => {
                Out::Bool(change(0, |free| free > 1, -2).is_some())
            }
            ("semaphore", "try-acquire") => Out::Bool(change(0, |free| free > 0, -1).is_some()),
            ("semaphore", "acquire") if c == 2 => change(0, |free| free > 1, -2)?,
            ("semaphore", "release") if c == 2 => change(0, |_| true, 2)?,
            ("mutex", "acquire") => change(0, |held| held == 0, 1)?,
            ("mutex", "release") => change(0, |held| held == 1, -1)?,
            ("semaphore", "acquire") => change(0, |free| free > 0, -1)?,
            ("semaphore", "release") => change(0, |_| true, 1)?,
            (_, "read-lock") => change(0, |readers| readers >= 0, 1)?,
            (_, "read-unlock") => change(0, |readers| readers > 0, -1)?,
            (_, "write-lock") => change(0, |readers| readers == 0, -1)?,
            (_, "write-unlock") => change(0, |readers| readers == -1, 1)?,
            (_, "arrive") => change(at, |_| true, 1)?,
            (_, "put-down") => change(at, |eats| eats == 1, -1)?,
            (_, "depart") if (0..KEYS).any(|party| state[party] <= state[KEYS + at]) => {
                return None;
            }
            (_, "pick-up") if (0..3).any(|step| state[(at + SEATS - 1 + step) % SEATS] == 1) => {
                return None;
            }
            (_, "depart" | "pick-up") => {
                state[if op.name == "depart" { KEYS + at } else { at }] += 1;
                Out::Nothing
            }
            ("blocking-queue", "enqueue") if is_full => return None,
            ("blocking-queue", "dequeue" | "peek" | "dequeue-many") if state.is_empty() => {
                return None;
            }
            (_, "len") => Out::Int(state.len() as i64),
            (_, "is-empty") => Out::Bool(state.is_empty()),
            (_, "steal") => nullable(state.pop_back()),
            // It takes `1 + choice` values, or all there are.
            (_, "dequeue-many" | "pop-many" | "steal-many") => {
                let take = |_| match op.name {
                    "steal-many" => state.pop_back(),
                    _ => state.pop_front(),
                };
                Out::List((0..=choice).filter_map(take).collect())
            }
            ("register", "swap") => nullable(Some(std::mem::replace(&mut state[0], a))),
            ("kv", "replace") => nullable(Some(std::mem::replace(&mut state[at], b))),
            ("kv", "get-or-insert") => {
                state[at] = if state[at] == NULL { b } else { state[at] };
                Out::Int(state[at])
            }
            ("set", "read") => Out::List(state.iter().copied().collect()),
            // With `b` set, an update gives no result, as in Jepsen.
            ("set", name) => {
                let found = state.binary_search(&a);
                match (found, name) {
                    (Err(place), "insert") => state.insert(place, a),
                    (Ok(place), "remove") => drop(state.remove(place)),
                    _ => {}
                }
                if b == 1 && name != "contains" {
                    Out::Nothing
                } else {
                    Out::Bool(found.is_ok() != (name == "insert"))
                }
            }
            (_, "enqueue" | "push" | "insert") if is_full => Out::Bool(false),
            (model, "enqueue" | "push" | "insert") => {
                let place = match model {
                    "stack" | "deque" => 0,
                    "priority-queue" => state.partition_point(|&other| other > a),
                    _ => state.len(),
                };
                state.insert(place, a);
                if self.capacity.is_some() && model != "blocking-queue" {
                    Out::Bool(true)
                } else {
                    Out::Nothing
                }
            }
            (_, "dequeue" | "pop" | "poll") => nullable(state.remove(choice)),
            (_, "peek") => nullable(state.get(choice).copied()),
            ("register", "read") => nullable(Some(state[0])),
            ("register", "cas") if state[0] != a => Out::Bool(false),
            ("register", name) => {
                state[0] = if name == "cas" { b } else { a };
                if name == "cas" {
                    Out::Bool(true)
                } else {
                    Out::Nothing
                }
            }
            // It reads key `a`, and then writes `c`, unless that is null, to key `b`.
            (_, "txn") => {
                let read = nullable(Some(state[at]));
                if c != NULL {
                    state[b as usize] = c;
                }
                read
            }
            // A key holds a string of digits, as a number.
            (_, "get") => nullable(Some(state[at])),
            ("kv", "remove") => nullable(Some(std::mem::replace(&mut state[at], NULL))),
            (_, "put" | "append") => {
                state[at] = if op.name == "put" {
                    b
                } else {
                    state[at].max(0) * 10 + b
                };
                Out::Nothing
            }
            ("counter", "read") => Out::Int(state[0]),
            (_, "add") => {
                state[0] += a;
                if b % 2 == 0 {
                    Out::Int(state[0] - a)
                } else {
                    Out::Nothing
                }
            }
            (_, "transfer") if state[at] < c => Out::Bool(false),
            (_, "transfer") => {
                state[at] -= c;
                state[b as usize] += c;
                Out::Bool(true)
            }
            (_, "balance") => Out::Int(state[at]),
            (_, "total") => Out::Int(state.iter().sum()),
            (_, "decide") => {
                state[0] = if state[0] == NULL { a } else { state[0] };
                Out::Int(state[0])
            }
            other => panic!("no such operation: {other:?}"),
        })
    }

    pub fn checker_model(&self) -> Model {
        let model = Model::named(self.model).unwrap();
        match (self.model, self.capacity) {
            ("bank", _) => model.with_init(json!([2, 2])),
            ("semaphore", _) => model.with_capacity(2),
            ("barrier", _) => model.with_capacity(KEYS as u64),
            ("channel", capacity) => (capacity.into_iter()).fold(
                model.with_init(json!({"senders": ENDS, "receivers": ENDS})),
                |model, capacity| model.with_capacity(capacity as u64),
            ),
            ("forks", _) => model.with_capacity(SEATS as u64),
            (_, Some(capacity)) => model.with_capacity(capacity as u64),
            _ => model,
        }
    }

    pub fn history(&self) -> History {
        let mut builder = History::builder();
        builder.allow_calls_after_pending();
        let has_objects = self.ops.iter().any(|op| op.object > 0);
        for op in &self.ops {
            let [a, b, c] = op.args;
            let number = |value: i64| {
                if value == NULL {
                    json!(null)
                } else {
                    json!(value)
                }
            };
            let mut result = match &op.out {
                Out::Nothing => None,
                Out::Null => Some(json!(null)),
                Out::Bool(flag) => Some(json!(flag)),
                Out::Int(digits) if self.model == "kv" => Some(json!(digits.to_string())),
                Out::Int(value) => Some(json!(value)),
                Out::List(values) => Some(json!(values)),
                Out::Text(text) => Some(json!(text)),
            };
            let arg = match (self.model, op.name) {
                ("kv", "put" | "append" | "replace" | "get-or-insert") => {
                    Some(json!(b.to_string()))
                }
                ("semaphore", _) if c == 2 => Some(json!(c)),
                ("channel", name) => name.ends_with("send").then(|| json!(a)),
                (_, "len" | "is-empty" | "steal") => None,
                (_, name) if name.ends_with("-many") => Some(json!(BATCH)),
                ("kv", _) => None,
                (_, "cas") => Some(json!([number(a), b])),
                (_, "transfer") => Some(json!([a, b, c])),
                (_, "txn") => {
                    let write = (c != NULL).then(|| json!(["write", b, c]));
                    Some(
                        [json!(["read", a, result.take()])]
                            .into_iter()
                            .chain(write)
                            .collect(),
                    )
                }
                (_, "dequeue" | "pop" | "poll" | "peek" | "read" | "total")
                | ("mutex" | "semaphore" | "rw-lock", _) => None,
                _ => Some(json!(a)),
            };
            let mut intern = |json: serde_json::Value| builder.values_mut().intern(&json);
            let (arg, result) = (
                arg.map(&mut intern),
                result.filter(|_| op.ret.is_some()).map(&mut intern),
            );
            let scope = builder.scope(
                has_objects.then(|| op.object.into()),
                (self.model == "kv").then(|| Value::from(a as u32)),
            );
            let record = Record::new(builder.name(op.name), op.call)
                .scope(scope)
                .arg(arg)
                .result(result)
                .returned(op.ret);
            let record = op.thread.map_or(record, |thread| {
                record.thread(builder.thread(thread.into()))
            });
            builder.push(record);
        }
        builder.finish().unwrap()
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{} with capacity {:?}", self.model, self.capacity)?;
        self.ops.iter().try_for_each(|op| writeln!(f, "{op:?}"))
    }
}
