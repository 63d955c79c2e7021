//! A search for all the states in which one operation, the culprit, can have run.
//!
//! A state counts if a legal order runs the culprit in it, whatever that then returns, and holds
//! every *required* operation. If the culprit has to wait, so does a state in which an order of the
//! required operations ends. Any other operation may take effect or not, but only with the result
//! that it really gave. Take a counter that starts at 0:
//!
//! ```text
//! culprit   [------ read: 7 ------]
//! required     [-- add(1): 0 --]
//! ```
//!
//! The read can come before the addition or after it, so its states are 0 and 1.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::line_up::{Frontier, LineUp};
use crate::conditions::job::Job;
use crate::engines::machine::{Facts, Machine, PartitionIndex, StateId};
use crate::types::budget::{Footprint, Meter, Stop};
use crate::types::id::{IdVec, Maybe, id_range};
use crate::types::outcome::{Choice, Consistency, Witness};
use crate::types::spec::Effect;
use crate::types::sub_history::{OpIndex, OpNumber, Operation, SubHistory, Treatment};

/// What a survey is to find out.
pub(super) struct Question<'a, 'h> {
    pub(super) sub_history: &'a SubHistory<'h>,
    pub(super) consistency: Consistency,
    pub(super) culprit: OpNumber,
    pub(super) is_required: &'a dyn Fn(Operation<'_>) -> bool,
    /// Whether the operation may have taken effect before the sub-history starts.
    pub(super) may_be_past: &'a dyn Fn(Operation<'_>) -> bool,
    /// The order to try first.
    pub(super) hint: &'a Witness,
    /// The survey ends when it has found this many states.
    pub(super) enough: usize,
}

/// What it found.
pub(super) struct Answer {
    /// One for each state.
    pub(super) approaches: Vec<Approach>,
    /// Whether it tried every order.
    pub(super) is_complete: bool,
    /// The latest return that an order got to.
    pub(super) furthest: OpNumber,
}

/// A legal order after which the culprit can run.
pub(super) struct Approach {
    pub(super) steps: Vec<(OpNumber, Choice)>,
    /// The completed operations that nothing else precedes then, by return.
    pub(super) next: Vec<OpNumber>,
    /// Whether the culprit has several outcomes there.
    pub(super) has_choices: bool,
}

/// All that the rest of an order depends on, but for the pending operations that it has used.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Point {
    frontier: Frontier,
    states: Vec<StateId>,
    /// The state in which the culprit ran, if it has.
    culprit_state: Maybe<StateId>,
}

#[derive(Clone)]
struct Node {
    point: Point,
    /// The pending operations taken, ascending.
    used: Vec<OpIndex>,
    /// How many required operations are still to be taken.
    missing: usize,
    /// The partition of the last operation, if that was a pending one.
    just_changed: Maybe<PartitionIndex>,
}

/// A node on the current path, and the moves that it has left.
struct Frame {
    node: Node,
    path_length: usize,
    /// The last is tried first.
    moves: Vec<OpIndex>,
    choice: usize,
}

struct Survey<'a, 'h> {
    question: &'a Question<'a, 'h>,
    line_up: LineUp<'h>,
    /// It takes the culprit for pending, and so does not check its result.
    machine: Box<dyn Machine + 'a>,
    facts: IdVec<OpIndex, Facts>,
    culprit: OpIndex,
    /// The pending operations that can change a state.
    pending: Vec<OpIndex>,
    /// Each operation's place in the hint.
    ranks: IdVec<OpIndex, usize>,
    /// For each point, the sets of pending operations with which it was reached.
    memo: HashMap<Point, Vec<Vec<OpIndex>>>,
    bytes: usize,
    path: Vec<(OpIndex, Choice)>,
    found: Vec<(StateId, Approach)>,
    furthest: (u64, OpIndex),
}

pub(super) fn survey(job: &Job<'_>, question: &Question<'_, '_>, meter: &mut Meter<'_>) -> Answer {
    let line_up = LineUp::new(question.sub_history, question.consistency);
    let numbers: Vec<_> = line_up.operations.iter().map(|it| it.number).collect();
    let unchecked = (question.sub_history).reshape(|it| match it.number == question.culprit {
        true => Treatment::Open,
        false => Treatment::Keep,
    });
    let machine = job.binding.machine(&unchecked, &numbers, &job.partitions);
    let facts = machine.facts().clone();
    let ranks: HashMap<OpNumber, usize> = question.hint.order.iter().copied().zip(0..).collect();
    let rank = |number| ranks.get(number).copied().unwrap_or(usize::MAX);
    let culprit = numbers.iter().position(|&it| it == question.culprit);
    let is_useful =
        |&op: &OpIndex| line_up.operations[op].is_pending() && facts[op].effect != Effect::Reads;
    let mut survey = Survey {
        question,
        culprit: OpIndex::new(culprit.expect("the culprit is in the sub-history")),
        pending: facts.ids().filter(is_useful).collect(),
        ranks: numbers.iter().map(rank).collect(),
        memo: HashMap::default(),
        bytes: 0,
        path: Vec::new(),
        found: Vec::new(),
        furthest: Default::default(),
        line_up,
        machine,
        facts,
    };
    Answer {
        is_complete: survey.run(meter) == Ok(true),
        furthest: numbers[survey.furthest.1.index()],
        approaches: survey.found.into_iter().map(|found| found.1).collect(),
    }
}

impl Survey<'_, '_> {
    /// Whether it tried every order.
    fn run(&mut self, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let mut node = Node {
            point: Point {
                frontier: self.line_up.start(),
                states: self.machine.starts().to_vec(),
                culprit_state: Maybe::ABSENT,
            },
            used: Vec::new(),
            missing: self.facts.ids().filter(|&op| self.is_required(op)).count(),
            just_changed: Maybe::ABSENT,
        };
        let mut frames: Vec<Frame> = Vec::new();
        loop {
            self.take_reads(&mut node, meter)?;
            self.note(&node);
            if self.found.len() >= self.question.enough {
                return Ok(false);
            }
            if self.is_new(&node, meter) {
                let moves = self.moves(&node);
                meter.count_as((node.point.frontier.minimal.len() + self.pending.len()) / 16);
                self.bytes += size_of::<Frame>() + size_of_val(&moves[..]);
                frames.push(Frame {
                    node,
                    path_length: self.path.len(),
                    moves,
                    choice: 0,
                });
            }
            node = loop {
                let Some(frame) = frames.last_mut() else {
                    return Ok(true);
                };
                self.path.truncate(frame.path_length);
                match self.next_move(frame, meter)? {
                    Some(next) => break next,
                    None => frames.pop(),
                };
            };
        }
    }

    fn is_required(&self, op: OpIndex) -> bool {
        op != self.culprit && (self.question.is_required)(self.line_up.operations[op])
    }

    fn state_for(&self, node: &Node, op: OpIndex) -> StateId {
        node.point.states[self.facts[op].partition.index()]
    }

    fn is_found(&self, state: Maybe<StateId>) -> bool {
        self.found.iter().any(|found| state.is(found.0))
    }

    fn count_step(&self, meter: &mut Meter<'_>) -> Result<(), Stop> {
        meter.step(0, || {
            let Footprint { bytes, blocks } = self.machine.footprint();
            Footprint {
                bytes: bytes + self.bytes,
                blocks: blocks + 4 * self.memo.len(),
            }
        })
    }

    /// Moves past a completed operation.
    fn pass(&self, node: &mut Node, op: OpIndex) {
        self.line_up.take(&mut node.point.frontier, op);
        node.missing -= usize::from(self.is_required(op));
        node.just_changed = Maybe::ABSENT;
    }

    /// Takes every legal read that can come next. Any order can have it here without changing the
    /// state that another operation sees.
    fn take_reads(&mut self, node: &mut Node, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let mut at = 0;
        while let Some(&op) = node.point.frontier.minimal.get(at) {
            let (facts, state) = (self.facts[op], self.state_for(node, op));
            at += 1;
            if op == self.culprit || facts.effect != Effect::Reads || !facts.allows(state) {
                continue;
            }
            self.count_step(meter)?;
            let mut choices = id_range(0..self.machine.choices(state, op));
            if let Some(choice) = choices.find(|&it| self.machine.step(state, op, it).is_some()) {
                self.path.push((op, choice));
                self.pass(node, op);
                // What it held back was called later, so it is further on in the list.
                at -= 1;
            }
        }
        Ok(())
    }

    /// Records how far the node has got, and the culprit's state if that is far enough.
    fn note(&mut self, node: &Node) {
        let minimal = &node.point.frontier.minimal;
        let by_return = |&op: &OpIndex| (self.line_up.operations[op].ret, op);
        if let Some(earliest) = minimal.iter().map(by_return).min() {
            self.furthest = self.furthest.max(earliest);
        }
        if node.missing > 0 {
            return;
        }
        let state = node.point.culprit_state.get().or_else(|| {
            let state = self.state_for(node, self.culprit);
            let waits = || self.machine.refusal(state, self.culprit).is_some();
            (minimal.contains(&self.culprit) && waits()).then_some(state)
        });
        if let Some(state) = state.filter(|&state| !self.is_found(state.into())) {
            self.found.push((state, self.approach(state)));
        }
    }

    /// The path up to the culprit.
    fn approach(&self, state: StateId) -> Approach {
        let operations = &self.line_up.operations;
        let (mut steps, mut frontier) = (Vec::new(), self.line_up.start());
        for &(op, choice) in self.path.iter().take_while(|step| step.0 != self.culprit) {
            steps.push((operations[op].number, choice));
            if !operations[op].is_pending() {
                self.line_up.take(&mut frontier, op);
            }
        }
        frontier
            .minimal
            .sort_by_cached_key(|&op| operations[op].ret);
        let next = frontier.minimal.iter().map(|&op| operations[op].number);
        Approach {
            steps,
            next: next.collect(),
            has_choices: self.machine.choices(state, self.culprit) > 1,
        }
    }

    /// Enters the node in the memo, unless it can lead to no state that is new.
    fn is_new(&mut self, node: &Node, meter: &mut Meter<'_>) -> bool {
        let Node { point, used, .. } = node;
        if self.is_found(point.culprit_state) {
            return false;
        }
        // A node that has used fewer pending operations can do all that this one can.
        let visits = self.memo.entry(point.clone()).or_default();
        meter.count_as(visits.len() * used.len() / 16);
        let is_subset = |earlier: &Vec<_>| earlier.iter().all(|op| used.binary_search(op).is_ok());
        if visits.iter().any(is_subset) {
            return false;
        }
        visits.reserve_exact(1);
        visits.push(used.clone());
        let words = point.frontier.minimal.len() + point.states.len() + used.len();
        self.bytes += 2 * (size_of::<Node>() + words * size_of::<OpIndex>());
        true
    }

    fn moves(&self, node: &Node) -> Vec<OpIndex> {
        let frontier = &node.point.frontier;
        let mut moves = frontier.minimal.clone();
        let mut classes = Vec::new();
        for &op in &self.pending {
            let facts = self.facts[op];
            // Of equal pending operations that can come next, any one will do.
            if facts.allows(self.state_for(node, op))
                && self.line_up.is_ready(frontier, op)
                && node.used.binary_search(&op).is_err()
                && !classes.contains(&facts.class)
            {
                classes.push(facts.class);
                moves.push(op);
            }
        }
        // Overwriting what a pending operation has just done is the same as leaving that out.
        moves.retain(|&op| {
            let facts = self.facts[op];
            op == self.culprit
                || facts.effect != Effect::Overwrites
                || !node.just_changed.is(facts.partition)
        });
        let operations = &self.line_up.operations;
        moves.sort_unstable_by_key(|&op| Reverse((self.ranks[op], operations[op].ret, op)));
        moves
    }

    /// Makes the frame's next legal move, if it has one left.
    fn next_move(
        &mut self,
        frame: &mut Frame,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Node>, Stop> {
        while let Some(&op) = frame.moves.last() {
            let (operation, facts) = (self.line_up.operations[op], self.facts[op]);
            let state = self.state_for(&frame.node, op);
            // The reads that are legal here have been taken already.
            let may_run =
                op == self.culprit || (facts.effect != Effect::Reads && facts.allows(state));
            if !may_run || frame.choice >= self.machine.choices(state, op) {
                frame.moves.pop();
                frame.choice = 0;
                if !operation.is_pending() && (self.question.may_be_past)(operation) {
                    self.count_step(meter)?;
                    let mut node = frame.node.clone();
                    self.pass(&mut node, op);
                    return Ok(Some(node));
                }
                continue;
            }
            let choice = Choice::new(frame.choice);
            frame.choice += 1;
            self.count_step(meter)?;
            let next = self.machine.step(state, op, choice);
            let Some(next) = next.filter(|&next| next != state || !operation.is_pending()) else {
                continue;
            };
            let mut node = frame.node.clone();
            node.point.states[facts.partition.index()] = next;
            if op == self.culprit {
                node.point.culprit_state = state.into();
            }
            if operation.is_pending() {
                let place = node.used.partition_point(|&other| other < op);
                node.used.insert(place, op);
                node.just_changed = facts.partition.into();
            } else {
                self.pass(&mut node, op);
            }
            self.path.push((op, choice));
            return Ok(Some(node));
        }
        Ok(None)
    }
}
