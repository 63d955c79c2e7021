//! Writing the native format.

use std::io::{self, Write};

use super::fields::{self, Field, SETTINGS, VERSION};
use crate::history::History;
use crate::operation::Operation;
use crate::plan::Plan;
use crate::values::{Values, quoted};

pub(in crate::formats) fn plan(history: &History) -> Plan<'_> {
    let plan = Plan::new(move |out| {
        header(history, out)?;
        let names = history.names().iter().map(|name| quoted(name).to_string());
        let names: Vec<_> = names.collect();
        let mut line = Vec::new();
        history.iter().try_for_each(|op| {
            line.clear();
            operation(op, &names[op.name_index()], &mut line)?;
            out.write_all(&line)
        })
    });
    plan.without_events(history)
}

fn header(history: &History, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{{\"linpoint\":{VERSION}")?;
    for (key, value) in fields::settings(history) {
        let mut values = Values::new();
        let exact = values.intern(&value);
        write!(out, ",\"{key}\":{}", values.json(exact))?;
    }
    for (key, value) in &history.header().run {
        // Such a key would be read back as something other than a fact about the run.
        let reserved =
            key == "linpoint" || SETTINGS.contains(&&**key) || Field::named(key).is_some();
        let prefix = if reserved { "run_" } else { "" };
        write!(out, ",{}:{value}", quoted(&format!("{prefix}{key}")))?;
    }
    out.write_all(b"}\n")
}

fn operation(op: Operation<'_>, quoted_name: &str, line: &mut Vec<u8>) -> io::Result<()> {
    let mut separator = b'{';
    for field in Field::ALL {
        let mut key = |line: &mut Vec<u8>| {
            line.extend([separator, b'"']);
            line.extend_from_slice(field.name().as_bytes());
            line.extend_from_slice(b"\":");
            separator = b',';
        };
        let time = match field {
            Field::Call => Some(op.call_time()),
            Field::Return => op.return_time(),
            _ => None,
        };
        if field == Field::Op {
            key(line);
            line.extend_from_slice(quoted_name.as_bytes());
        } else if let Some(time) = time {
            key(line);
            serde_json::to_writer(&mut *line, &time)?;
        } else if let Some(value) = field.get(op) {
            key(line);
            match value.as_int() {
                Some(int) => serde_json::to_writer(&mut *line, &int)?,
                None => write!(line, "{}", op.values().json(value))?,
            }
        }
    }
    for (key, value) in op.notes() {
        write!(line, ",{}:{}", quoted(key), op.values().json(value))?;
    }
    line.write_all(b"}\n")
}
