//! A collection's operations, laid out for a search, and the rules for which to try next.

use foldhash::HashMap;
use linpoint_histories::Value;

use crate::binding::collection::Action;
use crate::engines::decision::Decision;
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::engines::order::pending::{Move, MoveCursor, PendingOps, PendingSet};
use crate::engines::order::precedence::Precedence;
use crate::types::id::{IdVec, Maybe, id};
use crate::types::sub_history::{OpIndex, Operation, SubHistory};

id! {
    /// A value of the collection. Equal values share one.
    pub(super) struct ValueIndex;
}

#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    Insert,
    /// A pending one has no value.
    Remove,
    Peek,
    Empty,
    Full,
}

/// What an operation does, apart from when.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) struct Label {
    pub(super) kind: Kind,
    pub(super) value: Maybe<ValueIndex>,
}

/// As much of a collection's contents as the next operation can see.
#[derive(Copy, Clone)]
pub(super) struct Visible {
    /// The value that would come out next.
    pub(super) next: Maybe<ValueIndex>,
    pub(super) size: u32,
}

pub(crate) struct CollectionHistory {
    pub(super) order: PartialOrder,
    labels: IdVec<OpIndex, Label>,
    capacity: usize,
    pub(super) values: IdVec<ValueIndex, Value>,
    /// Whether any insertion was refused, so that holding more can be an advantage.
    has_refusals: bool,
    pub(super) has_empties: bool,
    /// The completed peeks and removals, by value, and where each value's start.
    observers: Vec<OpIndex>,
    observer_starts: Vec<u32>,
}

impl CollectionHistory {
    /// Its own order, and one that a search restricts to some of the operations.
    pub(crate) const BYTES_PER_OPERATION: usize = 2 * PartialOrder::BYTES_PER_OPERATION;

    pub(crate) fn new(
        sub_history: &SubHistory<'_>,
        precedence: Precedence,
        action: &dyn Fn(Operation<'_>) -> Action,
        capacity: Option<usize>,
    ) -> CollectionHistory {
        let order = PartialOrder::new(sub_history, precedence);
        let (mut indices, mut values) = (HashMap::<Value, ValueIndex>::default(), IdVec::default());
        let label = |number| {
            let (kind, value) = match action(sub_history.get(number)) {
                Action::Insert(value) => (Kind::Insert, Some(value)),
                Action::Remove(value) => (Kind::Remove, Some(value)),
                Action::Peek(value) => (Kind::Peek, Some(value)),
                Action::Empty => (Kind::Empty, None),
                Action::Full => (Kind::Full, None),
                Action::PendingRemove => (Kind::Remove, None),
                Action::PendingPeek => (Kind::Peek, None),
            };
            let index = |value| *indices.entry(value).or_insert_with(|| values.push(value));
            Label {
                kind,
                value: value.map(index).into(),
            }
        };
        let labels: IdVec<OpIndex, Label> = order.numbers().map(label).collect();
        let is_observer = |&op: &OpIndex| matches!(labels[op].kind, Kind::Remove | Kind::Peek);
        let mut observers: Vec<OpIndex> = order.completed().filter(is_observer).collect();
        observers.sort_by_key(|&op| (labels[op].value, labels[op].kind == Kind::Remove));
        let mut observer_starts = vec![0; values.len() + 1];
        for &op in &observers {
            let value = labels[op].value.expect("a completed observer saw a value");
            observer_starts[value.index() + 1] += 1;
        }
        for value in 0..values.len() {
            observer_starts[value + 1] += observer_starts[value];
        }
        CollectionHistory {
            has_refusals: labels.iter().any(|label| label.kind == Kind::Full),
            has_empties: labels.iter().any(|label| label.kind == Kind::Empty),
            capacity: capacity.unwrap_or(usize::MAX),
            order,
            labels,
            values,
            observers,
            observer_starts,
        }
    }

    #[inline]
    pub(super) fn label(&self, op: OpIndex) -> Label {
        self.labels[op]
    }

    #[inline]
    pub(super) fn inserted(&self, insertion: OpIndex) -> ValueIndex {
        debug_assert!(self.label(insertion).kind == Kind::Insert);
        self.label(insertion)
            .value
            .expect("an insertion has a value")
    }

    /// The value's completed peeks, by return, and then its completed removals.
    #[inline]
    pub(super) fn observers(&self, value: ValueIndex) -> &[OpIndex] {
        let start = |value: usize| self.observer_starts[value] as usize;
        &self.observers[start(value.index())..start(value.index() + 1)]
    }

    /// For distinct values, the completed operation that removes what this one inserts.
    #[inline]
    pub(super) fn removal(&self, insertion: OpIndex) -> Option<OpIndex> {
        let last = self.observers(self.inserted(insertion)).last();
        last.copied()
            .filter(|&op| self.label(op).kind == Kind::Remove)
    }

    /// The pending operations that could matter.
    pub(super) fn pending(&self) -> PendingOps {
        let matters = |&op: &OpIndex| match self.label(op).kind {
            // An insertion that nobody saw can only help by filling the collection.
            Kind::Insert => self.has_refusals || !self.observers(self.inserted(op)).is_empty(),
            kind => kind == Kind::Remove,
        };
        let ops = self.order.pending().filter(matters);
        PendingOps::new(ops.map(|op| (op, self.label(op).value)))
    }

    /// The calls of the pending removals, ascending.
    pub(super) fn pending_removal_calls(&self) -> Vec<u64> {
        let removals = self
            .order
            .pending()
            .filter(|&op| self.label(op).kind == Kind::Remove);
        removals.map(|op| self.order[op].call).collect()
    }

    #[inline]
    fn is_legal(&self, op: OpIndex, visible: Visible) -> bool {
        let (Label { kind, value }, size) = (self.label(op), visible.size as usize);
        match kind {
            Kind::Insert => size < self.capacity,
            Kind::Remove | Kind::Peek => size > 0 && (value == visible.next || value.is_none()),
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
        frontier: &Frontier,
        visible: Visible,
        is_distinct: bool,
    ) -> Option<OpIndex> {
        debug_assert_eq!(visible.next.is_none(), visible.size == 0);
        let is_safe = |op: OpIndex| match self.label(op).kind {
            Kind::Insert => false,
            Kind::Remove if !is_distinct || self.has_refusals => false,
            Kind::Remove => self.is_last_observer(frontier, visible, op),
            Kind::Peek | Kind::Empty | Kind::Full => true,
        };
        let mut minimal = frontier.minimal().iter().copied();
        minimal.find(|&op| self.is_legal(op, visible) && is_safe(op))
    }

    /// Fills `moves` with those worth trying, earliest return first.
    pub(super) fn list_moves(
        &self,
        pending: &PendingOps,
        frontier: &Frontier,
        used: PendingSet,
        visible: Visible,
        is_distinct: bool,
        moves: &mut Vec<Move>,
    ) {
        moves.clear();
        if let Some(op) = self.forced(frontier, visible, is_distinct) {
            return moves.push(Move::completed(op));
        }
        let mut cursor = MoveCursor::default();
        while let Some(step) = pending.move_at(&self.order, frontier, used, &mut cursor) {
            cursor.advance();
            let op = step.op;
            // A distinct value never comes back, so whatever had yet to see it would be stuck.
            let is_premature = || {
                is_distinct
                    && self.label(op).kind == Kind::Remove
                    && !self.is_last_observer(frontier, visible, op)
            };
            let is_redundant = || !is_distinct && self.has_sooner_equal(frontier.minimal(), op);
            if self.is_legal(op, visible) && !is_redundant() && !is_premature() {
                moves.push(step);
            }
        }
    }

    /// For a distinct value that is next, whether no completed operation but `removal` has yet to
    /// see it.
    #[inline]
    fn is_last_observer(&self, frontier: &Frontier, visible: Visible, removal: OpIndex) -> bool {
        let observers = self.observers(visible.next.expect("a legal removal finds a value"));
        // Backwards, because the last to return is the likeliest to be left.
        (observers.iter().rev()).all(|&op| op == removal || frontier.is_taken(&self.order, op))
    }

    /// Whether an equal operation that returns sooner is minimal too. Where the clocks give the
    /// whole order, any witness can swap the two, so only the sooner one is tried.
    #[inline]
    fn has_sooner_equal(&self, minimal: &[OpIndex], op: OpIndex) -> bool {
        self.order.is_by_clocks_alone()
            && minimal
                .iter()
                .any(|&other| other < op && self.label(other) == self.label(op))
    }

    pub(super) fn valid(&self, path: Vec<OpIndex>) -> Decision {
        Decision::valid(path.into_iter().map(|op| self.order[op].number).collect())
    }

    pub(super) fn invalid(&self, furthest: OpIndex) -> Decision {
        Decision::invalid(self.order[furthest].number)
    }
}
