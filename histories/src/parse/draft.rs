//! A history that is still being read.

use super::times::{OddTimes, Time};
use crate::builder::Builder;
use crate::history::{Header, History};
use crate::read_error::ReadError;
use crate::record::Record;
use crate::value::Value;
use crate::values::Json;

pub(crate) const BACKWARDS: &str = "the operation returns before its call";

/// One operation, in the native format's terms.
#[derive(Debug, Default)]
pub(crate) struct Entry {
    pub(crate) name: Option<crate::Name>,
    pub(crate) thread: Option<Value>,
    pub(crate) object: Option<Value>,
    pub(crate) key: Option<Value>,
    pub(crate) arg: Option<Value>,
    pub(crate) result: Option<Value>,
    pub(crate) call: Option<Time>,
    pub(crate) ret: Option<Time>,
    pub(crate) notes: Vec<(Value, Value)>,
}

#[derive(Debug, Default)]
pub(crate) struct Draft {
    pub(crate) builder: Builder,
    pub(crate) times: OddTimes,
    pub(crate) warnings: Vec<String>,
    /// The calls that the file has and the history has not, because they did not happen.
    pub(crate) failed_calls: usize,
    /// Whether its values were `[key value]` pairs.
    pub(crate) is_independent: bool,
    /// The lines on which lists of operations were opened and not yet closed.
    pub(crate) open_lists: Vec<usize>,
    /// Whether it has met something, such as a header, that matters to other parts of the file.
    pub(crate) needs_context: bool,
}

impl Draft {
    pub(crate) fn len(&self) -> usize {
        self.builder.history.len()
    }

    /// Adds a record with these times.
    #[inline]
    pub(crate) fn push(&mut self, mut record: Record, call: Time, ret: Option<Time>) {
        (record.call, record.ret) = self.times.store(self.len(), call, ret);
        self.builder.push(record);
    }

    /// Checks and adds an operation.
    pub(crate) fn add(&mut self, entry: Entry, line: usize) -> Result<(), String> {
        let name = entry
            .name
            .ok_or("the operation has no name: `op` is missing")?;
        let call = entry.call.ok_or(match entry.ret {
            Some(_) => "a return with no call: the operation has no `call` time",
            None => "the operation has no `call` time",
        })?;
        if entry.ret.is_some_and(|ret| ret.is_before(call)) {
            return Err(BACKWARDS.into());
        }
        // Serializers write null for a field that has nothing in it.
        let given = |field: Option<Value>| field.filter(|value| !value.is_null());
        let result = entry.ret.map_or(given(entry.result), |_| entry.result);
        let (thread, object) = (given(entry.thread), given(entry.object));
        for (what, id) in [("a thread", thread), ("an object", object)] {
            id.map_or(Ok(()), |id| self.check_identifier(what, id))?;
        }
        let scope = self.builder.scope(object, given(entry.key));
        let mut record = Record::new(name, 0).scope(scope).line(line);
        if let Some(thread) = thread {
            record = record.thread(self.builder.thread(thread));
        }
        self.push(record.arg(entry.arg).result(result), call, entry.ret);
        if !entry.notes.is_empty() {
            let notes = self.builder.values_mut().map(entry.notes);
            self.builder.note(notes);
        }
        Ok(())
    }

    pub(crate) fn check_identifier(&self, what: &str, id: Value) -> Result<(), String> {
        let values = &self.builder.history.values;
        match values.get(id) {
            Json::Int(_) | Json::Number(_) | Json::String(_) => Ok(()),
            _ => Err(format!(
                "{what} is named by an integer or a string, but this is {}",
                values.excerpt(id)
            )),
        }
    }

    /// Takes in a header, which must agree with any earlier one.
    pub(crate) fn declare(&mut self, new: Header) -> Result<(), String> {
        fn agree<T: PartialEq>(
            key: &str,
            old: &mut Option<T>,
            new: Option<T>,
        ) -> Result<(), String> {
            if old.is_some() && new.is_some() && *old != new {
                return Err(format!(
                    "the header's `{key}` differs from an earlier header's"
                ));
            }
            *old = old.take().or(new);
            Ok(())
        }
        self.needs_context = true;
        let header = self.builder.header_mut();
        agree("model", &mut header.model, new.model)?;
        agree("init", &mut header.init, new.init)?;
        agree("capacity", &mut header.capacity, new.capacity)?;
        header.run.extend(new.run);
        Ok(())
    }

    /// Notes the bracket of a list that holds operations, or tells that it closes nothing.
    pub(crate) fn bracket(&mut self, opens: bool, line: usize) -> Result<(), ReadError> {
        self.needs_context = true;
        match (opens, self.open_lists.pop()) {
            (true, None) => self.open_lists.push(line),
            (false, Some(_)) => {}
            (true, Some(_)) => {
                return Err(ReadError::malformed(
                    line,
                    "expected an operation, found a list",
                ));
            }
            (false, None) => return Err(ReadError::malformed(line, "this bracket closes nothing")),
        }
        Ok(())
    }

    /// Moves the operations of `other` to the end, `lines` lines further down.
    pub(crate) fn absorb(&mut self, other: &mut Draft, lines: usize) {
        self.times
            .absorb(&mut other.times, self.builder.history.len());
        self.builder.absorb(&mut other.builder, lines as u32);
    }

    /// Forgets everything but the room for records.
    pub(crate) fn clear(&mut self) {
        self.builder = std::mem::take(self).builder;
        self.builder.clear();
    }

    pub(crate) fn finish(mut self) -> Result<History, ReadError> {
        if !self.times.is_empty() {
            self.times.settle(self.builder.records_mut());
        }
        Ok(self.builder.finish()?)
    }
}
