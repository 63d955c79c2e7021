//! The data types that have engines of their own, and their operations in those engines' terms.

use foldhash::HashSet;
use linpoint_histories::Value;

use super::collection::Collection;
use super::contents::Priorities;
use crate::types::sub_history::{OpNumber, Operation, SubHistory};

/// What a model is, as far as the choice of an engine goes.
#[derive(Copy, Clone)]
pub(crate) enum DataType<'a> {
    /// A collection that gives up its values in a fixed order.
    Ordered(&'a Collection<'a>, Discipline<'a>),
    /// A collection that may give up any value.
    Unordered(&'a Collection<'a>),
    Register(&'a dyn AsRegister),
    /// One key of a set.
    SetKey(&'a dyn AsSetKey),
    /// A set that is also read as a whole.
    WholeSet(&'a dyn AsWholeSet),
    /// Transactions that append to lists.
    Lists(&'a dyn AsLists),
    Other,
}

impl<'a> DataType<'a> {
    pub(crate) fn collection(self) -> Option<&'a Collection<'a>> {
        match self {
            DataType::Ordered(collection, _) | DataType::Unordered(collection) => Some(collection),
            _ => None,
        }
    }

    pub(crate) fn discipline(self) -> Option<Discipline<'a>> {
        match self {
            DataType::Ordered(_, discipline) => Some(discipline),
            _ => None,
        }
    }
}

/// Which value of a collection comes out next.
#[derive(Copy, Clone)]
pub(crate) enum Discipline<'a> {
    Queue,
    Stack,
    Priority(&'a dyn Priorities),
}

pub(crate) trait AsRegister {
    fn first_value(&self) -> Value;
    fn access(&self, operation: Operation<'_>) -> RegisterAccess;
}

pub(crate) enum RegisterAccess {
    Read(Value),
    /// It may be pending, and so may a swap.
    Write(Value),
    Swap {
        old: Value,
        new: Value,
    },
    /// It changes nothing, and is legal unless the register holds this value: a failed
    /// compare-and-set or, with no value, a read that is not checked.
    Avoid(Option<Value>),
    /// It is pending and changes nothing.
    Idle,
}

pub(crate) trait AsSetKey {
    /// Whether the operation's key is in the set at first.
    fn starts_present(&self, operation: Operation<'_>) -> bool;
    /// `None` if a completed update has no result, and so is legal in either state.
    fn accesses(&self, sub_history: &SubHistory<'_>) -> Option<Vec<KeyAccess>>;
}

/// An operation that is legal in one state of a set's key.
pub(crate) struct KeyAccess {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) number: OpNumber,
    /// Whether the key must be in the set.
    pub(crate) before: bool,
    pub(crate) flips: bool,
}

pub(crate) trait AsWholeSet {
    fn first_members(&self) -> &HashSet<Value>;
    /// Whether nothing is removed.
    fn only_grows(&self, sub_history: &SubHistory<'_>) -> bool;
    fn access<'a>(&self, operation: Operation<'a>) -> SetAccess<'a>;
}

/// What an operation shows of a set that only grows.
pub(crate) enum SetAccess<'a> {
    /// It made the key arrive.
    Added(Value),
    /// An insertion that may or may not have been the first.
    Offered(Value),
    Present(Value),
    Absent(Value),
    Members(&'a [Value]),
    /// It shows nothing.
    Idle,
}

pub(crate) trait AsLists {
    /// A transaction's steps, without the reads that are not checked. `None` if one of them is not
    /// a read of, or an append to, a list that starts empty.
    fn steps(&self, operation: Operation<'_>) -> Option<Vec<ListStep>>;
}

pub(crate) struct ListStep {
    pub(crate) key: Value,
    /// What was appended, or else all that was read.
    pub(crate) value: Value,
    pub(crate) is_append: bool,
}
