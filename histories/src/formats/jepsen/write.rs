//! Writing Jepsen's formats.

use std::fmt;
use std::io::{self, Write};

use super::meaning::{self, Convention};
use super::row::Kind;
use crate::format::Format;
use crate::history::History;
use crate::operation::Operation;
use crate::plan::{self, Inexpressible, Plan, Target};
use crate::syntax::edn;
use crate::value::Value;
use crate::values::{Json, quoted};

pub(in crate::formats) fn plan<'h>(
    target: &Target,
    history: &'h History,
) -> Result<Plan<'h>, Inexpressible> {
    target.refuse_settings(history)?;
    let conventions: Vec<_> = history
        .names()
        .iter()
        .map(|name| Convention::of(name))
        .collect();
    let mut values = Vec::with_capacity(history.len());
    let is_collection = meaning::removes_from_collection(None, history.names());
    for op in history.iter() {
        let spelled = spell(target, op, conventions[op.name_index()], is_collection);
        values.push(spelled.map_err(|what| target.refuse(op, what))?);
    }
    let moments = plan::moments(target, history)?;
    let rows = Rows {
        format: target.format,
        keeps_threads: history.threads.iter().all(|id| id.as_int().is_some()),
    };
    let plan = Plan::new(move |out| {
        // A pending call is answered by `:info` when its process goes on, or at the end.
        let mut unanswered = std::collections::BTreeMap::new();
        for moment in &moments {
            let op = history.get(moment.operation);
            let [called, replied] = values[op.number()];
            if moment.is_return {
                rows.write(out, op, Kind::Ok, replied)?;
                continue;
            }
            if let Some((earlier, value)) = unanswered.remove(&plan::process(op)) {
                rows.write(out, earlier, Kind::Info, value)?;
            }
            rows.write(out, op, Kind::Invoke, called)?;
            if op.return_time().is_none() {
                unanswered.insert(plan::process(op), (op, called));
            }
        }
        unanswered
            .into_values()
            .try_for_each(|(op, value)| rows.write(out, op, Kind::Info, value))
    });
    let model = history.header().model.as_deref();
    let note = format!(
        "Jepsen files name no model, so give `{}` when checking it",
        model.unwrap_or_default()
    );
    Ok(plan
        .without_remarks(history)
        .with_new_threads(history)
        .noting(model.is_some(), note))
}

/// The values of an operation's call and reply, chosen so that they read back as it is.
fn spell(
    target: &Target,
    op: Operation<'_>,
    convention: Convention,
    is_collection: bool,
) -> Result<[Value; 2], &'static str> {
    if op.object().is_some() != target.independent {
        return Err(match target.independent {
            true => "an operation with no object, among independent [key value] pairs",
            false => "several objects, except as independent [key value] pairs",
        });
    }
    if op.key().is_some() && target.format == Format::JepsenText {
        return Err("a key");
    }
    if !edn::is_keyword(op.name()) || convention == Convention::Drain {
        return Err("this operation's name");
    }
    let called = op.arg().unwrap_or(Value::NULL);
    if convention != Convention::Transaction && meaning::is_transaction(called, op.values()) {
        return Err("an argument that would be read as a transaction");
    }
    if convention == Convention::Removal && op.arg().is_none() && op.return_time().is_some() {
        let nil_means_empty = is_collection && op.key().is_none();
        match op.result() {
            Some(Value::NULL) if nil_means_empty || target.format != Format::JepsenText => {
                return Ok([Value::NULL; 2]);
            }
            None if nil_means_empty => return Err("a removal with no result"),
            _ => {}
        }
    }
    // An observer ignores its argument, and serializers write null for none.
    let arg = op
        .arg()
        .filter(|arg| !arg.is_null() || convention != Convention::Observer);
    let reads_back = |&replied: &Value| {
        let replied = op.return_time().map(|_| replied);
        convention.meaning(called, replied, op.values()) == Some((arg, op.result()))
    };
    // Other tools would take an `:ok` cas for one that succeeded, whatever its value.
    let answer = op
        .result()
        .filter(|_| convention != Convention::Conditional);
    match [called].into_iter().chain(answer).find(reads_back) {
        Some(replied) => Ok([called, replied]),
        None if convention == Convention::Conditional && op.result() == Some(false.into()) => {
            Err("an operation that answered false, since `:fail` means that it never happened")
        }
        None => Err("this argument with this result, in one `:value`"),
    }
}

#[derive(Copy, Clone)]
struct Rows {
    format: Format,
    /// Whether the threads are all numbers, as Jepsen's processes must be.
    keeps_threads: bool,
}

impl Rows {
    fn write(
        self,
        out: &mut dyn Write,
        op: Operation<'_>,
        kind: Kind,
        value: Value,
    ) -> io::Result<()> {
        let own = op
            .thread()
            .and_then(Value::as_int)
            .filter(|_| self.keeps_threads);
        let process = own.unwrap_or(plan::process(op) as i64);
        let found_nothing = kind == Kind::Ok
            && op.result() == Some(Value::NULL)
            && Convention::of(op.name()) == Convention::Removal;
        let (kind, name, is_json) = (kind.name(), op.name(), self.format == Format::JepsenJson);
        let show = |value| {
            fmt::from_fn(move |f| match is_json {
                true => write!(f, "{}", op.values().json(value)),
                false => write!(f, "{}", op.values().edn(value)),
            })
        };
        let bare = fmt::from_fn(|f| match op.values().get(value) {
            Json::List(steps) if !is_json && Convention::of(name) == Convention::Transaction => {
                transaction(op, steps, f)
            }
            _ => write!(f, "{}", show(value)),
        });
        let value = fmt::from_fn(|f| match op.object() {
            Some(object) => write!(
                f,
                "[{}{}{bare}]",
                show(object),
                if is_json { "," } else { " " }
            ),
            None => write!(f, "{bare}"),
        });
        let key = fmt::from_fn(|f| match op.key() {
            Some(key) if is_json => write!(f, "\"key\":{},", show(key)),
            Some(key) => write!(f, ":key {}, ", show(key)),
            None => Ok(()),
        });
        let found = match (found_nothing, is_json) {
            (false, _) => "",
            (true, true) => r#","found?":false"#,
            (true, false) => ", :found? false",
        };
        match self.format {
            Format::JepsenText => writeln!(out, "{process}\t:{kind}\t:{name}\t{value}"),
            Format::JepsenJson => {
                let name = quoted(name);
                writeln!(
                    out,
                    r#"{{"process":{process},"type":"{kind}","f":{name},{key}"value":{value}{found}}}"#
                )
            }
            _ => writeln!(
                out,
                "{{:process {process}, :type :{kind}, :f :{name}, {key}:value {value}{found}}}"
            ),
        }
    }
}

/// Writes each step's `read` or `write` as a keyword, which is how Knossos knows it.
fn transaction(op: Operation<'_>, steps: &[Value], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let values = op.values();
    f.write_str("[")?;
    for (at, &step) in steps.iter().enumerate() {
        f.write_str(if at == 0 { "" } else { " " })?;
        match values.get(step) {
            Json::List(&[verb, key, value]) if edn::is_keyword(values.text(verb)) => {
                write!(
                    f,
                    "[:{} {} {}]",
                    values.text(verb),
                    values.edn(key),
                    values.edn(value)
                )?;
            }
            _ => write!(f, "{}", values.edn(step))?,
        }
    }
    f.write_str("]")
}
