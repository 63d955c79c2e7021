//! The depth-first walk over (position, state, pending operations used).

use super::outlook::{Outlook, outlook};
use super::product::Product;
use super::supply::Supply;
use super::trail::{Trail, witness};
use super::{Facts, Machine, Order, Pending, Position, Slices, View};
use crate::Effect;
use crate::budget::{Footprint, Meter, Stop};
use crate::explain::Diagnosis;
use crate::job::{Answer, Job};
use crate::part::{NONE, Part};

/// Decides whether the part has a legal order that respects the view.
pub(crate) fn run(
    job: &Job<'_>,
    part: &Part<'_>,
    view: View,
    meter: &mut Meter<'_>,
) -> Result<Answer, Stop> {
    let mut walk = Walk::new(job, part, view, meter, None)?;
    let unsupplied = |supply: &Supply| supply.unsupplied(&*walk.machine, &walk.order);
    if let Some(op) = walk.supply.as_ref().and_then(unsupplied) {
        return Ok(Answer::Invalid(vec![walk.order.slot(op).number]));
    }
    Ok(match walk.search(meter)? {
        true => Answer::Valid(witness(&walk.order, &walk.path)),
        false => Answer::Invalid(vec![walk.order.slot(walk.furthest).number]),
    })
}

/// Finds where an invalid part gets stuck. It cuts off no doomed state, which would move that point.
pub(crate) fn diagnose(
    job: &Job<'_>,
    part: &Part<'_>,
    view: View,
    meter: &mut Meter<'_>,
) -> Option<Diagnosis> {
    let mut walk = Walk::new(job, part, view, meter, Some(Trail::default())).ok()?;
    if walk.search(meter) != Ok(false) {
        return None;
    }
    let mut diagnosis = walk.trail?.diagnosis(&*walk.machine, &walk.order)?;
    // States that nothing observes were merged, so those listed are examples.
    diagnosis.has_more_states |= walk.has_merged;
    Some(diagnosis)
}

/// A point of the search.
#[derive(Copy, Clone)]
struct Node {
    state: u32,
    /// The set of pending operations used, and its size.
    used: u32,
    used_count: u32,
    /// The cell of the last operation if it was a pending one, or else [`NONE`].
    just_changed: u32,
}

/// A node on the current path, and which of its moves comes next.
struct Frame {
    node: Node,
    /// Its entry in the memo, which holds its position.
    entry: u32,
    path_length: u32,
    /// The counter for [`Pending::candidate`].
    candidate: u32,
    choice: u32,
}

struct Walk<'a> {
    order: Order,
    machine: Box<dyn Machine + 'a>,
    /// A copy of the machine's, to save a call for each look.
    facts: Vec<Facts>,
    product: Product,
    start: u32,
    pending: Pending,
    supply: Option<Supply>,
    /// The pending operations, if the outlook of states is worth looking at.
    outlook_pending: Option<Vec<u32>>,
    /// Keyed by [state, position...]. The tag heads a list in `visits`.
    memo: Slices,
    /// (set of pending operations used, next in the list).
    visits: Vec<(u32, u32)>,
    key: Vec<u32>,
    position: Position,
    /// (operation, choice).
    path: Vec<(u32, u32)>,
    frames: Vec<Frame>,
    /// The latest operation that any node had as its earliest return.
    furthest: u32,
    trail: Option<Trail>,
    /// Whether a state was passed over as no different from another that nothing observes.
    has_merged: bool,
    view: View,
}

impl<'a> Walk<'a> {
    fn new(
        job: &Job<'a>,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
        trail: Option<Trail>,
    ) -> Result<Walk<'a>, Stop> {
        meter.reserve(part.len() * (Order::BYTES_PER_OPERATION + size_of::<Facts>()))?;
        let order = Order::new(part, view);
        let machine = job
            .problem
            .machine(part, &order.numbers().collect::<Vec<_>>(), &job.cells);
        let facts = machine.facts().to_vec();
        let (product, start) = Product::new(machine.starts())?;
        let supply = trail
            .is_none()
            .then(|| Supply::new(&*machine, &order))
            .flatten();
        // A pending operation that changes nothing need not take effect.
        let mut useful: Vec<u32> = (order.completed()..order.len())
            .filter(|&op| facts[op as usize].effect != Effect::Reads)
            .collect();
        if let Some(supply) = supply.as_ref().filter(|_| !useful.is_empty()) {
            let is_observed = supply.observed(&facts, &order);
            useful.retain(|&op| is_observed(op));
        }
        let looks_ahead = machine.starts().len() == 1
            && !view.is_program_order()
            && facts.iter().any(|facts| facts.effect == Effect::Extends);
        Ok(Walk {
            pending: Pending::new(
                useful
                    .iter()
                    .map(|&op| (op, facts[op as usize].class.into())),
            ),
            outlook_pending: looks_ahead.then_some(useful),
            memo: Slices::with_capacity(part.len().min(1024)),
            visits: Vec::new(),
            key: Vec::with_capacity(16),
            position: order.start(),
            path: Vec::with_capacity(part.len()),
            frames: Vec::with_capacity(part.len().min(1024)),
            furthest: 0,
            has_merged: false,
            order,
            machine,
            facts,
            product,
            start,
            supply,
            trail,
            view,
        })
    }

    /// Whether there is a legal order. If so, `path` holds it.
    fn search(&mut self, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let mut node = Node {
            state: self.start,
            used: Pending::UNUSED,
            used_count: 0,
            just_changed: NONE,
        };
        loop {
            self.take_reads(&mut node, meter)?;
            if self.position.is_end() {
                return Ok(true);
            }
            self.note(node);
            if let Some(entry) = self.first_visit(node)? {
                let path_length = self.path.len() as u32;
                self.frames.push(Frame {
                    node,
                    entry,
                    path_length,
                    candidate: 0,
                    choice: 0,
                });
            }
            node = loop {
                let Some(mut frame) = self.frames.pop() else {
                    return Ok(false);
                };
                self.return_to(&frame);
                if let Some(next) = self.next_move(&mut frame, meter)? {
                    self.frames.push(frame);
                    break next;
                }
            };
        }
    }

    /// Takes every eligible operation that is legal and never changes a state. In any witness it
    /// can be moved to this point, since nothing left precedes it and nothing notices it.
    fn take_reads(&mut self, node: &mut Node, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let (mut at, mut has_taken) = (0, false);
        loop {
            let Some(&op) = self.position.eligible().get(at) else {
                if !has_taken {
                    return Ok(());
                }
                (at, has_taken) = (0, false);
                continue;
            };
            let Facts {
                effect,
                cell,
                before,
                ..
            } = self.facts[op as usize];
            let state = self.product.get(node.state, cell);
            if effect != Effect::Reads || (before != NONE && before != state) {
                at += 1;
                continue;
            }
            meter.step(self.path.len(), || self.footprint())?;
            match (0..self.machine.choices(state, op))
                .find(|&choice| self.machine.step(state, op, choice).is_some())
            {
                Some(choice) => {
                    self.push(op, choice);
                    self.order.take(&mut self.position, op);
                    (node.just_changed, has_taken) = (NONE, true);
                }
                None => at += 1,
            }
        }
    }

    /// Enters the node in the memo, unless it is hopeless or no better than one seen before.
    ///
    /// With the same position and state, a node that has used fewer pending operations can do
    /// all that this one can.
    fn first_visit(&mut self, node: Node) -> Result<Option<u32>, Stop> {
        let look = |pending| {
            outlook(
                &*self.machine,
                &self.order,
                &self.position,
                node.state,
                pending,
                self.trail.is_none(),
            )
        };
        let state = match self.outlook_pending.as_deref().map_or(Outlook::Open, look) {
            Outlook::Open => node.state,
            Outlook::Unseen => NONE,
            Outlook::Doomed => return Ok(None),
        };
        self.key.clear();
        self.key.push(state);
        self.key.extend_from_slice(self.position.words());
        let (entry, is_new) = self.memo.intern(&self.key, NONE)?;
        self.has_merged |= state == NONE && !is_new;
        if self.pending.is_empty() {
            return Ok(is_new.then_some(entry));
        }
        let first = self.memo.tag(entry);
        let mut visit = *first;
        while let Some(&(used, next)) = self.visits.get(visit as usize) {
            if self.pending.is_subset(used, node.used) {
                return Ok(None);
            }
            visit = next;
        }
        self.visits.push((node.used, *first));
        *first = self.visits.len() as u32 - 1;
        Ok(Some(entry))
    }

    /// Makes the frame's next legal move, if it has one left.
    fn next_move(
        &mut self,
        frame: &mut Frame,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Node>, Stop> {
        loop {
            let candidate = self.pending.candidate(
                &self.order,
                &self.position,
                frame.node.used,
                &mut frame.candidate,
            );
            let Some((op, place)) = candidate else {
                return Ok(None);
            };
            let facts = self.facts[op as usize];
            let state = self.product.get(frame.node.state, facts.cell);
            if !is_worth_trying(facts, state, frame.node.just_changed)
                || frame.choice >= self.machine.choices(state, op)
            {
                (frame.candidate, frame.choice) = (frame.candidate + 1, 0);
                continue;
            }
            let choice = frame.choice;
            frame.choice += 1;
            meter.step(self.path.len(), || self.footprint())?;
            let Some(next) = self.machine.step(state, op, choice) else {
                continue;
            };
            if place != NONE && next == state {
                continue;
            }
            self.push(op, choice);
            if next != state
                && self
                    .supply
                    .as_ref()
                    .is_some_and(|supply| supply.is_still_needed(facts.cell, state))
            {
                self.truncate(frame.path_length as usize);
                continue;
            }
            let state = self.product.set(frame.node.state, facts.cell, next)?;
            if place == NONE {
                self.order.take(&mut self.position, op);
                return Ok(Some(Node {
                    state,
                    just_changed: NONE,
                    ..frame.node
                }));
            }
            let used = self.pending.with(frame.node.used, place)?;
            return Ok(Some(Node {
                state,
                used,
                used_count: frame.node.used_count + 1,
                just_changed: facts.cell,
            }));
        }
    }

    fn note(&mut self, node: Node) {
        let earliest = self.position.eligible()[0];
        self.furthest = self.furthest.max(earliest);
        if let Some(trail) = &mut self.trail {
            // Pending operations do not count: a node that used more of them may be passed over,
            // although it is not stuck.
            let reach = if self.view.is_program_order() {
                self.path.len() as u32 - node.used_count
            } else {
                earliest
            };
            let state_for = |op: u32| self.product.get(node.state, self.facts[op as usize].cell);
            trail.visit(reach, &self.position, &self.path, state_for);
        }
    }

    #[inline]
    fn push(&mut self, op: u32, choice: u32) {
        self.path.push((op, choice));
        if let Some(supply) = &mut self.supply {
            supply.take(op);
        }
    }

    #[inline]
    fn truncate(&mut self, length: usize) {
        if let Some(supply) = &mut self.supply {
            self.path[length..]
                .iter()
                .for_each(|&(op, _)| supply.put_back(op));
        }
        if let Some(trail) = &mut self.trail {
            trail.retreat(length);
        }
        self.path.truncate(length);
    }

    #[inline]
    fn return_to(&mut self, frame: &Frame) {
        if self.path.len() > frame.path_length as usize {
            self.truncate(frame.path_length as usize);
            self.position.set(&self.memo.get(frame.entry)[1..]);
        }
    }

    fn footprint(&self) -> Footprint {
        let mut footprint = self.machine.footprint();
        footprint.bytes += self.memo.bytes() + self.product.bytes() + self.pending.bytes();
        footprint.bytes += size_of_val(&self.visits[..]) + size_of_val(&self.frames[..]);
        footprint
    }
}

/// Rules out moves without running the spec.
///
/// A pending operation precedes nothing, so a witness can delay it until just before the next
/// operation on its cell, and can drop it if that one overwrites the state. A node that follows a
/// pending operation may therefore skip those moves even though the memo treats it as fully
/// explored: what they reach is covered by the same moves from before the pending operation.
#[inline]
fn is_worth_trying(facts: Facts, state: u32, just_changed: u32) -> bool {
    let observes_change = facts.cell == just_changed && facts.effect != Effect::Overwrites;
    facts.effect != Effect::Reads
        && (facts.before == NONE || facts.before == state)
        && (just_changed == NONE || observes_change)
}
