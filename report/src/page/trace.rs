//! The interleaving of a page.

use linpoint_histories::History;
use serde_json::{Value as Json, json};

use crate::interleaving::{Action, Interleaving};
use crate::text::fit;
use crate::trace::Row;

/// The most columns of a path, and of a line of source.
const PATH: usize = 80;
const CODE: usize = 110;

/// The interleaving in about `most` rows.
pub(super) fn data(history: &History, trace: &Interleaving, most: usize) -> Json {
    let headings = trace.headings();
    let mut running = vec![None; headings.len()];
    let mut operation_of = Vec::with_capacity(trace.steps.len());
    for step in &trace.steps {
        if let Action::Call(number) = step.action {
            running[step.thread] = Some(number);
        }
        operation_of.push(running[step.thread]);
    }

    let row = |row: Row| {
        let Row::Step(index) = row else {
            return json!({ "gap": row.summary(), "hidesWrites": row == Row::LeftOut });
        };
        let step = &trace.steps[index];
        json!({
            "number": index + 1,
            "thread": step.thread,
            "text": step.action.describe(history),
            "kind": match step.action {
                Action::Call(_) | Action::Return(_) => "edge",
                Action::Mark(_) | Action::Wait => "inner mark",
                _ => "inner",
            },
            "source": step.place(),
            "path": step.source.as_ref().map(|(file, line)| format!("{}:{line}", fit(file, PATH))),
            "function": step.function.as_ref().map(|function| fit(function, PATH)),
            "code": step.text.as_ref().map(|text| fit(text, CODE)),
            "role": trace.role(index),
            "operation": operation_of[index],
            "leaves": step.action.leaves(),
        })
    };
    let [setup, drain] = trace.alone(history, 300);
    json!({
        "threads": headings,
        "setup": setup,
        "drain": drain,
        "rows": trace.rows(most).into_iter().map(row).collect::<Json>(),
        "findings": trace.paragraphs().collect::<Json>(),
    })
}
