//! The interleaving of a page.

use linpoint_histories::History;
use serde_json::{Value as Json, json};

use crate::interleaving::{Action, Interleaving};
use crate::trace::Row;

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
