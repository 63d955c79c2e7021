//! The depth-first search over (frontier, state, pending operations used).
//!
//! At each node it tries the minimal operations, earliest return first. It goes on from each one
//! that the spec accepts, and backtracks when none is left. The memo holds every node seen, so
//! orders that lead to the same node share the work from there. Take a counter that starts at 0:
//!
//! ```text
//! a  [-- add(1) --]
//! b    [-- add(2) --]
//! c                    [-- read: 4 --]
//!
//! {a b} 0 -- a --> {b} 1 -- b --> {c} 3    c would read 3: backtrack
//!         `- b --> {a} 2 -- a --> {c} 3    in the memo: backtrack
//! ```
//!
//! A node is written as its minimal operations and its state. No move is left, so the history is
//! invalid, and `c` is the suspect because no node got past it. Had `c` read 3, the first line
//! would have reached the end, with `a b c` as the witness.

use super::dead_end::DeadEnd;
use super::dominance::Equals;
use super::lookahead::Observability;
use super::lookahead::observability;
use super::path::PathStep;
use super::path::witness_of;
use super::product::{Product, ProductState};
use super::state_uses::StateUses;
use crate::engines::decision::Decision;
use crate::engines::dyn_binding::DynBinding;
use crate::engines::intern::SliceInterner;
use crate::engines::machine::{Facts, Machine, PartitionIndex, StateId};
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::engines::order::pending::{MoveCursor, PendingOps, PendingSet};
use crate::engines::order::precedence::Precedence;
use crate::engines::question::Question;
use crate::types::budget::{Footprint, Meter, Stop};
use crate::types::diagnosis::Diagnosis;
use crate::types::id::{IdVec, Maybe, Word, id, id_range};
use crate::types::outcome::Choice;
use crate::types::partitions::Partitions;
use crate::types::spec::Effect;
use crate::types::sub_history::{OpIndex, SubHistory};

/// Copying this much of a state takes about as long as a step.
const BYTES_PER_STEP: usize = 128;

/// A search that can be run a little at a time.
pub(crate) struct Resumable<'a>(Search<'a>);

impl<'a> Resumable<'a> {
    pub(crate) fn new(question: &Question<'a>, meter: &mut Meter<'_>) -> Result<Self, Stop> {
        let Question {
            binding,
            partitions,
            sub_history,
            precedence,
        } = *question;
        Search::new(binding, partitions, sub_history, precedence, meter, None).map(Resumable)
    }

    /// Whether the sub-history has a legal order. `None` if about so many more steps did not tell.
    pub(crate) fn run(
        &mut self,
        steps: u64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        let search = &mut self.0;
        let unproduced = |uses: &StateUses| uses.unproduced(&*search.machine, &search.order);
        if search.frames.is_empty()
            && let Some(op) = search.uses.as_ref().and_then(unproduced)
        {
            meter.count_as(op.index() + 1);
            return Ok(Some(Decision::invalid(search.order[op].number)));
        }
        Ok(search.run(steps, meter)?.map(|is_valid| match is_valid {
            true => Decision::Valid(witness_of(&search.order, &search.path)),
            false => Decision::invalid(search.order[search.furthest].number),
        }))
    }
}

/// Finds where an invalid sub-history gets stuck. It cuts off no doomed state, which would move
/// that point.
pub(crate) fn diagnose(
    binding: &dyn DynBinding,
    partitions: &Partitions,
    sub_history: &SubHistory<'_>,
    precedence: Precedence,
    meter: &mut Meter<'_>,
) -> Option<Diagnosis> {
    let dead_end = Some(DeadEnd::default());
    let mut search = Search::new(
        binding,
        partitions,
        sub_history,
        precedence,
        meter,
        dead_end,
    )
    .ok()?;
    if search.run(u64::MAX, meter) != Ok(Some(false)) {
        return None;
    }
    let mut diagnosis = search
        .dead_end?
        .diagnosis(&*search.machine, &search.order)?;
    // States that nothing observes were merged, so those listed are examples.
    diagnosis.has_more_states |= search.has_merged;
    Some(diagnosis)
}

id! {
    /// A frontier and a state that the search has seen.
    struct MemoId;
    struct VisitId;
}

/// With the frontier, a point of the search.
#[derive(Copy, Clone)]
struct Node {
    state: ProductState,
    used: PendingSet,
    /// The size of `used`.
    used_count: u32,
    /// The partition of the last operation, if that was a pending one.
    just_changed: Maybe<PartitionIndex>,
}

/// A node on the current path, and which of its moves comes next.
struct Frame {
    node: Node,
    /// Its entry in the memo, which holds its frontier.
    entry: MemoId,
    path_length: u32,
    cursor: MoveCursor,
    choice: Choice,
}

/// One of the sets of pending operations with which an entry of the memo was reached.
struct Visit {
    used: PendingSet,
    next: Maybe<VisitId>,
}

struct Search<'a> {
    order: PartialOrder,
    machine: Box<dyn Machine + 'a>,
    /// A copy of the machine's, to save a call for each look.
    facts: IdVec<OpIndex, Facts>,
    product: Product,
    /// The node after `path`.
    node: Node,
    pending: PendingOps,
    uses: Option<StateUses>,
    /// The pending operations, if it is worth looking ahead at what can observe a state.
    lookahead_pending: Option<Vec<OpIndex>>,
    /// Keyed by [state, frontier...]. The tag heads a list of visits.
    memo: SliceInterner<MemoId, Maybe<VisitId>>,
    visits: IdVec<VisitId, Visit>,
    key: Vec<u32>,
    /// The frontier after `path`.
    frontier: Frontier,
    path: Vec<PathStep>,
    frames: Vec<Frame>,
    /// The latest operation that any node had as its earliest return.
    furthest: OpIndex,
    /// Only for a diagnosis.
    dead_end: Option<DeadEnd>,
    /// Whether a state was passed over as no different from another that nothing observes.
    has_merged: bool,
    precedence: Precedence,
    /// How many more nodes it may visit before it counts as having to backtrack.
    easy_nodes: usize,
    equals: Option<Equals>,
}

impl<'a> Search<'a> {
    fn new(
        binding: &'a dyn DynBinding,
        partitions: &Partitions,
        sub_history: &SubHistory<'_>,
        precedence: Precedence,
        meter: &mut Meter<'_>,
        dead_end: Option<DeadEnd>,
    ) -> Result<Search<'a>, Stop> {
        let length = sub_history.len();
        meter.reserve(length * (PartialOrder::BYTES_PER_OPERATION + size_of::<Facts>()))?;
        let order = PartialOrder::new(sub_history, precedence);
        let machine = binding.machine(
            sub_history,
            &order.numbers().collect::<Vec<_>>(),
            partitions,
        );
        let facts = machine.facts().clone();
        let (product, start) = Product::new(machine.starts())?;
        let uses = dead_end
            .is_none()
            .then(|| StateUses::new(&*machine, &order))
            .flatten();
        // A pending operation that changes nothing need not take effect.
        let mut useful: Vec<OpIndex> = order
            .pending()
            .filter(|&op| facts[op].effect != Effect::Reads)
            .collect();
        if let Some(uses) = uses.as_ref().filter(|_| !useful.is_empty()) {
            let is_observed = uses.observed(&facts, &order);
            useful.retain(|&op| is_observed(op));
        }
        // Only appends give each order a state of its own, and only clocks bound how far to look.
        let looks_ahead = machine.starts().len() == 1
            && !precedence.is_program_order()
            && facts.iter().any(|facts| facts.effect == Effect::Extends);
        Ok(Search {
            pending: PendingOps::new(useful.iter().map(|&op| (op, facts[op].class))),
            lookahead_pending: looks_ahead.then_some(useful),
            memo: SliceInterner::with_capacity(length.min(1024)),
            visits: IdVec::default(),
            key: Vec::with_capacity(16),
            frontier: Frontier::start(&order),
            path: Vec::with_capacity(length),
            frames: Vec::with_capacity(length.min(1024)),
            furthest: OpIndex::default(),
            has_merged: false,
            // A diagnosis must see every state.
            easy_nodes: if dead_end.is_some() {
                usize::MAX
            } else {
                length + 1
            },
            equals: None,
            order,
            machine,
            facts,
            product,
            node: Node {
                state: start,
                used: PendingSet::EMPTY,
                used_count: 0,
                just_changed: Maybe::ABSENT,
            },
            uses,
            dead_end,
            precedence,
        })
    }

    /// The steps so far, with those that large states are worth.
    fn work(&self, meter: &Meter<'_>) -> u64 {
        meter.steps() + (self.machine.footprint().bytes / BYTES_PER_STEP) as u64
    }

    /// Whether there is a legal order. If so, `path` holds it. `None` if the steps ran out first.
    fn run(&mut self, steps: u64, meter: &mut Meter<'_>) -> Result<Option<bool>, Stop> {
        let (mut node, end) = (self.node, self.work(meter).saturating_add(steps));
        for turn in 1_u64.. {
            if turn % 64 == 0 && self.work(meter) > end {
                break;
            }
            self.take_reads(&mut node, meter)?;
            // The pending operations that are left never took effect.
            if self.frontier.is_end() {
                debug_assert_eq!(
                    self.path.len(),
                    self.order.completed().len() + node.used_count as usize
                );
                return Ok(Some(true));
            }
            self.note_progress(node);
            if self.easy_nodes == 1 {
                self.equals = Equals::new(&*self.machine, &self.order);
            }
            self.easy_nodes = self.easy_nodes.saturating_sub(1);
            if let Some(entry) = self.first_visit(node)? {
                self.frames.push(Frame {
                    node,
                    entry,
                    path_length: self.path.len() as u32,
                    cursor: MoveCursor::default(),
                    choice: Choice::FIRST,
                });
            }
            // The frames are a stack of our own, because a path is as long as the history.
            node = loop {
                let Some(mut frame) = self.frames.pop() else {
                    return Ok(Some(false));
                };
                self.return_to(&frame);
                if let Some(next) = self.next_move(&mut frame, meter)? {
                    self.frames.push(frame);
                    break next;
                }
            };
        }
        self.node = node;
        Ok(None)
    }

    /// Takes every minimal operation that is legal and never changes a state. In any witness it
    /// can be moved to this point, since nothing left precedes it and nothing notices it.
    fn take_reads(&mut self, node: &mut Node, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let (mut at, mut has_taken) = (0, false);
        loop {
            let Some(&op) = self.frontier.minimal().get(at) else {
                if !has_taken {
                    return Ok(());
                }
                // Taking one can make another minimal at a place that was already passed.
                (at, has_taken) = (0, false);
                continue;
            };
            let facts = self.facts[op];
            let state = self.product.get(node.state, facts.partition);
            if facts.effect != Effect::Reads || !facts.allows(state) {
                at += 1;
                continue;
            }
            meter.step(self.path.len(), || self.footprint())?;
            let mut choices = id_range(0..self.machine.choices(state, op));
            match choices.find(|&choice| self.machine.step(state, op, choice).is_some()) {
                Some(choice) => {
                    self.push(op, choice);
                    self.frontier.take(&self.order, op);
                    (node.just_changed, has_taken) = (Maybe::ABSENT, true);
                }
                None => at += 1,
            }
        }
    }

    /// Enters the node in the memo, unless it is hopeless or no better than one seen before.
    fn first_visit(&mut self, node: Node) -> Result<Option<MemoId>, Stop> {
        let look = |pending| {
            let state = self.product.get(node.state, PartitionIndex::FIRST);
            let may_doom = self.dead_end.is_none();
            observability(
                &*self.machine,
                &self.order,
                &self.frontier,
                state,
                pending,
                may_doom,
            )
        };
        let state: Maybe<ProductState> = match self.lookahead_pending.as_deref().map(look) {
            None | Some(Observability::Observable) => node.state.into(),
            // All such states have the same future, so they share one key.
            Some(Observability::Unobservable) => Maybe::ABSENT,
            Some(Observability::Doomed) => return Ok(None),
        };
        self.key.clear();
        self.key.push(state.word());
        self.frontier.encode(&mut self.key);
        let (entry, is_new) = self.memo.intern(&self.key, Maybe::ABSENT)?;
        self.has_merged |= state.is_none() && !is_new;
        if self.pending.is_empty() {
            return Ok(is_new.then_some(entry));
        }
        // With the same frontier and state, a node that has used fewer pending operations can do
        // all that this one can.
        let first = self.memo.tag(entry);
        let mut earlier = first;
        while let Some(visit) = self.visits.get(earlier) {
            if self.pending.is_subset(visit.used, node.used) {
                return Ok(None);
            }
            earlier = visit.next;
        }
        let visit = self.visits.push(Visit {
            used: node.used,
            next: first,
        });
        self.memo.set_tag(entry, visit.into());
        Ok(Some(entry))
    }

    /// Makes the frame's next legal move, if it has one left.
    fn next_move(
        &mut self,
        frame: &mut Frame,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Node>, Stop> {
        debug_assert_eq!(self.path.len(), frame.path_length as usize);
        let mut node = frame.node;
        while let Some(step) =
            (self.pending).move_at(&self.order, &self.frontier, node.used, &mut frame.cursor)
        {
            let (op, facts, choice) = (step.op, self.facts[step.op], frame.choice);
            let state = self.product.get(node.state, facts.partition);
            if !is_worth_trying(facts, state, node.just_changed)
                || choice.index() >= self.machine.choices(state, op)
            {
                frame.cursor.advance();
                frame.choice = Choice::FIRST;
                continue;
            }
            frame.choice = Choice::from_word(choice.word() + 1);
            if let Some(equals) = &self.equals
                && equals.has_better(
                    &mut *self.machine,
                    &self.order,
                    &self.frontier,
                    (state, op, choice),
                )
            {
                continue;
            }
            meter.step(self.path.len(), || self.footprint())?;
            let Some(next) = self.machine.step(state, op, choice) else {
                continue;
            };
            // A pending operation that changes nothing here is better kept for later.
            if step.is_pending() && next == state {
                continue;
            }
            // The push comes first, so that the operation no longer counts as needing the state.
            self.push(op, choice);
            let is_fatal = |uses: &StateUses| uses.is_still_needed(facts.partition, state);
            if next != state && self.uses.as_ref().is_some_and(is_fatal) {
                self.truncate(frame.path_length as usize);
                continue;
            }
            node.state = self.product.set(node.state, facts.partition, next)?;
            (self.pending).take(&self.order, &mut self.frontier, &mut node.used, step)?;
            node.used_count += u32::from(step.is_pending());
            node.just_changed = step.is_pending().then_some(facts.partition).into();
            if self.easy_nodes == 0
                && self
                    .machine
                    .has_passed(next, self.frontier.minimal(), facts.partition)
            {
                self.return_to(frame);
                node = frame.node;
                continue;
            }
            return Ok(Some(node));
        }
        Ok(None)
    }

    fn note_progress(&mut self, node: Node) {
        let earliest = self.frontier.minimal()[0];
        self.furthest = self.furthest.max(earliest);
        if let Some(dead_end) = &mut self.dead_end {
            // Pending operations do not count: a node that used more of them may be passed over,
            // although it is not stuck.
            let progress = match self.precedence.is_program_order() {
                true => self.path.len() - node.used_count as usize,
                false => earliest.index(),
            };
            let state_for = |op: OpIndex| self.product.get(node.state, self.facts[op].partition);
            dead_end.visit(progress, &self.frontier, &self.path, state_for);
        }
    }

    #[inline]
    fn push(&mut self, op: OpIndex, choice: Choice) {
        self.path.push(PathStep { op, choice });
        if let Some(uses) = &mut self.uses {
            uses.take(op);
        }
    }

    #[inline]
    fn truncate(&mut self, length: usize) {
        if let Some(uses) = &mut self.uses {
            self.path[length..]
                .iter()
                .for_each(|step| uses.put_back(step.op));
        }
        if let Some(dead_end) = &mut self.dead_end {
            dead_end.backtrack(length);
        }
        self.path.truncate(length);
    }

    #[inline]
    fn return_to(&mut self, frame: &Frame) {
        // Moves are not undone one by one: the memo already holds the frame's frontier.
        if self.path.len() > frame.path_length as usize {
            self.truncate(frame.path_length as usize);
            self.frontier.decode(&self.memo.get(frame.entry)[1..]);
        }
    }

    fn footprint(&self) -> Footprint {
        let mut footprint = self.machine.footprint();
        footprint.bytes += self.memo.bytes() + self.product.bytes() + self.pending.bytes();
        footprint.bytes += self.visits.bytes() + size_of_val(&self.frames[..]);
        footprint
    }
}

/// Rules out moves without running the spec.
///
/// A pending operation precedes nothing, so a witness can delay it until just before the next
/// operation on its partition, and can drop it if that one overwrites the state. A node that
/// follows a pending operation may therefore skip those moves even though the memo treats it as
/// fully explored: what they reach is covered by the same moves from before the pending operation.
#[inline]
fn is_worth_trying(facts: Facts, state: StateId, just_changed: Maybe<PartitionIndex>) -> bool {
    let observes_change = just_changed.is(facts.partition) && facts.effect != Effect::Overwrites;
    // The reads that are legal here have been taken already.
    facts.effect != Effect::Reads
        && facts.allows(state)
        && (just_changed.is_none() || observes_change)
}
