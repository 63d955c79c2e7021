//! A sub-history, which is what every engine checks.

use std::borrow::Cow;
use std::ops::Deref;

use linpoint_histories::{History, Value};

use super::id::{Maybe, id};

/// The return time of a pending operation. No real time is this late.
pub(crate) const NEVER: u64 = u64::MAX;

id! {
    /// An operation's number in the whole history.
    #[derive(serde::Serialize, serde::Deserialize)]
    pub(crate) struct OpNumber;
    /// An operation's place in an engine's own list of operations.
    pub(crate) struct OpIndex;
    pub(crate) struct ThreadId;
}

/// Some operations of a history, of which some may be treated as pending.
#[derive(Clone)]
pub(crate) struct SubHistory<'a> {
    pub(crate) history: &'a History,
    /// Ascending. `None` stands for all operations.
    numbers: Option<Cow<'a, [OpNumber]>>,
    /// The completed operations that are treated as pending, ascending.
    open: Vec<OpNumber>,
}

/// An operation as a sub-history sees it.
#[derive(Copy, Clone)]
pub(crate) struct Operation<'a> {
    recorded: linpoint_histories::Operation<'a>,
    pub(crate) number: OpNumber,
    pub(crate) call: u64,
    pub(crate) ret: u64,
}

impl<'a> SubHistory<'a> {
    pub(crate) fn whole(history: &'a History) -> SubHistory<'a> {
        let (numbers, open) = (None, Vec::new());
        SubHistory {
            history,
            numbers,
            open,
        }
    }

    /// The operations with these numbers, which ascend.
    pub(crate) fn of(
        history: &'a History,
        numbers: impl Into<Cow<'a, [OpNumber]>>,
    ) -> SubHistory<'a> {
        let numbers = numbers.into();
        debug_assert!(numbers.is_sorted_by(|a, b| a < b));
        let numbers = Some(numbers);
        SubHistory {
            numbers,
            ..SubHistory::whole(history)
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        (self.numbers.as_ref()).map_or(self.history.len(), |numbers| numbers.len())
    }

    /// The operation at this place in the sub-history.
    #[inline]
    pub(crate) fn at(&self, index: usize) -> Operation<'a> {
        self.get((self.numbers.as_ref()).map_or(OpNumber::new(index), |numbers| numbers[index]))
    }

    /// The operation with this number in the history.
    #[inline]
    pub(crate) fn get(&self, number: OpNumber) -> Operation<'a> {
        let recorded = self.history.get(number.index());
        let is_open = !self.open.is_empty() && self.open.binary_search(&number).is_ok();
        Operation {
            recorded,
            number,
            call: recorded.call_time(),
            ret: match is_open {
                true => NEVER,
                false => recorded.return_time().unwrap_or(NEVER),
            },
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Operation<'a>> + Clone + '_ {
        (0..self.len()).map(|index| self.at(index))
    }

    pub(crate) fn open(&self) -> &[OpNumber] {
        &self.open
    }

    /// The sub-history made of the operations that `keep` accepts.
    pub(crate) fn filter(&self, mut keep: impl FnMut(Operation<'a>) -> bool) -> SubHistory<'a> {
        self.reshape(|operation| {
            if keep(operation) {
                Treatment::Keep
            } else {
                Treatment::Drop
            }
        })
    }

    pub(crate) fn reshape(
        &self,
        mut treatment: impl FnMut(Operation<'a>) -> Treatment,
    ) -> SubHistory<'a> {
        let (mut numbers, mut open) = (Vec::new(), Vec::new());
        for operation in self.iter() {
            let treatment = treatment(operation);
            if treatment == Treatment::Drop {
                continue;
            }
            numbers.push(operation.number);
            // One that was already treated as pending stays so.
            if (treatment == Treatment::Open || operation.is_pending())
                && operation.return_time().is_some()
            {
                open.push(operation.number);
            }
        }
        SubHistory {
            open,
            ..SubHistory::of(self.history, numbers)
        }
    }

    /// The sub-history with these operations added.
    pub(crate) fn with(&self, more: impl IntoIterator<Item = OpNumber>) -> SubHistory<'a> {
        let mut numbers: Vec<OpNumber> = self
            .iter()
            .map(|operation| operation.number)
            .chain(more)
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        SubHistory {
            open: self.open.clone(),
            ..SubHistory::of(self.history, numbers)
        }
    }
}

/// What becomes of an operation in a smaller sub-history.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(crate) enum Treatment {
    Keep,
    /// Kept, as a pending operation.
    Open,
    Drop,
}

impl<'a> Operation<'a> {
    #[inline]
    pub(crate) fn is_pending(self) -> bool {
        self.ret == NEVER
    }

    /// Its result, which an operation that is treated as pending does not have.
    #[inline]
    pub(crate) fn result(self) -> Option<Value> {
        self.recorded.result().filter(|_| !self.is_pending())
    }

    #[inline]
    pub(crate) fn thread_id(self) -> Maybe<ThreadId> {
        (self.recorded.thread_index()).map(ThreadId::new).into()
    }

    /// Whether it must take effect before `other`, in real time or in program order.
    pub(crate) fn precedes(self, other: Operation<'_>) -> bool {
        let is_same_thread = self.thread_id() == other.thread_id() && self.thread_id().is_some();
        let is_earlier = (self.call, self.number) < (other.call, other.number);
        self.ret < other.call || (is_same_thread && is_earlier && !self.is_pending())
    }
}

impl<'a> Deref for Operation<'a> {
    type Target = linpoint_histories::Operation<'a>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.recorded
    }
}
