//! One operation as it is stored, and the handles that it is made of.

use crate::value::Value;

pub(crate) const PENDING: u64 = u64::MAX;
pub(crate) const NO_THREAD: u32 = u32::MAX;

/// An operation name, from [`Builder::name`](crate::Builder::name).
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub struct Name(pub(crate) u32);

/// A thread, from [`Builder::thread`](crate::Builder::thread).
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
pub struct Thread(pub(crate) u32);

/// An object and a key, from [`Builder::scope`](crate::Builder::scope). The default has neither.
#[derive(Copy, Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope(pub(crate) u32);

/// One operation, as it is given to a [`Builder`](crate::Builder) and stored.
#[derive(Copy, Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Record {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) arg: Value,
    pub(crate) result: Value,
    pub(crate) name: u32,
    pub(crate) thread: u32,
    pub(crate) scope: u32,
    /// Counted from 1, and 0 when there is no file.
    pub(crate) line: u32,
}

const _: () = assert!(size_of::<Record>() == 48);

impl Record {
    /// A pending operation with no thread, argument or result.
    #[inline]
    pub fn new(name: Name, call_time: u64) -> Record {
        Record {
            call: call_time,
            ret: PENDING,
            arg: Value::ABSENT,
            result: Value::ABSENT,
            name: name.0,
            thread: NO_THREAD,
            scope: 0,
            line: 0,
        }
    }

    /// Sets the thread.
    #[inline]
    pub fn thread(mut self, thread: Thread) -> Record {
        self.thread = thread.0;
        self
    }

    /// Sets the object and the key.
    #[inline]
    pub fn scope(mut self, scope: Scope) -> Record {
        self.scope = scope.0;
        self
    }

    /// Sets the argument.
    #[inline]
    pub fn arg(mut self, arg: impl Into<Option<Value>>) -> Record {
        self.arg = arg.into().unwrap_or(Value::ABSENT);
        self
    }

    /// Sets the result.
    #[inline]
    pub fn result(mut self, result: impl Into<Option<Value>>) -> Record {
        self.result = result.into().unwrap_or(Value::ABSENT);
        self
    }

    /// Sets the return time. `None` and `u64::MAX` leave the operation pending.
    #[inline]
    pub fn returned(mut self, return_time: impl Into<Option<u64>>) -> Record {
        self.ret = return_time.into().unwrap_or(PENDING);
        self
    }

    /// Sets the line, which the reader has checked against its limit.
    #[inline]
    pub(crate) fn line(mut self, line: usize) -> Record {
        self.line = line as u32;
        self
    }
}
