//! Whether the spec itself can leave operations waiting, so that a harness can tell a structure that
//! hangs from one that has nothing to wake for.
//!
//! Both questions are one depth-first search over each thread's place and the state.

use foldhash::HashSet;
use linpoint_histories::History;

use crate::engines::dyn_binding::DynBinding;
use crate::engines::machine::{Machine, StateId};
use crate::types::error::CheckError;
use crate::types::outcome::{Choice, Consistency};
use crate::types::sub_history::{NEVER, OpIndex, OpNumber, SubHistory};

/// What a harness asks about a history.
#[derive(Copy, Clone, Debug)]
pub enum Question<'a> {
    /// The operations are yet to run, each thread's in order, and those with an earlier call time
    /// before any with a later one. Can every thread that has not finished come to wait?
    ///
    /// For each operation, this says how many a thread may skip there, itself included.
    CanDeadlock(&'a [usize]),
    /// These operations have not returned. Can the others be ordered so that all of these wait?
    AllWait(&'a [usize]),
    /// The same, so that any one of them waits.
    AnyWaits(&'a [usize]),
}

/// The answer to a [`Question`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Waiting {
    /// Yes, and these are the operations that wait.
    Possible(Vec<usize>),
    /// No.
    Impossible,
    /// The search was cut short.
    Unknown,
}

/// Operations that take effect in this order.
struct Lane {
    operations: Vec<usize>,
    /// Whether it is one pending operation, which need never take effect.
    is_optional: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    /// How far each lane has come.
    places: Vec<usize>,
    states: Vec<StateId>,
}

struct Search<'a> {
    machine: Box<dyn Machine + 'a>,
    lanes: Vec<Lane>,
    /// Of each operation: its call time, and the time after which nothing starts until it is done.
    times: Vec<(u64, u64)>,
}

/// Answers the question, visiting at most `budget` nodes.
pub(crate) fn ask(
    history: &History,
    binding: &dyn DynBinding,
    consistency: Consistency,
    question: Question<'_>,
    budget: usize,
) -> Result<Waiting, CheckError> {
    let (whole, partitions) = (SubHistory::whole(history), binding.split(history)?);
    let numbers: Vec<OpNumber> = whole.iter().map(|operation| operation.number).collect();
    let (skips, waiting) = match question {
        Question::CanDeadlock(skips) => (Some(skips), &[][..]),
        Question::AllWait(waiting) | Question::AnyWaits(waiting) => (None, waiting),
    };
    let lane = |operations, is_optional| Lane {
        operations,
        is_optional,
    };
    let mut lanes: Vec<_> = (0..history.thread_count())
        .map(|_| lane(Vec::new(), false))
        .collect();
    for (number, operation) in whole.iter().enumerate() {
        match operation.thread_index() {
            _ if waiting.contains(&number) => {}
            _ if operation.is_pending() && skips.is_none() => lanes.push(lane(vec![number], true)),
            Some(thread) => lanes[thread].operations.push(number),
            None => return Err(CheckError::NoThreads),
        }
    }
    let times = whole.iter().map(|operation| match (skips, consistency) {
        (Some(_), _) => (operation.call, operation.call),
        (_, Consistency::Sequential) => (operation.call, NEVER),
        _ => (operation.call, operation.ret),
    });
    let mut search = Search {
        machine: binding.machine(&whole, &numbers, &partitions),
        lanes,
        times: times.collect(),
    };
    Ok(search.run(question, budget))
}

impl Search<'_> {
    fn run(&mut self, question: Question<'_>, budget: usize) -> Waiting {
        let mut stack = vec![Node {
            places: vec![0; self.lanes.len()],
            states: self.machine.starts().iter().copied().collect(),
        }];
        let (mut seen, mut has_seen_a_wait) = (HashSet::default(), false);
        while let Some(node) = stack.pop() {
            if seen.len() >= budget {
                // Most specs never wait, and those must not leave a hang undecided.
                let is_open = has_seen_a_wait || matches!(question, Question::CanDeadlock(_));
                return match is_open {
                    true => Waiting::Unknown,
                    false => Waiting::Impossible,
                };
            }
            if !seen.insert(node.clone()) {
                continue;
            }
            let (heads, before) = (self.heads(&node), stack.len());
            // The earliest goes on the stack last, so it is tried first.
            for &(lane, number) in heads.iter().rev() {
                self.steps(&node, (lane, number), &heads, &mut stack);
                if let Question::CanDeadlock(skips) = question
                    && skips[number] > 0
                {
                    let mut next = node.clone();
                    next.places[lane] += skips[number];
                    stack.push(next);
                }
            }
            match question {
                Question::CanDeadlock(_) if stack.len() == before && !heads.is_empty() => {
                    return Waiting::Possible(heads.iter().map(|head| head.1).collect());
                }
                Question::CanDeadlock(_) => {}
                Question::AllWait(waiting) | Question::AnyWaits(waiting) => {
                    let is_end = heads.iter().all(|head| self.lanes[head.0].is_optional);
                    if !is_end && has_seen_a_wait {
                        continue;
                    }
                    let blocked = self.blocked(&node, waiting);
                    has_seen_a_wait |= !blocked.is_empty();
                    let needed = match question {
                        Question::AllWait(_) => waiting.len().max(1),
                        _ => 1,
                    };
                    if is_end && blocked.len() >= needed {
                        return Waiting::Possible(blocked);
                    }
                }
            }
        }
        Waiting::Impossible
    }

    /// The operations that can come next, each after its lane, in the order of their deadlines.
    fn heads(&self, node: &Node) -> Vec<(usize, usize)> {
        let lanes = self.lanes.iter().zip(&node.places).enumerate();
        let head = |(index, (lane, &place)): (usize, (&Lane, &usize))| {
            Some((index, *lane.operations.get(place)?))
        };
        let mut heads: Vec<_> = lanes.filter_map(head).collect();
        heads.sort_by_key(|head| self.times[head.1].1);
        let deadline = heads.first().map_or(NEVER, |head| self.times[head.1].1);
        heads.retain(|head| self.times[head.1].0 <= deadline);
        heads
    }

    /// Those of the `waiting` operations that cannot take effect, even with each other's help.
    fn blocked(&mut self, node: &Node, waiting: &[usize]) -> Vec<usize> {
        let is_blocked = |&number: &usize| {
            let alone = self.after(node, None, number);
            let mut others = waiting.iter().filter(|&&other| other != number);
            !alone.iter().any(|next| self.is_settled(next))
                && !others.any(|&other| {
                    (alone.iter()).any(|next| !self.after(next, None, other).is_empty())
                })
        };
        waiting.iter().copied().filter(is_blocked).collect()
    }

    /// Adds the nodes that one operation leads to. If it needs a partner, one of `heads` follows it.
    fn steps(
        &mut self,
        node: &Node,
        (lane, number): (usize, usize),
        heads: &[(usize, usize)],
        nodes: &mut Vec<Node>,
    ) {
        for next in self.after(node, Some(lane), number) {
            if self.is_settled(&next) {
                nodes.push(next);
                continue;
            }
            for &(lane, partner) in heads.iter().filter(|head| head.1 != number) {
                nodes.extend(self.after(&next, Some(lane), partner));
            }
        }
    }

    fn is_settled(&self, node: &Node) -> bool {
        (node.states.iter()).all(|&state| self.machine.is_settled(state))
    }

    /// The nodes after each way in which the operation can take effect.
    fn after(&mut self, node: &Node, lane: Option<usize>, number: usize) -> Vec<Node> {
        let op = OpIndex::new(number);
        let partition = self.machine.facts()[op].partition.index();
        let state = node.states[partition];
        let choices = 0..self.machine.choices(state, op);
        let step = |choice| {
            let state = self.machine.step(state, op, Choice::new(choice))?;
            let mut next = node.clone();
            next.states[partition] = state;
            lane.into_iter().for_each(|lane| next.places[lane] += 1);
            Some(next)
        };
        choices.filter_map(step).collect()
    }
}
