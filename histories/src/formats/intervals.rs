//! fastlin's format: `# queue`, and then `enq 7 START END` for each operation.
//!
//! Here a return at time t precedes a call at time t, where elsewhere they overlap. So each time
//! has three phases: returns, then operations that take no time, then calls.

use super::collection::{Collection, Role};
use crate::excerpt::cite;
use crate::history::{Header, History};
use crate::operation::Operation;
use crate::parse::draft::{BACKWARDS, Draft};
use crate::parse::grammar::{Grammar, Options};
use crate::parse::times::{PLAIN_BELOW, Time};
use crate::plan::{self, Inexpressible, Plan, Target};
use crate::record::{Name, Record};
use crate::syntax::cursor::{Cursor, Stop};
use crate::syntax::digits;
use crate::syntax::words::Words;
use crate::value::Value;

/// The value of a removal or a peek that found nothing.
const EMPTY: i64 = -1;

/// The collection that a header line names.
pub(super) fn header(line: &str) -> Option<Collection> {
    Collection::named(line.strip_prefix('#')?.trim())
}

pub(super) fn is_operation(line: &str) -> bool {
    let words: Vec<_> = line.split_whitespace().take(5).collect();
    matches!(words[..], [name, _, start, end]
        if Method::named(name).is_some() && Time::parse(start).is_ok() && Time::parse(end).is_ok())
}

pub(super) fn grammar(options: &Options, start: &str) -> Box<dyn Grammar> {
    let lines = start
        .lines()
        .map(|line| line.trim_start_matches('\u{feff}').trim());
    let declared = lines
        .take_while(|line| !is_operation(line))
        .find_map(header);
    let given = options.model.as_deref().and_then(Collection::named);
    Box::new(Intervals {
        declared,
        is_plain: options.plain,
        collection: given.or(declared),
    })
}

/// An operation as the file names it.
#[derive(Copy, Clone)]
struct Method {
    role: Role,
    /// What it answered, in a set.
    answer: bool,
}

impl Method {
    fn named(word: &str) -> Option<Method> {
        let (role, answer) = match &*word.to_ascii_lowercase() {
            "contains_true" => (Role::Contains, true),
            "contains_false" => (Role::Contains, false),
            other => (
                Role::of(other).filter(|&role| role != Role::Contains)?,
                true,
            ),
        };
        Some(Method { role, answer })
    }
}

/// How to make a record from a line's value.
#[derive(Copy, Clone)]
struct Template {
    name: Name,
    role: Role,
    /// The result, if the value is the argument of an operation on a set.
    answer: Option<Value>,
}

impl Template {
    /// There is none for inserting the value that means "empty".
    #[inline(always)]
    fn record(self, value: Value) -> Option<Record> {
        let empty = value.as_int() == Some(EMPTY) && self.answer.is_none();
        let (arg, result) = match (self.answer, self.role) {
            (Some(answer), _) => (value, answer),
            (None, Role::Insert) => (value, Value::ABSENT),
            (None, _) => (Value::ABSENT, if empty { Value::NULL } else { value }),
        };
        let record = Record::new(self.name, 0).arg(arg).result(result);
        (!empty || self.role != Role::Insert).then_some(record)
    }
}

#[derive(Copy, Clone)]
struct Intervals {
    declared: Option<Collection>,
    /// The reader's model, or else the declared one.
    collection: Option<Collection>,
    is_plain: bool,
}

impl Grammar for Intervals {
    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        draft.times.phased = true;
        if !self.is_plain && self.fast_lines(cursor, draft) {
            return Ok(());
        }
        self.plain_line(cursor, draft)
    }

    fn fork(&self) -> Option<Box<dyn Grammar>> {
        Some(Box::new(*self))
    }
}

impl Intervals {
    /// Parses any line that the format allows. The fast path must agree with it.
    fn plain_line(self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        let line = cursor.take_line()?;
        let parsed = if let Some(collection) = header(line.text) {
            self.declare(collection, draft)
        } else if line.text.is_empty()
            || line.text.starts_with(['#', ';'])
            || line.text.starts_with("//")
        {
            Ok(())
        } else {
            self.operation(line.text, line.number, draft)
        };
        Ok(parsed.map_err(|cause| line.fault(cause))?)
    }

    fn declare(self, collection: Collection, draft: &mut Draft) -> Result<(), String> {
        if self.declared != Some(collection) {
            return Err("a file has one header, such as `# queue`, before its operations".into());
        }
        let model = Some(collection.model().to_owned());
        draft.declare(Header {
            model,
            ..Header::default()
        })
    }

    fn operation(self, text: &str, line: usize, draft: &mut Draft) -> Result<(), String> {
        let code = text.split_once('#').map_or(text, |(code, _comment)| code);
        let [name, value, start, end] = code.split_whitespace().take(5).collect::<Vec<_>>()[..]
        else {
            return Err(format!(
                "expected `OPERATION VALUE START END`, found {}",
                cite(text)
            ));
        };
        let template = self.template(name, draft)?;
        let value = draft
            .builder
            .values_mut()
            .number(value)
            .ok_or_else(|| format!("a value must be a number, but this is {}", cite(value)))?;
        let record = template
            .record(value)
            .ok_or("-1 means empty, and cannot be inserted")?;
        let (start, end) = (Time::parse(start)?, Time::parse(end)?);
        if end.is_before(start) {
            return Err(BACKWARDS.into());
        }
        push(draft, record.line(line), start, end);
        Ok(())
    }

    fn template(self, word: &str, draft: &mut Draft) -> Result<Template, String> {
        let collection = self
            .collection
            .ok_or("the file needs a header: `# queue`, `# stack`, `# priorityqueue` or `# set`")?;
        let known = Method::named(word)
            .and_then(|method| Some((method, collection.operation(method.role)?)));
        let (Method { role, answer }, name) = known.ok_or_else(|| {
            let names = match collection {
                Collection::Set => "insert, remove, contains_true and contains_false",
                Collection::Stack => "push, pop and peek",
                Collection::PriorityQueue => "insert, poll and peek",
                Collection::Queue => "enq, deq and peek",
                Collection::UnorderedQueue => "enq and deq",
            };
            format!(
                "a {} has no operation {}; it has {names}",
                collection.model(),
                cite(word)
            )
        })?;
        Ok(Template {
            name: draft.builder.name(name),
            role,
            answer: (collection == Collection::Set).then_some(answer.into()),
        })
    }

    /// Parses as many lines of whole numbers and single spaces as it can, and tells whether there
    /// was one. It reports no errors: the plain parser does.
    fn fast_lines(self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> bool {
        let (text, first) = (cursor.bytes(), cursor.line());
        let mut templates = Words::default();
        let mut operation = |bytes, line| {
            let (template, length) =
                templates.get(bytes, b' ', |word| self.template(word, draft).ok())?;
            let (value, rest) = digits::signed(<[u8]>::get(bytes, length + 1..)?)?;
            let (start, rest) = digits::unsigned(rest.strip_prefix(b" ")?)?;
            let (end, rest) = digits::unsigned(rest.strip_prefix(b" ")?)?;
            let ([b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..]) = rest else {
                return None;
            };
            let record = template.record(Value::small_int(value)?)?.line(line);
            (start <= end && end < PLAIN_BELOW).then(|| {
                push(draft, record, Time::Plain(start), Time::Plain(end));
                rest
            })
        };
        let (mut rest, mut line) = (text, first);
        while let Some(after) = operation(rest, line) {
            rest = after;
            line += 1;
        }
        cursor.advance_lines(text.len() - rest.len(), line - first);
        line > first
    }
}

#[inline(always)]
fn push(draft: &mut Draft, record: Record, start: Time, end: Time) {
    let instant = u8::from(start == end);
    draft.push(
        record,
        start.in_phase(2 - instant),
        Some(end.in_phase(instant)),
    );
}

pub(super) fn plan<'h>(target: &Target, history: &'h History) -> Result<Plan<'h>, Inexpressible> {
    use Collection::{PriorityQueue, Queue, Set, Stack};
    let collection = Collection::of(target, history, &[Queue, Stack, PriorityQueue, Set])?;
    for op in history.iter() {
        spell(collection, op).map_err(|cause| target.refuse(op, cause))?;
    }
    let mut times = vec![[0, 0]; history.len()];
    for (time, moment) in plan::moments(target, history)?.into_iter().enumerate() {
        times[moment.operation][usize::from(moment.is_return)] = time + 1;
    }
    let plan = Plan::new(move |out| {
        writeln!(out, "# {}", collection.model().replace('-', ""))?;
        let spelled = history.iter().flat_map(|op| spell(collection, op));
        spelled
            .zip(&times)
            .try_for_each(|((name, value), [start, end])| {
                writeln!(out, "{name} {value} {start} {end}")
            })
    });
    let threads = "the threads are left out, so the file can be checked only for linearizability";
    Ok(plan
        .without_remarks(history)
        .noting(history.has_threads(), threads))
}

/// An operation's name and value in a file.
fn spell(collection: Collection, op: Operation<'_>) -> Result<(&'static str, i64), &'static str> {
    op.return_time().ok_or("a pending operation")?;
    let role = Role::of(op.name()).ok_or("this operation")?;
    let name = match collection.operation(role).ok_or("this operation")? {
        "enqueue" => "enq",
        "dequeue" => "deq",
        name => name,
    };
    let int = |value: Option<Value>| {
        let int = value
            .and_then(Value::as_int)
            .ok_or("a value that is not an integer")?;
        (int != EMPTY)
            .then_some(int)
            .ok_or("the value -1, which means empty")
    };
    if collection == Collection::Set {
        // An insertion or a removal that changed nothing only looked at the set.
        let name = match (
            role,
            op.result()
                .and_then(Value::as_bool)
                .ok_or("an operation on a set with no answer")?,
        ) {
            (Role::Contains, true) | (Role::Insert, false) => "contains_true",
            (Role::Contains | Role::Remove, false) => "contains_false",
            _ => name,
        };
        return Ok((name, int(op.arg())?));
    }
    let given = |value: Option<Value>| value.is_some_and(|value| !value.is_null());
    match role {
        Role::Insert if given(op.result()) => Err("an insertion with a result"),
        Role::Insert => Ok((name, int(op.arg())?)),
        _ if given(op.arg()) => Err("a removal or a peek with an argument"),
        _ if op.result() == Some(Value::NULL) => Ok((name, EMPTY)),
        _ => Ok((name, int(op.result())?)),
    }
}
