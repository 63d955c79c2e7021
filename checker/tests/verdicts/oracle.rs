//! The definition of a verdict, run as it stands: try every order.

use std::collections::HashSet;

use linpoint_checker::Consistency;

use crate::reference::{Case, State};

pub(crate) fn is_valid(case: &Case, consistency: Consistency) -> bool {
    let ops = &case.ops;
    let precedes = |a: usize, b: usize| {
        let Some(ret) = ops[a].ret else { return false };
        let is_same_thread = ops[a].thread.is_some() && ops[a].thread == ops[b].thread;
        let is_in_time = consistency == Consistency::Linearizable && ret < ops[b].call;
        is_in_time || (is_same_thread && (ops[a].call, a) < (ops[b].call, b))
    };
    let set =
        |has: &dyn Fn(usize) -> bool| (0..ops.len()).filter(|&op| has(op)).map(|op| 1 << op).sum();
    let objects = ops.iter().map(|op| op.object + 1).max().unwrap_or(0);
    let mut oracle = Oracle {
        case,
        predecessors: (0..ops.len()).map(|b| set(&|a| precedes(a, b))).collect(),
        completed: set(&|op| ops[op].ret.is_some()),
        tried: HashSet::new(),
    };
    oracle.can_finish(0, vec![case.first_state(); objects as usize])
}

struct Oracle<'a> {
    case: &'a Case,
    predecessors: Vec<u64>,
    completed: u64,
    /// Only saves repeating the very same question.
    tried: HashSet<(u64, Vec<State>)>,
}

impl Oracle<'_> {
    fn can_finish(&mut self, done: u64, states: Vec<State>) -> bool {
        if self.completed & !done == 0 {
            return true;
        }
        if !self.tried.insert((done, states.clone())) {
            return false;
        }
        let case = self.case;
        for (index, op) in case.ops.iter().enumerate() {
            if done >> index & 1 == 1 || self.predecessors[index] & !done != 0 {
                continue;
            }
            for choice in 0..case.choices(&states[op.object as usize]) {
                let mut next = states.clone();
                let out = case.apply(&mut next[op.object as usize], op, choice);
                if out.is_some_and(|out| op.ret.is_none() || out == op.out)
                    && self.can_finish(done | 1 << index, next)
                {
                    return true;
                }
            }
        }
        false
    }
}
