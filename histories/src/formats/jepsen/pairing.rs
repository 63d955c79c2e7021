//! Pairs each call with its reply. The order of the rows is time.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::drains::Drains;
use super::independent::{self, Sign};
use super::meaning::{self, Convention};
use super::missing_values::MissingValues;
use super::row::{self, Kind, Row};
use super::row_order::RowOrder;
use crate::excerpt::{cite, shorten};
use crate::history::Event;
use crate::parse::draft::Draft;
use crate::parse::grammar::Options;
use crate::read_error::{ReadError, ReadErrorKind};
use crate::record::Record;
use crate::value::Value;
use crate::values::{Json, Values};
use crate::vocabulary::is_among;

#[derive(Debug)]
struct Call {
    /// With the key taken out of its value.
    row: Row,
    /// The operation's name, which is a string, and how it uses its values.
    name: Value,
    convention: Convention,
    time: u64,
    object: Option<Value>,
    /// The reply, likewise without its key, and its time.
    reply: Option<(Row, u64)>,
}

#[derive(Debug, Default)]
pub(super) struct Pairing {
    options: Options,
    /// The rows so far, while it is not known whether their values hold keys.
    held: Option<Vec<Row>>,
    /// The number of rows so far.
    time: u64,
    /// The oldest open call and all after it. They join the history in order, once their reply is
    /// known, so that a failed call leaves no trace.
    window: VecDeque<Call>,
    /// How many calls have left the window.
    flushed: usize,
    /// The open call of each process, counting from the file's first call.
    open: HashMap<Value, usize>,
    /// The name and the convention of each `:f`.
    names: HashMap<Option<Value>, (Value, Convention)>,
    /// The operations that are a `remove` of nothing, with no key, whose reply is nil.
    nil_removals: Vec<usize>,
    /// A warning about the first read whose call has a value that is not its result.
    ignored_argument: Option<String>,
    drains: Drains,
    missing_values: MissingValues,
    row_order: RowOrder,
}

impl Pairing {
    pub(super) fn new(options: Options) -> Pairing {
        Pairing {
            held: (options.infers_independent && !options.independent).then(Vec::new),
            options,
            ..Pairing::default()
        }
    }

    pub(super) fn row(&mut self, row: Row, draft: &mut Draft) -> Result<(), ReadError> {
        let Some(held) = &mut self.held else {
            return self.pair(row, draft);
        };
        held.push(row);
        match self.sign(&row, draft.builder.values_mut()) {
            Sign::Pairs => self.release(true, draft),
            Sign::NoPairs => self.release(false, draft),
            Sign::LikelyPairs | Sign::Neither => Ok(()),
        }
    }

    pub(super) fn finish(&mut self, draft: &mut Draft) -> Result<(), ReadError> {
        if let Some(held) = self.held.take() {
            let values = draft.builder.values_mut();
            let is_likely = (held.iter()).any(|row| self.sign(row, values) == Sign::LikelyPairs);
            self.held = Some(held);
            self.release(is_likely, draft)?;
        }
        self.flush(draft, true)?;
        let builder = &mut draft.builder;
        builder.allow_calls_after_pending();
        self.drains.settle(builder)?;
        if meaning::removes_from_collection(self.options.model.as_deref(), builder.history.names())
        {
            for &number in &self.nil_removals {
                builder.records_mut()[number].result = Value::NULL;
            }
        }
        let missing = self.missing_values.warning(&builder.history.values)?;
        draft.warnings.extend(missing);
        draft.warnings.extend(self.ignored_argument.take());
        draft.warnings.extend(self.row_order.warning());
        draft.is_independent = self.options.independent;
        Ok(())
    }

    fn sign(&mut self, row: &Row, values: &mut Values) -> Sign {
        if row.kind != Kind::Invoke || row::is_nemesis(row.process, values) {
            return Sign::Neither;
        }
        Sign::of(self.name(row.f, values).1, row.value_or_nil(), values)
    }

    /// Pairs the rows that were held back.
    fn release(&mut self, independent: bool, draft: &mut Draft) -> Result<(), ReadError> {
        self.options.independent = independent;
        let mut held = self.held.take().into_iter().flatten();
        held.try_for_each(|row| self.pair(row, draft))
    }

    fn pair(&mut self, row: Row, draft: &mut Draft) -> Result<(), ReadError> {
        self.time += 1;
        let values = &draft.builder.history.values;
        // An `:info` that answers no call is a remark, which Knossos passes over too.
        let is_remark = row.kind == Kind::Info && !self.open.contains_key(&row.process);
        if is_remark || row::is_nemesis(row.process, values) {
            let event = self.event(row, values);
            draft.builder.history.events.push(event);
            return Ok(());
        }
        if let (Some(flaw), Kind::Invoke | Kind::Ok) = (row.spelling.flaw, row.kind) {
            return Err(ReadError::malformed(row.line, flaw));
        }
        self.missing_values.file_has_some |= row.value.is_some();
        self.row_order.note(&row, !self.open.is_empty());
        match row.kind {
            Kind::Invoke => self.call(row, draft)?,
            _ => self.reply(row, draft)?,
        }
        self.flush(draft, false)
    }

    fn event(&self, row: Row, values: &Values) -> Event {
        let f = values.text(row.f.unwrap_or_default());
        let mut text = match values.get(row.process) {
            Json::String(process) => format!("{process} {f}"),
            _ => format!("process {} {f}", values.excerpt(row.process)),
        };
        match values.get(row.value_or_nil()) {
            Json::Null => {}
            Json::String(string) => text = format!("{text}: {}", shorten(string)),
            _ => text = format!("{text}: {}", values.excerpt(row.value_or_nil())),
        }
        Event {
            time: self.time,
            line: Some(row.line),
            text,
        }
    }

    /// What the operations with this `:f` are called, and their convention.
    fn name(&mut self, f: Option<Value>, values: &mut Values) -> (Value, Convention) {
        *self.names.entry(f).or_insert_with(|| {
            let name = f.map_or("txn", |f| self.options.renamed(values.text(f)));
            let name = name.to_owned();
            (values.string(&name), Convention::of(&name))
        })
    }

    fn call(&mut self, mut row: Row, draft: &mut Draft) -> Result<(), ReadError> {
        let line = row.line;
        let fault = |cause| ReadError::malformed(line, cause);
        draft
            .check_identifier("a process", row.process)
            .map_err(fault)?;
        let values = draft.builder.values_mut();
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
        let (mut name, mut convention) = self.name(row.f, values);
        let mut object = None;
        if self.options.independent {
            object = Some(take_key(&mut row, values)?);
        } else if convention == Convention::Observer
            && matches!(
                values.get(row.value_or_nil()),
                Json::List(&[_, Value::NULL])
            )
        {
            let cause = format!(
                "a read is called with {}, so the values look like [key value] pairs",
                values.excerpt(row.value_or_nil())
            );
            return Err(ReadError::new(ReadErrorKind::Independent, cause).at(line));
        }
        let has_steps = || meaning::is_transaction(row.value_or_nil(), values);
        if row.f.is_none() && !has_steps() && values.get(row.value_or_nil()) != Json::List(&[]) {
            let cause = "this row has no `:f`, and its value is not the steps of a transaction";
            return Err(fault(cause.into()));
        }
        // Some workloads name a transaction `:read` or `:write`, after what its steps do.
        if convention != Convention::Transaction && self.may_be_transactions() && has_steps() {
            (name, convention) = self.name(None, values);
        }
        self.window.push_back(Call {
            row,
            name,
            convention,
            time: self.time,
            object,
            reply: None,
        });
        Ok(())
    }

    fn may_be_transactions(&self) -> bool {
        let model = self.options.model.as_deref();
        model.is_none_or(|model| is_among(model, &["multi-register"]))
    }

    fn reply(&mut self, mut row: Row, draft: &Draft) -> Result<(), ReadError> {
        let (values, line) = (&draft.builder.history.values, row.line);
        let fault = |cause| Err(ReadError::malformed(line, cause));
        let Some(index) = self.open.remove(&row.process) else {
            let process = values.excerpt(row.process);
            return fault(format!(
                "a return with no call: process {process} has no call open"
            ));
        };
        let call = &mut self.window[index - self.flushed];
        let differs = |what: &str| {
            fault(format!(
                "this reply has another {what} than its call at line {}",
                call.row.line
            ))
        };
        if let (Some(replied), Some(called)) = (row.f, call.row.f)
            && replied != called
            && !(values.text(replied)).eq_ignore_ascii_case(values.text(called))
        {
            return differs("`:f`");
        }
        if row.key.is_some() && row.key != call.row.key {
            return differs("`:key`");
        }
        if self.options.independent {
            match take_key(&mut row, values) {
                Ok(key) if Some(key) == call.object => {}
                _ if row.kind != Kind::Ok => row.value = None,
                Ok(_) => return differs("key in its value"),
                Err(error) => return Err(error),
            }
        }
        call.reply = Some((row, self.time));
        Ok(())
    }

    /// Moves calls into the history, up to the first open one or to the end.
    fn flush(&mut self, draft: &mut Draft, all: bool) -> Result<(), ReadError> {
        while let Some(call) = self.window.pop_front_if(|call| all || call.reply.is_some()) {
            self.flushed += 1;
            if call.reply_of(Kind::Fail).is_some() {
                draft.failed_calls += 1;
                continue;
            }
            let returned = call.reply_of(Kind::Ok);
            if call.convention.needs_value(returned.is_none()) {
                let has_value = call.row.value.or(returned.and_then(|row| row.value));
                (self.missing_values).note(call.name, call.row.line, has_value.is_some());
            }
            match call.convention {
                Convention::Drain => self.add_drain(&call, draft)?,
                _ => self.add(&call, draft)?,
            }
        }
        Ok(())
    }

    fn add(&mut self, call: &Call, draft: &mut Draft) -> Result<(), ReadError> {
        let values = &draft.builder.history.values;
        let (returned, crashed) = (call.reply_of(Kind::Ok), call.reply_of(Kind::Info));
        let name = values.text(call.name).to_owned();
        let mut called = call.row.value_or_nil();
        // A client that chooses the value itself may tell it even when it crashes. A string there
        // is the error's name.
        if let (Convention::Update, Value::NULL, Some(row)) = (call.convention, called, crashed)
            && !matches!(values.get(row.value_or_nil()), Json::String(_))
        {
            called = row.value_or_nil();
        }
        let replied = returned.map(Row::value_or_nil);
        // Knossos copies a read's result into its call. Any other value there may have been a key.
        if call.convention == Convention::Observer
            && !called.is_null()
            && replied.is_some_and(|replied| replied != called)
        {
            self.ignored_argument.get_or_insert_with(|| {
                format!(
                    "line {}: {} is called with {}, which was ignored; a key belongs in `:key`, or \
                     in a [key value] pair",
                    call.row.line,
                    cite(&name),
                    values.excerpt(called),
                )
            });
        }
        let meaning = call.convention.meaning(called, replied, values);
        let (arg, mut result) = meaning.ok_or_else(|| {
            let cause = format!(
                "{} was called with {} at line {}, but this reply has {}",
                cite(&name),
                values.excerpt(called),
                call.row.line,
                values.excerpt(replied.unwrap_or_default()),
            );
            ReadError::malformed(returned.unwrap_or(&call.row).line, cause)
        })?;
        if let (Convention::Removal, None, None, Some(row)) =
            (call.convention, arg, result, returned)
        {
            if row.found_nothing {
                result = Some(Value::NULL);
            } else if call.key().is_none() {
                self.nil_removals.push(draft.len());
            }
        }
        let record = call.record(&name, draft);
        draft.builder.push(record.arg(arg).result(result));
        if let Some(error) = crashed.and_then(|row| row.error) {
            let values = draft.builder.values_mut();
            let pairs = vec![(values.string("error"), error)];
            let notes = values.map(pairs);
            draft.builder.note(notes);
        }
        Ok(())
    }

    fn add_drain(&mut self, call: &Call, draft: &mut Draft) -> Result<(), ReadError> {
        let values = &draft.builder.history.values;
        let reply = call.reply_of(Kind::Ok);
        let Some((reply, Json::List(drained))) =
            reply.map(|it| (it, values.get(it.value_or_nil())))
        else {
            let cause = "a drain needs an `:ok` reply that lists what it removed";
            return Err(ReadError::malformed(call.row.line, cause));
        };
        let drained = drained.to_vec();
        let is_set = reply.spelling.set_depth == Some(self.options.independent.into());
        // To an unordered queue any order is as good as none, and far quicker to search.
        let model = self.options.model.as_deref().unwrap_or_default();
        let is_ordered = !is_set || drained.len() < 2 || is_among(model, &["unordered-queue"]);
        let dequeue = call.record("dequeue", draft);
        (self.drains).add(dequeue, &drained, is_ordered, &mut draft.builder);
        Ok(())
    }
}

impl Call {
    fn reply_of(&self, kind: Kind) -> Option<&Row> {
        let (row, _) = self.reply.as_ref()?;
        (row.kind == kind).then_some(row)
    }

    fn key(&self) -> Option<Value> {
        self.row.key.filter(|key| !key.is_null())
    }

    fn record(&self, name: &str, draft: &mut Draft) -> Record {
        let builder = &mut draft.builder;
        // An object is named by a number or a string, and Jepsen's keys can be anything.
        let object = self.object.map(|id| match builder.history.values.get(id) {
            Json::Int(_) | Json::Number(_) | Json::String(_) => id,
            _ => {
                let text = builder.history.values.display(id).to_string();
                builder.values_mut().string(&text)
            }
        });
        let returned = self.reply.filter(|(row, _)| row.kind == Kind::Ok);
        Record::new(builder.name(name), self.time)
            .returned(returned.map(|(_, time)| time))
            .thread(builder.thread(self.row.process))
            .scope(builder.scope(object, self.key()))
            .line(self.row.line)
    }
}

/// Takes the key out of the value of a row from `jepsen.independent`.
fn take_key(row: &mut Row, values: &Values) -> Result<Value, ReadError> {
    let Some((key, value)) = independent::split(row.value_or_nil(), values) else {
        let found = values.excerpt(row.value_or_nil());
        let cause = format!("expected a [key value] pair as the value, found {found}");
        return Err(ReadError::malformed(row.line, cause));
    };
    row.value = Some(value);
    Ok(key)
}
