//! Violin's format: `# @object atomic-stack`, `[1] call push(a)`, `[1] return`.
//!
//! The order of the lines is time. A number names a call until it returns, and stands as its thread.

use std::fmt;

use foldhash::HashMap;

use super::collection::{Collection, Role};
use crate::excerpt::cite;
use crate::history::{Header, History};
use crate::operation::Operation;
use crate::parse::draft::Draft;
use crate::parse::grammar::{Grammar, Options};
use crate::plan::{self, Inexpressible, Plan, Target};
use crate::record::Record;
use crate::syntax::cursor::{Cursor, Stop};
use crate::syntax::json;
use crate::value::Value;
use crate::values::{Json, Values};

/// The model that a header line names.
pub(super) fn object(line: &str) -> Option<&str> {
    let name = line
        .strip_prefix('#')?
        .trim_start()
        .strip_prefix("@object")?
        .trim();
    Some(name.strip_prefix("atomic-").unwrap_or(name))
}

pub(super) fn is_event(line: &str) -> bool {
    event(line).is_some()
}

/// A line's number, whether it is a call, and what follows that word.
fn event(line: &str) -> Option<(&str, bool, &str)> {
    let (id, rest) = line.strip_prefix('[')?.split_once(']')?;
    // A JSON array on one line may have `] call ` in a string.
    if id.contains(['{', '"']) {
        return None;
    }
    let rest = rest.trim_start();
    let (word, rest) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    let is_call = word.eq_ignore_ascii_case("call");
    (is_call || word.eq_ignore_ascii_case("return")).then(|| (id.trim(), is_call, rest.trim()))
}

pub(super) fn grammar(options: &Options) -> Box<dyn Grammar> {
    Box::new(Violin {
        collection: options.model.as_deref().and_then(Collection::named),
        open: HashMap::default(),
    })
}

struct Violin {
    /// The reader's model, or else the file's.
    collection: Option<Collection>,
    /// The operation that each number names, until it returns.
    open: HashMap<Value, usize>,
}

impl Grammar for Violin {
    fn element(&mut self, cursor: &mut Cursor<'_>, draft: &mut Draft) -> Result<(), Stop> {
        let line = cursor.take_line()?;
        let code = line
            .text
            .split_once('#')
            .map_or(line.text, |(code, _comment)| code);
        let parsed = match (object(line.text), event(code)) {
            (Some(model), _) => self.declare(model, draft),
            (_, Some((id, true, rest))) => self.call(id, rest, line.number, draft),
            (_, Some((id, false, rest))) => self.ret(id, rest, line.number, draft),
            _ if code.is_empty() || code.starts_with(';') || code.starts_with("//") => Ok(()),
            _ => Err(format!(
                "expected `[N] call NAME(ARG)` or `[N] return`, found {}",
                cite(code)
            )),
        };
        Ok(parsed.map_err(|cause| line.fault(cause))?)
    }
}

impl Violin {
    fn declare(&mut self, model: &str, draft: &mut Draft) -> Result<(), String> {
        if draft.len() > 0 {
            return Err("a file has one `@object`, before its operations".into());
        }
        let collection = Collection::named(model);
        self.collection = self.collection.or(collection);
        let model = Some(collection.map_or(model, |it| it.model()).to_owned());
        draft.declare(Header {
            model,
            ..Header::default()
        })
    }

    fn call(&mut self, id: &str, text: &str, line: usize, draft: &mut Draft) -> Result<(), String> {
        let malformed = || {
            format!(
                "expected `NAME` or `NAME(ARG)` after `call`, found {}",
                cite(text)
            )
        };
        let (name, args) = match text.split_once('(') {
            Some((name, rest)) => (
                name.trim_end(),
                rest.strip_suffix(')').ok_or_else(malformed)?,
            ),
            // LiMo also writes one argument after a space.
            None => text.split_once(char::is_whitespace).unwrap_or((text, "")),
        };
        let is_spaced = !text.contains('(') && args.trim().contains(char::is_whitespace);
        if name.is_empty() || name.contains(char::is_whitespace) || is_spaced {
            return Err(malformed());
        }
        let builder = &mut draft.builder;
        let thread = identifier(id, builder.values_mut());
        if let Some(&earlier) = self.open.get(&thread) {
            let (id, earlier) = (cite(id), builder.history.get(earlier).place());
            return Err(format!(
                "overlapping calls: the call {id} at {earlier} has not returned"
            ));
        }
        let own_name = Role::of(name).and_then(|role| self.collection?.operation(role));
        let record = Record::new(builder.name(own_name.unwrap_or(name)), line as u64)
            .thread(builder.thread(thread))
            .arg(list(args, builder.values_mut()))
            .line(line);
        self.open.insert(thread, builder.push(record));
        Ok(())
    }

    fn ret(&mut self, id: &str, text: &str, line: usize, draft: &mut Draft) -> Result<(), String> {
        let values = draft.builder.values_mut();
        let number = self.open.remove(&identifier(id, values));
        let number = number.ok_or_else(|| {
            format!(
                "a return with no call: nothing open is numbered {}",
                cite(id)
            )
        })?;
        let mut result = if is_empty(text) {
            Some(Value::NULL)
        } else {
            list(text, values)
        };
        let call = draft.builder.history.get(number);
        let mut arg = call.arg();
        // In LiMo's files a bare return gives the value that the call names, or else found nothing.
        if result.is_none()
            && self.collection.is_some_and(|it| it != Collection::Set)
            && matches!(Role::of(call.name()), Some(Role::Remove | Role::Peek))
        {
            let named = arg.take().filter(|&it| !is_empty(call.values().text(it)));
            result = Some(named.unwrap_or(Value::NULL));
        }
        let record = &mut draft.builder.records_mut()[number];
        *record = record.arg(arg).result(result).returned(line as u64);
        Ok(())
    }
}

fn is_empty(word: &str) -> bool {
    word.eq_ignore_ascii_case("empty")
}

fn identifier(word: &str, values: &mut Values) -> Value {
    let number = json::is_number(word).then(|| values.number(word)).flatten();
    number.unwrap_or_else(|| values.string(word))
}

/// Nothing, one value, or a list of several.
fn list(text: &str, values: &mut Values) -> Option<Value> {
    let mut atom = |word: &str| match word.trim().parse::<bool>() {
        Ok(boolean) => boolean.into(),
        Err(_) => identifier(word.trim(), values),
    };
    if !text.contains(',') {
        return (!text.trim().is_empty()).then(|| atom(text));
    }
    let items: Vec<_> = text.split(',').map(atom).collect();
    Some(values.list(&items))
}

pub(super) fn plan<'h>(target: &Target, history: &'h History) -> Result<Plan<'h>, Inexpressible> {
    let collection = Collection::of(target, history, &[Collection::Queue, Collection::Stack])?;
    if history.has_calls_after_pending {
        return Err(target.refuse_all("a thread that goes on after a pending call"));
    }
    let name = move |op: Operation<'_>| collection.operation(Role::of(op.name())?);
    for op in history.iter() {
        name(op).ok_or_else(|| target.refuse(op, "this operation"))?;
        let is_bare = op.result().is_none() && op.return_time().is_some();
        if is_bare && Role::of(op.name()) != Some(Role::Insert) {
            return Err(target.refuse(op, "a removal or a peek with no result"));
        }
        let found = op.result().filter(|result| !result.is_null());
        if !op
            .arg()
            .into_iter()
            .chain(found)
            .all(|value| is_word(op.values().get(value)))
        {
            return Err(target.refuse(op, "a value that is not a number or a plain word"));
        }
    }
    let moments = plan::moments(target, history)?;
    let plan = Plan::new(move |out| {
        writeln!(out, "# @object atomic-{}", collection.model())?;
        moments.iter().try_for_each(|moment| {
            let op = history.get(moment.operation);
            let (id, name) = (plan::process(op), name(op).unwrap_or_default());
            match (moment.is_return, op.arg(), op.result()) {
                (false, None, _) => writeln!(out, "[{id}] call {name}"),
                (false, Some(arg), _) => writeln!(out, "[{id}] call {name}({})", word(op, arg)),
                (true, _, None) => writeln!(out, "[{id}] return"),
                (true, _, Some(result)) => writeln!(out, "[{id}] return {}", word(op, result)),
            }
        })
    });
    Ok(plan.without_remarks(history).with_new_threads(history))
}

/// Whether a value reads back as itself.
fn is_word(json: Json<'_>) -> bool {
    match json {
        Json::Bool(_) | Json::Int(_) | Json::Number(_) => true,
        Json::String(text) => {
            text.starts_with(char::is_alphabetic)
                && text
                    .chars()
                    .all(|c| c.is_alphanumeric() || "_-.".contains(c))
                && !is_empty(text)
                && text.parse::<bool>().is_err()
        }
        _ => false,
    }
}

fn word(op: Operation<'_>, value: Value) -> impl fmt::Display {
    fmt::from_fn(move |f| match op.values().get(value) {
        Json::Null => f.write_str("empty"),
        Json::String(text) => f.write_str(text),
        _ => write!(f, "{}", op.values().json(value)),
    })
}
