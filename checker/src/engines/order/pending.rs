//! The pending operations of a search, and the sets of them that have been used.
//!
//! A pending operation may take effect at any time after its call, or never. It would stay minimal
//! for ever, so it is kept out of the frontier.

use std::hash::Hash;

use super::frontier::Frontier;
use super::partial_order::PartialOrder;
use crate::engines::intern::SliceInterner;
use crate::types::budget::Stop;
use crate::types::id::{IdVec, Maybe, id, id_range};
use crate::types::sub_history::OpIndex;

id! {
    /// A place among the pending operations that are worth trying.
    pub(crate) struct PendingIndex;
    /// An interned set of pending operations.
    pub(crate) struct PendingSet;
}

impl PendingSet {
    /// It is not interned, so that a history without pending operations needs no table.
    pub(crate) const EMPTY: PendingSet = PendingSet(u32::MAX);
}

/// An operation that can come next.
#[derive(Copy, Clone)]
pub(crate) struct Move {
    pub(crate) op: OpIndex,
    /// Absent for a completed operation.
    pub(crate) pending: Maybe<PendingIndex>,
}

impl Move {
    #[inline]
    pub(crate) fn completed(op: OpIndex) -> Move {
        let pending = Maybe::ABSENT;
        Move { op, pending }
    }

    #[inline]
    pub(crate) fn is_pending(self) -> bool {
        self.pending.is_some()
    }
}

/// A place in the list of a node's moves: the minimal operations, earliest return first, and then
/// the pending ones, which a valid history mostly does without.
#[derive(Copy, Clone, Default)]
pub(crate) struct MoveCursor(u32);

impl MoveCursor {
    #[inline]
    pub(crate) fn advance(&mut self) {
        self.0 += 1;
    }
}

pub(crate) struct PendingOps {
    /// By call.
    ops: IdVec<PendingIndex, OpIndex>,
    previous_equal: IdVec<PendingIndex, Maybe<PendingIndex>>,
    /// Bit sets over `ops`, without trailing zeros.
    sets: Option<SliceInterner<PendingSet>>,
}

impl PendingOps {
    /// Takes each operation that is worth trying, with a class that equal operations share.
    pub(crate) fn new(ops: impl Iterator<Item = (OpIndex, impl Hash + Eq)>) -> PendingOps {
        let mut last = foldhash::HashMap::default();
        let mut pending = PendingOps {
            ops: IdVec::default(),
            previous_equal: IdVec::default(),
            sets: None,
        };
        for (op, class) in ops {
            let index = pending.ops.push(op);
            pending
                .previous_equal
                .push(last.insert(class, index).into());
        }
        pending
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ops.is_empty()
    }

    #[inline]
    fn bits(&self, set: PendingSet) -> &[u32] {
        match &self.sets {
            Some(sets) if set != PendingSet::EMPTY => sets.get(set),
            _ => &[],
        }
    }

    /// The move that the cursor stands at or else the next one, to which the cursor goes.
    #[inline]
    pub(crate) fn move_at(
        &self,
        order: &PartialOrder,
        frontier: &Frontier,
        used: PendingSet,
        cursor: &mut MoveCursor,
    ) -> Option<Move> {
        let minimal = frontier.minimal();
        if let Some(&op) = minimal.get(cursor.0 as usize) {
            return Some(Move::completed(op));
        }
        let index = self.next(order, frontier, used, cursor.0 as usize - minimal.len())?;
        cursor.0 = (minimal.len() + index.index()) as u32;
        Some(Move {
            op: self.ops[index],
            pending: index.into(),
        })
    }

    /// The first operation from place `from` on that is worth trying.
    #[inline]
    fn next(
        &self,
        order: &PartialOrder,
        frontier: &Frontier,
        used: PendingSet,
        from: usize,
    ) -> Option<PendingIndex> {
        let (bits, horizon) = (self.bits(used), frontier.horizon(order));
        let is_used = |index: PendingIndex| {
            (bits.get(index.index() / 32)).is_some_and(|word| word >> (index.index() % 32) & 1 == 1)
        };
        let is_ready = |index: PendingIndex| {
            !is_used(index) && !frontier.waits_for_thread(order, self.ops[index])
        };
        // Of equal operations that are ready only the first is offered: they stay ready for ever
        // and precede nothing, so any witness can swap one for another.
        let is_first =
            |index: PendingIndex| !self.previous_equal[index].get().is_some_and(is_ready);
        id_range::<PendingIndex>(from..self.ops.len())
            .take_while(|&index| order[self.ops[index]].call <= horizon)
            .find(|&index| !is_used(index) && is_first(index) && is_ready(index))
    }

    /// Makes a move: in the frontier if it is a completed operation, and else in the set used.
    #[inline]
    pub(crate) fn take(
        &mut self,
        order: &PartialOrder,
        frontier: &mut Frontier,
        used: &mut PendingSet,
        step: Move,
    ) -> Result<(), Stop> {
        debug_assert_eq!(step.is_pending(), !order.is_completed(step.op));
        match step.pending.get() {
            Some(index) => *used = self.with(*used, index)?,
            None => frontier.take(order, step.op),
        }
        Ok(())
    }

    /// The set with one more operation.
    pub(crate) fn with(
        &mut self,
        used: PendingSet,
        index: PendingIndex,
    ) -> Result<PendingSet, Stop> {
        let (word, bit) = (index.index() / 32, 1 << (index.index() % 32));
        let mut bits = self.bits(used).to_vec();
        bits.resize(bits.len().max(word + 1), 0);
        debug_assert_eq!(bits[word] & bit, 0, "an operation takes effect once");
        bits[word] |= bit;
        let sets = self
            .sets
            .get_or_insert_with(|| SliceInterner::with_capacity(28));
        Ok(sets.intern(&bits, ())?.0)
    }

    #[inline]
    pub(crate) fn is_subset(&self, small: PendingSet, large: PendingSet) -> bool {
        small == large || {
            let (small, large) = (self.bits(small), self.bits(large));
            // A set ends in a word that is not zero, so a longer one is no subset.
            small.len() <= large.len()
                && small
                    .iter()
                    .zip(large)
                    .all(|(small, large)| small & !large == 0)
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sets.as_ref().map_or(0, SliceInterner::bytes)
    }
}
