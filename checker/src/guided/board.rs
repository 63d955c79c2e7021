//! A queue's or stack's operations, laid out for a search.

use foldhash::HashMap;
use linpoint_histories::Value;

use crate::Witness;
use crate::job::Answer;
use crate::models::Action;
use crate::part::{Member, NONE, Part};
use crate::search::{Order, Pending, Position, View};

pub(super) const BYTES_PER_OPERATION: usize = 2 * Order::BYTES_PER_OPERATION;

#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    Insert,
    /// A pending one has no value.
    Remove,
    Peek,
    Empty,
    Full,
}

#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) struct Move {
    pub(super) kind: Kind,
    /// Values are numbered from 0. [`NONE`] for an operation that has none.
    pub(super) value: u32,
}

pub(super) struct Board {
    pub(super) order: Order,
    /// Indexed like the order.
    moves: Vec<Move>,
    capacity: usize,
    /// The values, by their numbers.
    pub(super) values: Vec<Value>,
    /// Whether any insertion was refused, so that holding more can be an advantage.
    has_refusals: bool,
    pub(super) has_empties: bool,
    /// The completed peeks and removals, by value, and where each value's start.
    observers: Vec<u32>,
    observer_starts: Vec<u32>,
}

impl Board {
    pub(super) fn new(
        part: &Part<'_>,
        view: View,
        action: &dyn Fn(Member<'_>) -> Action,
        capacity: Option<usize>,
    ) -> Board {
        let order = Order::new(part, view);
        let (mut ids, mut values) = (HashMap::<Value, u32>::default(), Vec::new());
        let mut to_move = |number| {
            let (kind, value) = match action(part.get(number)) {
                Action::Insert(value) => (Kind::Insert, Some(value)),
                Action::Remove(value) => (Kind::Remove, Some(value)),
                Action::Peek(value) => (Kind::Peek, Some(value)),
                Action::Empty => (Kind::Empty, None),
                Action::Full => (Kind::Full, None),
                Action::PendingRemove => (Kind::Remove, None),
                Action::PendingPeek => (Kind::Peek, None),
            };
            let number = |value| {
                *ids.entry(value).or_insert_with(|| {
                    values.push(value);
                    values.len() as u32 - 1
                })
            };
            Move {
                kind,
                value: value.map_or(NONE, number),
            }
        };
        let moves: Vec<Move> = order.numbers().map(&mut to_move).collect();
        let mut observers: Vec<u32> = (0..order.completed())
            .filter(|&op| matches!(moves[op as usize].kind, Kind::Remove | Kind::Peek))
            .collect();
        observers.sort_by_key(|&op| {
            (
                moves[op as usize].value,
                moves[op as usize].kind == Kind::Remove,
            )
        });
        let mut observer_starts = vec![0; ids.len() + 1];
        observers
            .iter()
            .for_each(|&op| observer_starts[moves[op as usize].value as usize + 1] += 1);
        for value in 0..ids.len() {
            observer_starts[value + 1] += observer_starts[value];
        }
        Board {
            has_refusals: moves.iter().any(|step| step.kind == Kind::Full),
            has_empties: moves.iter().any(|step| step.kind == Kind::Empty),
            capacity: capacity.unwrap_or(usize::MAX),
            order,
            moves,
            values,
            observers,
            observer_starts,
        }
    }

    /// The same operations, all on one value, and with no order but real time.
    pub(super) fn anonymous(&self) -> Board {
        let anonymous = |&step: &Move| Move {
            value: if step.value == NONE { NONE } else { 0 },
            ..step
        };
        Board {
            order: self.order.without_threads(),
            moves: self.moves.iter().map(anonymous).collect(),
            values: Vec::new(),
            observers: self.observers.clone(),
            observer_starts: vec![0, self.observers.len() as u32],
            ..*self
        }
    }

    #[inline]
    pub(super) fn get(&self, op: u32) -> Move {
        self.moves[op as usize]
    }

    /// The value's completed peeks, by return, and then its completed removals.
    #[inline]
    pub(super) fn observers(&self, value: u32) -> &[u32] {
        let value = value as usize;
        &self.observers
            [self.observer_starts[value] as usize..self.observer_starts[value + 1] as usize]
    }

    /// For distinct values, the completed operation that removes this one.
    #[inline]
    pub(super) fn removal(&self, value: u32) -> Option<u32> {
        self.observers(value)
            .last()
            .copied()
            .filter(|&op| self.get(op).kind == Kind::Remove)
    }

    /// The pending operations that could matter. An insertion that nobody saw can only help by
    /// filling the collection.
    pub(super) fn pending(&self) -> Pending {
        let matters = |&op: &u32| match self.get(op) {
            Move {
                kind: Kind::Insert,
                value,
            } => self.has_refusals || !self.observers(value).is_empty(),
            Move { kind, .. } => kind == Kind::Remove,
        };
        let ops = (self.order.completed()..self.order.len()).filter(matters);
        Pending::new(ops.map(|op| (op, self.get(op).value.into())))
    }

    /// The calls of the pending removals, ascending.
    pub(super) fn pending_removal_calls(&self) -> Vec<u64> {
        let removals = (self.order.completed()..self.order.len())
            .filter(|&op| self.get(op).kind == Kind::Remove);
        removals.map(|op| self.order.slot(op).call).collect()
    }

    /// Whether the operation is legal with `next` ready to come out and `size` values held.
    #[inline]
    fn is_legal(&self, op: u32, next: u32, size: usize) -> bool {
        let Move { kind, value } = self.get(op);
        match kind {
            Kind::Insert => size < self.capacity,
            Kind::Remove | Kind::Peek => size > 0 && (value == next || value == NONE),
            Kind::Empty => size == 0,
            Kind::Full => size == self.capacity,
        }
    }

    /// An operation that can be taken at once, because any witness can be changed to start with it.
    ///
    /// One that changes nothing always can. So can the removal of a distinct value that has no
    /// peeks left, unless keeping the value could make the collection full for a refusal.
    #[inline]
    pub(super) fn forced(
        &self,
        position: &Position,
        next: u32,
        size: usize,
        is_distinct: bool,
    ) -> Option<u32> {
        let is_safe = |op: u32| match self.get(op).kind {
            Kind::Insert => false,
            Kind::Remove if !is_distinct || self.has_refusals => false,
            Kind::Remove => self.is_done_with(position, next, op),
            Kind::Peek | Kind::Empty | Kind::Full => true,
        };
        position
            .eligible()
            .iter()
            .copied()
            .find(|&op| self.is_legal(op, next, size) && is_safe(op))
    }

    /// The operations worth trying, earliest return first, each with its place if it is pending.
    /// `held` is the value that would come out next, and the size.
    pub(super) fn list_moves(
        &self,
        pending: &Pending,
        position: &Position,
        used: u32,
        held: (u32, usize),
        is_distinct: bool,
        moves: &mut Vec<(u32, u32)>,
    ) {
        let (next, size) = held;
        moves.clear();
        if let Some(op) = self.forced(position, next, size, is_distinct) {
            return moves.push((op, NONE));
        }
        let mut counter = 0;
        while let Some((op, place)) = pending.candidate(&self.order, position, used, &mut counter) {
            counter += 1;
            let is_hasty = || {
                is_distinct
                    && self.get(op).kind == Kind::Remove
                    && !self.is_done_with(position, next, op)
            };
            let has_sooner_twin = || !is_distinct && self.has_sooner_twin(position.eligible(), op);
            if self.is_legal(op, next, size) && !has_sooner_twin() && !is_hasty() {
                moves.push((op, place));
            }
        }
    }

    /// For a distinct value, whether no completed operation but `removal` has yet to see it.
    #[inline]
    fn is_done_with(&self, position: &Position, value: u32, removal: u32) -> bool {
        self.observers(value)
            .iter()
            .rev()
            .all(|&op| op == removal || self.order.is_taken(position, op))
    }

    /// Whether an equal operation that returns sooner is eligible too. Where the clocks give the
    /// whole order, any witness can swap the two, so only the sooner one is tried.
    #[inline]
    fn has_sooner_twin(&self, eligible: &[u32], op: u32) -> bool {
        self.order.is_by_clocks_alone()
            && eligible
                .iter()
                .any(|&other| other < op && self.get(other) == self.get(op))
    }

    pub(super) fn answer(&self, path: Result<Vec<u32>, u32>) -> Answer {
        match path {
            Ok(path) => Answer::Valid(Witness::of(
                path.into_iter()
                    .map(|op| self.order.slot(op).number)
                    .collect(),
            )),
            Err(furthest) => Answer::Invalid(vec![self.order.slot(furthest).number]),
        }
    }
}
