//! A part of a history: what every engine checks.

use std::borrow::Cow;
use std::ops::Deref;

use linpoint_histories::{History, Operation, Value};

/// The return time of a pending operation. No real time is this late.
pub(crate) const NEVER: u64 = u64::MAX;
/// No operation, thread or table entry.
pub(crate) const NONE: u32 = u32::MAX;

/// Some operations of a history, of which some may be treated as pending.
#[derive(Clone)]
pub(crate) struct Part<'a> {
    pub(crate) history: &'a History,
    /// Ascending. `None` stands for all operations.
    numbers: Option<Cow<'a, [u32]>>,
    /// The completed operations that are treated as pending, ascending.
    open: Vec<u32>,
}

/// An operation as a part sees it.
#[derive(Copy, Clone)]
pub(crate) struct Member<'a> {
    operation: Operation<'a>,
    pub(crate) number: u32,
    pub(crate) call: u64,
    pub(crate) ret: u64,
}

impl<'a> Part<'a> {
    pub(crate) fn whole(history: &'a History) -> Part<'a> {
        let (numbers, open) = (None, Vec::new());
        Part {
            history,
            numbers,
            open,
        }
    }

    /// The operations with these numbers, which ascend.
    pub(crate) fn of(history: &'a History, numbers: impl Into<Cow<'a, [u32]>>) -> Part<'a> {
        let numbers = Some(numbers.into());
        Part {
            numbers,
            ..Part::whole(history)
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        (self.numbers.as_ref()).map_or(self.history.len(), |numbers| numbers.len())
    }

    /// The member at this place in the part.
    #[inline]
    pub(crate) fn at(&self, index: usize) -> Member<'a> {
        self.get((self.numbers.as_ref()).map_or(index as u32, |numbers| numbers[index]))
    }

    /// The member with this number in the history.
    #[inline]
    pub(crate) fn get(&self, number: u32) -> Member<'a> {
        let operation = self.history.get(number as usize);
        let is_open = !self.open.is_empty() && self.open.binary_search(&number).is_ok();
        Member {
            operation,
            number,
            call: operation.call_time(),
            ret: match is_open {
                true => NEVER,
                false => operation.return_time().unwrap_or(NEVER),
            },
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = Member<'a>> + Clone + '_ {
        (0..self.len()).map(|index| self.at(index))
    }

    pub(crate) fn open(&self) -> &[u32] {
        &self.open
    }

    /// The part made of the members that `keep` accepts.
    pub(crate) fn filter(&self, mut keep: impl FnMut(Member<'a>) -> bool) -> Part<'a> {
        self.reshape(|member| if keep(member) { Fate::Keep } else { Fate::Drop })
    }

    pub(crate) fn reshape(&self, mut fate: impl FnMut(Member<'a>) -> Fate) -> Part<'a> {
        let (mut numbers, mut open) = (Vec::new(), Vec::new());
        for member in self.iter() {
            let fate = fate(member);
            if fate == Fate::Drop {
                continue;
            }
            numbers.push(member.number);
            if (fate == Fate::Open || member.is_pending()) && member.return_time().is_some() {
                open.push(member.number);
            }
        }
        Part {
            open,
            ..Part::of(self.history, numbers)
        }
    }

    /// The part with these operations added.
    pub(crate) fn with(&self, more: impl IntoIterator<Item = u32>) -> Part<'a> {
        let mut numbers: Vec<u32> = self
            .iter()
            .map(|member| member.number)
            .chain(more)
            .collect();
        numbers.sort_unstable();
        numbers.dedup();
        Part {
            open: self.open.clone(),
            ..Part::of(self.history, numbers)
        }
    }
}

/// What becomes of a member in a smaller part.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(crate) enum Fate {
    Keep,
    /// Kept, as a pending operation.
    Open,
    Drop,
}

impl<'a> Member<'a> {
    #[inline]
    pub(crate) fn is_pending(self) -> bool {
        self.ret == NEVER
    }

    /// Its result, which an operation that is treated as pending does not have.
    #[inline]
    pub(crate) fn result(self) -> Option<Value> {
        self.operation.result().filter(|_| !self.is_pending())
    }

    /// Its thread's index, or [`NONE`].
    #[inline]
    pub(crate) fn lane(self) -> u32 {
        (self.operation.thread_index()).map_or(NONE, |index| index as u32)
    }

    /// Whether it must take effect before `other`, in real time or in program order.
    pub(crate) fn precedes(self, other: Member<'_>) -> bool {
        let is_same_thread = self.lane() == other.lane() && self.lane() != NONE;
        let is_earlier = (self.call, self.number) < (other.call, other.number);
        self.ret < other.call || (is_same_thread && is_earlier && !self.is_pending())
    }
}

impl<'a> Deref for Member<'a> {
    type Target = Operation<'a>;

    #[inline]
    fn deref(&self) -> &Operation<'a> {
        &self.operation
    }
}
