//! Pairs each call with its reply. The order of the rows is time.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::meaning::Convention;
use super::row::{Kind, Row};
use crate::excerpt::{cite, shorten};
use crate::history::Event;
use crate::parse::draft::Draft;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::record::Record;
use crate::value::Value;
use crate::values::{Json, Values};

#[derive(Debug)]
struct Call {
    row: Row,
    time: u64,
    object: Option<Value>,
    fate: Fate,
}

#[derive(Copy, Clone, Debug)]
enum Fate {
    Open,
    Failed,
    Unknown {
        error: Option<Value>,
    },
    Done {
        value: Value,
        time: u64,
        line: usize,
    },
}

#[derive(Debug, Default)]
pub(super) struct Pairing {
    pub(super) independent: bool,
    /// The number of rows so far.
    time: u64,
    /// The time of the latest row that was not the nemesis's.
    client_time: u64,
    /// The oldest open call and all after it. They join the history in order, once their fate is
    /// known, so that a failed call leaves no trace.
    window: VecDeque<Call>,
    /// How many calls have left the window.
    flushed: usize,
    /// The open call of each process, counting from the file's first call.
    open: HashMap<Value, usize>,
    conventions: HashMap<Value, Convention>,
}

impl Pairing {
    pub(super) fn row(&mut self, row: Row, draft: &mut Draft) -> Result<(), ReadError> {
        self.time += 1;
        let values = &draft.builder.history.values;
        // Jepsen's clients are the processes with numbers. Another name is a client's once it calls.
        let is_client = row.process.as_int().is_some()
            || (!values.text(row.process).contains("nemesis")
                && (row.kind != Kind::Info || self.open.contains_key(&row.process)));
        if !is_client {
            let event = self.event(row, values);
            draft.builder.history.events.push(event);
            return Ok(());
        }
        match row.kind {
            Kind::Invoke => self.call(row, draft)?,
            _ => self.reply(row, draft)?,
        }
        self.client_time = self.time;
        self.flush(draft, false)
    }

    pub(super) fn finish(&mut self, draft: &mut Draft) -> Result<(), ReadError> {
        draft.builder.allow_calls_after_pending();
        self.flush(draft, true)
    }

    fn event(&self, row: Row, values: &Values) -> Event {
        let mut text = format!("{} {}", values.text(row.process), values.text(row.f));
        match values.get(row.value) {
            Json::Null => {}
            Json::String(string) => text = format!("{text}: {}", shorten(string)),
            _ => text = format!("{text}: {}", values.excerpt(row.value)),
        }
        Event {
            time: self.time,
            line: Some(row.line),
            text,
        }
    }

    fn convention(&mut self, f: Value, values: &Values) -> Convention {
        *self
            .conventions
            .entry(f)
            .or_insert_with(|| Convention::of(values.text(f)))
    }

    fn call(&mut self, mut row: Row, draft: &Draft) -> Result<(), ReadError> {
        let values = &draft.builder.history.values;
        let fault = |cause| ReadError::malformed(row.line, cause);
        draft
            .check_identifier("a process", row.process)
            .map_err(fault)?;
        if let Some(earlier) = self
            .open
            .insert(row.process, self.flushed + self.window.len())
        {
            return Err(fault(format!(
                "overlapping calls on process {}: its call at line {} has had no reply",
                values.excerpt(row.process),
                self.window[earlier - self.flushed].row.line,
            )));
        }
        let mut object = None;
        if self.independent {
            let (key, value) = split(row, values)?;
            (object, row.value) = (Some(key), value);
        } else if matches!(values.get(row.value), Json::List(&[_, Value::NULL]))
            && self.convention(row.f, values) == Convention::Observer
        {
            let cause = format!(
                "a read is called with {}, so the values look like [key value] pairs",
                values.excerpt(row.value)
            );
            return Err(ReadError::new(ReadErrorKind::Independent, cause).at(row.line));
        }
        self.window.push_back(Call {
            row,
            time: self.time,
            object,
            fate: Fate::Open,
        });
        Ok(())
    }

    fn reply(&mut self, row: Row, draft: &Draft) -> Result<(), ReadError> {
        let values = &draft.builder.history.values;
        let fault = |cause| Err(ReadError::malformed(row.line, cause));
        let Some(index) = self.open.remove(&row.process) else {
            let process = values.excerpt(row.process);
            return fault(format!(
                "a return with no call: process {process} has no call open"
            ));
        };
        let is_drain = self.convention(row.f, values) == Convention::Drain;
        let call = &mut self.window[index - self.flushed];
        let differs = |what: &str| {
            fault(format!(
                "this reply has another {what} than its call at line {}",
                call.row.line
            ))
        };
        if row.f != call.row.f
            && !values
                .text(row.f)
                .eq_ignore_ascii_case(values.text(call.row.f))
        {
            return differs("`:f`");
        }
        if row.key.is_some() && row.key != call.row.key {
            return differs("`:key`");
        }
        let mut value = row.value;
        if self.independent && row.kind == Kind::Ok {
            let key;
            (key, value) = split(row, values)?;
            if Some(key) != call.object {
                return differs("key in its value");
            }
        }
        if is_drain && row.kind == Kind::Ok && call.time != self.client_time {
            return fault(
                "a drain that overlaps other calls cannot be read as dequeues in a known order"
                    .into(),
            );
        }
        call.fate = match row.kind {
            Kind::Ok => Fate::Done {
                value,
                time: self.time,
                line: row.line,
            },
            Kind::Fail => Fate::Failed,
            _ => Fate::Unknown { error: row.error },
        };
        Ok(())
    }

    /// Moves calls into the history, up to the first open one or to the end.
    fn flush(&mut self, draft: &mut Draft, all: bool) -> Result<(), ReadError> {
        while let Some(call) = self
            .window
            .pop_front_if(|call| all || !matches!(call.fate, Fate::Open))
        {
            self.flushed += 1;
            let convention = self.convention(call.row.f, &draft.builder.history.values);
            match call.fate {
                Fate::Failed => draft.failed_calls += 1,
                _ if convention == Convention::Drain => add_drain(&call, draft)?,
                _ => add(&call, convention, draft)?,
            }
        }
        Ok(())
    }
}

/// The key and the value of a row from `jepsen.independent`.
fn split(row: Row, values: &Values) -> Result<(Value, Value), ReadError> {
    match values.get(row.value) {
        Json::List(&[key, value]) if !key.is_null() => Ok((key, value)),
        _ => {
            let found = values.excerpt(row.value);
            let cause = format!("expected a [key value] pair as the value, found {found}");
            Err(ReadError::malformed(row.line, cause))
        }
    }
}

fn record(call: &Call, name: &str, draft: &mut Draft) -> Record {
    let builder = &mut draft.builder;
    let key = call.row.key.filter(|key| !key.is_null());
    // An object is named by a number or a string, and Jepsen's keys can be anything.
    let object = call.object.map(|id| match builder.history.values.get(id) {
        Json::Int(_) | Json::Number(_) | Json::String(_) => id,
        _ => {
            let text = builder.history.values.display(id).to_string();
            builder.values_mut().string(&text)
        }
    });
    Record::new(builder.name(name), call.time)
        .thread(builder.thread(call.row.process))
        .scope(builder.scope(object, key))
        .line(call.row.line)
}

fn add(call: &Call, convention: Convention, draft: &mut Draft) -> Result<(), ReadError> {
    let values = &draft.builder.history.values;
    let (replied, ret, line) = match call.fate {
        Fate::Done { value, time, line } => (Some(value), Some(time), line),
        _ => (None, None, call.row.line),
    };
    let name = values.text(call.row.f).to_owned();
    let (arg, result) = convention
        .meaning(call.row.value, replied, values)
        .ok_or_else(|| {
            let cause = format!(
                "{} was called with {} at line {}, but this reply has {}",
                cite(&name),
                values.excerpt(call.row.value),
                call.row.line,
                values.excerpt(replied.unwrap_or_default()),
            );
            ReadError::malformed(line, cause)
        })?;
    let record = record(call, &name, draft);
    draft
        .builder
        .push(record.arg(arg).result(result).returned(ret));
    if let Fate::Unknown { error: Some(error) } = call.fate {
        let values = draft.builder.values_mut();
        let pairs = vec![(values.string("error"), error)];
        let notes = values.map(pairs);
        draft.builder.note(notes);
    }
    Ok(())
}

/// Adds a dequeue for each value. No other row lies within the drain, so they can share one time.
fn add_drain(call: &Call, draft: &mut Draft) -> Result<(), ReadError> {
    let values = &draft.builder.history.values;
    let drained = match call.fate {
        Fate::Done { value, .. } => values.get(value),
        _ => Json::Null,
    };
    let Json::List(items) = drained else {
        let cause = "a drain needs an `:ok` reply that lists what it removed";
        return Err(ReadError::malformed(call.row.line, cause));
    };
    let items = items.to_vec();
    let dequeue = record(call, "dequeue", draft).returned(call.time);
    for item in items {
        draft.builder.push(dequeue.result(item));
    }
    Ok(())
}
