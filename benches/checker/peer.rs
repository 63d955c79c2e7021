//! Models for porcupine-rs.

use std::collections::{BTreeMap, VecDeque};

use linpoint::histories::{History, Json, Operation, Value};
use porcupine_rs::Model;

pub(crate) trait Peer: Model {
    fn op(operation: Operation<'_>) -> Self::Op;
}

/// A pending operation returns at the end of time, as in Porcupine's own tests.
pub(crate) fn convert<P: Peer>(history: &History) -> Vec<porcupine_rs::Operation<P>> {
    let convert = |operation: Operation<'_>| porcupine_rs::Operation {
        client_id: operation.thread_index().map(|thread| thread as u32),
        call_time: operation.call_time().cast_signed(),
        return_time: operation.return_time().map_or(i64::MAX, u64::cast_signed),
        op: P::op(operation),
        metadata: None,
    };
    history.iter().map(convert).collect()
}

#[derive(Clone)]
pub(crate) struct Register;

#[derive(Clone, Debug)]
pub(crate) enum RegisterOp {
    Read(Option<Value>),
    Write(Value),
    Cas(Value, Value, Option<bool>),
}

impl Model for Register {
    type State = Value;
    type Op = RegisterOp;
    type Metadata = ();

    fn init() -> Value {
        Value::NULL
    }

    fn step(&state: &Value, op: &RegisterOp) -> (bool, Value) {
        match *op {
            RegisterOp::Read(seen) => (seen.is_none_or(|seen| seen == state), state),
            RegisterOp::Write(new) => (true, new),
            RegisterOp::Cas(old, new, swapped) if old == state => (swapped != Some(false), new),
            RegisterOp::Cas(_, _, swapped) => (swapped != Some(true), state),
        }
    }
}

impl Peer for Register {
    fn op(operation: Operation<'_>) -> RegisterOp {
        let arg = operation.arg().unwrap_or_default();
        match (operation.name(), operation.values().get(arg)) {
            ("cas", Json::List(&[old, new])) => {
                RegisterOp::Cas(old, new, operation.result().and_then(Value::as_bool))
            }
            ("write", _) => RegisterOp::Write(arg),
            _ => RegisterOp::Read(operation.result()),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Queue;

impl Model for Queue {
    type State = VecDeque<Value>;
    /// Whether it is an enqueue, and its value.
    type Op = (bool, Value);
    type Metadata = ();

    fn init() -> VecDeque<Value> {
        VecDeque::new()
    }

    fn step(state: &VecDeque<Value>, &(is_enqueue, value): &Self::Op) -> (bool, VecDeque<Value>) {
        let mut state = state.clone();
        if is_enqueue {
            state.push_back(value);
        }
        (
            is_enqueue || state.pop_front().unwrap_or(Value::NULL) == value,
            state,
        )
    }
}

impl Peer for Queue {
    fn op(operation: Operation<'_>) -> (bool, Value) {
        (
            operation.name() == "enqueue",
            operation.arg().or(operation.result()).unwrap_or_default(),
        )
    }
}

#[derive(Clone)]
pub(crate) struct Kv;

#[derive(Clone, Debug)]
pub(crate) struct KvOp {
    key: u64,
    /// The first letter of get, put or append.
    verb: u8,
    text: String,
}

impl Model for Kv {
    type State = String;
    type Op = KvOp;
    type Metadata = ();

    fn partition_operations(
        history: &[porcupine_rs::Operation<Kv>],
    ) -> Vec<Vec<porcupine_rs::Operation<Kv>>> {
        let mut keys: BTreeMap<u64, Vec<_>> = BTreeMap::new();
        for operation in history {
            keys.entry(operation.op.key)
                .or_default()
                .push(operation.clone());
        }
        keys.into_values().collect()
    }

    fn init() -> String {
        String::new()
    }

    fn step(state: &String, op: &KvOp) -> (bool, String) {
        match op.verb {
            b'g' => (*state == op.text, state.clone()),
            b'p' => (true, op.text.clone()),
            _ => (true, [state.as_str(), &op.text].concat()),
        }
    }
}

impl Peer for Kv {
    fn op(operation: Operation<'_>) -> KvOp {
        let value = operation.result().or(operation.arg()).unwrap_or_default();
        let Json::String(text) = operation.values().get(value) else {
            panic!("{operation} has no text")
        };
        KvOp {
            key: operation.key().unwrap().to_bits(),
            verb: operation.name().as_bytes()[0],
            text: text.to_owned(),
        }
    }
}
