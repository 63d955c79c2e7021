//! The definition of a verdict, run as it stands: try every order.

use std::collections::HashSet;

use linpoint_checker::Consistency;

use crate::reference::{Case, State};

pub(crate) fn precedes(case: &Case, consistency: Consistency, a: usize, b: usize) -> bool {
    let ops = &case.ops;
    let Some(ret) = ops[a].ret else { return false };
    let is_same_thread = ops[a].thread.is_some() && ops[a].thread == ops[b].thread;
    let is_in_time = consistency == Consistency::Linearizable && ret < ops[b].call;
    is_in_time || (is_same_thread && (ops[a].call, a) < (ops[b].call, b))
}

/// The operations that `has` accepts, as bits.
pub(crate) fn set(case: &Case, has: impl Fn(usize) -> bool) -> u64 {
    (0..case.ops.len())
        .filter(|&op| has(op))
        .map(|op| 1 << op)
        .sum()
}

fn predecessors(case: &Case, consistency: Consistency) -> Vec<u64> {
    let of = |b| set(case, |a| precedes(case, consistency, a, b));
    (0..case.ops.len()).map(of).collect()
}

fn first_states(case: &Case) -> Vec<State> {
    let objects = case.ops.iter().map(|op| op.object + 1).max().unwrap_or(0);
    vec![case.first_state(); objects as usize]
}

pub(crate) fn is_valid(case: &Case, consistency: Consistency) -> bool {
    is_valid_from(case, consistency, first_states(case))
}

/// Each object starts in its own of the states.
pub(crate) fn is_valid_from(case: &Case, consistency: Consistency, states: Vec<State>) -> bool {
    let mut oracle = Oracle {
        case,
        predecessors: predecessors(case, consistency),
        completed: set(case, |op| case.ops[op].ret.is_some()),
        tried: HashSet::new(),
    };
    oracle.can_finish(0, states)
}

/// The states of its object in which the culprit runs, with any result, in some legal order that
/// holds the `required` operations and only `allowed` ones. Also those in which such an order ends
/// with the culprit waiting.
pub(crate) fn states_of(
    case: &Case,
    consistency: Consistency,
    culprit: usize,
    [required, allowed]: [u64; 2],
) -> HashSet<State> {
    let predecessors = predecessors(case, consistency);
    let (mut found, mut tried) = (HashSet::new(), HashSet::new());
    let mut nodes = vec![(0_u64, first_states(case), None)];
    while let Some(node) = nodes.pop() {
        if !tried.insert(node.clone()) {
            continue;
        }
        let (done, states, ran_in) = node;
        let is_far_enough = required & !done == 0;
        found.extend(ran_in.clone().filter(|_| is_far_enough));
        for (index, op) in case.ops.iter().enumerate() {
            if (allowed & !done) >> index & 1 == 0 || predecessors[index] & allowed & !done != 0 {
                continue;
            }
            let state = &states[op.object as usize];
            for choice in 0..case.choices(state, op) {
                let mut next = states.clone();
                match case.apply(&mut next[op.object as usize], op, choice) {
                    None if index == culprit && is_far_enough => drop(found.insert(state.clone())),
                    Some(_) if index == culprit => {
                        nodes.push((done | 1 << index, next, Some(state.clone())))
                    }
                    Some(out) if op.ret.is_none() || out == op.out => {
                        nodes.push((done | 1 << index, next, ran_in.clone()))
                    }
                    _ => {}
                }
            }
        }
    }
    found
}

/// The states of the object that legal orders of `allowed` operations leave, if they hold the
/// `required` ones.
pub(crate) fn states_left(
    case: &Case,
    object: u32,
    [required, allowed]: [u64; 2],
) -> HashSet<State> {
    let predecessors = predecessors(case, Consistency::Linearizable);
    let (mut found, mut tried) = (HashSet::new(), HashSet::new());
    let mut nodes = vec![(0_u64, first_states(case))];
    while let Some((done, states)) = nodes.pop() {
        if !tried.insert((done, states.clone())) {
            continue;
        }
        found.extend((required & !done == 0).then(|| states[object as usize].clone()));
        for (index, op) in case.ops.iter().enumerate() {
            if (allowed & !done) >> index & 1 == 0 || predecessors[index] & allowed & !done != 0 {
                continue;
            }
            for choice in 0..case.choices(&states[op.object as usize], op) {
                let mut next = states.clone();
                let out = case.apply(&mut next[op.object as usize], op, choice);
                if out.is_some_and(|out| op.ret.is_none() || out == op.out) {
                    nodes.push((done | 1 << index, next));
                }
            }
        }
    }
    found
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
            for choice in 0..case.choices(&states[op.object as usize], op) {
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
