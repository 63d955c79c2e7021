//! Kinds of long history, and a fault to plant in any of them.

use crate::generate::Recipe;
use crate::reference::{Case, Out};

macro_rules! shapes {
    ($($name:literal: $model:literal $(, $field:ident: $value:expr)*;)*) => {
        /// Each kind's name and recipe, whose size and threads are to be set.
        pub const SHAPES: &[(&str, Recipe)] = &[$(($name, Recipe {
            $($field: $value,)*
            ..Recipe::new($model, 0, 0)
        })),*];
    };
}

// An operation lasts about 50, so a tick of 150 ties three of each thread's.
shapes! {
    "queue, coarse clock": "queue", tick: 150;
    "queue, capacity 16": "queue", capacity: Some(16);
    "queue, capacity, ties, peeks, pending": "queue", capacity: Some(16), tick: 25, is_rich: true, pending: 0.01;
    "queue, len and batches": "queue", is_extended: true;
    "stack, coarse clock": "stack", tick: 150;
    "stack, capacity 16": "stack", capacity: Some(16);
    "stack, peeks, pending": "stack", is_rich: true, pending: 0.01;
    "stack, capacity, ties, peeks, pending": "stack", capacity: Some(16), tick: 25, is_rich: true, pending: 0.01;
    "stack, len and batches": "stack", is_extended: true;
    "priority-queue, capacity 16": "priority-queue", capacity: Some(16);
    "priority-queue, ties, peeks, pending": "priority-queue", tick: 25, is_rich: true, pending: 0.01;
    "unordered-queue": "unordered-queue";
    "blocking-queue, capacity 16": "blocking-queue", capacity: Some(16);
    "channel": "channel";
    "channel, capacity 16, len": "channel", capacity: Some(16), is_extended: true;
    "deque": "deque";
    "deque, len and batches": "deque", is_extended: true;
    "set, coarse clock": "set", values: Some(16), tick: 150;
    "register, swap": "register", is_extended: true;
    "kv, replace and get-or-insert": "kv", is_extended: true;
    "counter": "counter";
    "mutex": "mutex";
    "mutex, try-locks": "mutex", is_extended: true;
    "semaphore": "semaphore";
    "semaphore, several permits": "semaphore", is_extended: true;
    "rw-lock": "rw-lock";
    "rw-lock, try-locks": "rw-lock", is_extended: true;
    "barrier": "barrier";
    "forks": "forks";
    "queue, 5 values": "queue", values: Some(5);
    "stack, 5 values": "stack", values: Some(5);
    "priority-queue, 5 values": "priority-queue", values: Some(5);
    "register, 5 values": "register", values: Some(5), is_rich: true;
    "register, 5 values, 5% pending": "register", values: Some(5), is_rich: true, pending: 0.05;
    "multi-register, 5 values": "multi-register", values: Some(5);
    "bank": "bank";
    "set, whole reads": "set", values: Some(16), is_rich: true;
}

/// Makes an operation in the middle give what one of its name gave much earlier. Where no result
/// can differ so, a tenth of the calls of one name in the middle are lost. The history is then most
/// likely invalid, but need not be, and nothing says that the fault is an easy one.
pub fn plant_fault(case: &mut Case) {
    let (middle, ops) = (case.ops.len() / 2, &mut case.ops);
    let has_value = |out: &Out| matches!(out, Out::Int(_) | Out::List(_));
    for late in middle..middle + middle / 2 {
        let differs = |early: &usize| {
            let (early, late) = (&ops[*early], &ops[late]);
            early.name == late.name
                && has_value(&early.out)
                && has_value(&late.out)
                && early.out != late.out
        };
        if let Some(early) = (middle / 2..middle)
            .find(differs)
            .filter(|_| ops[late].ret.is_some())
        {
            ops[late].out = ops[early].out.clone();
            return;
        }
    }
    let (name, mut index) = (ops[middle].name, 0);
    ops.retain(|op| {
        index += 1;
        op.name != name || index < middle || index % 10 != 0
    });
}
