//! The pending operations of a search, and the sets of them that have been used.

use super::{Order, Position, Slices};
use crate::budget::Stop;
use crate::part::NONE;

pub(crate) struct Pending {
    /// The pending operations worth trying, by call.
    ops: Vec<u32>,
    /// For each, the place in `ops` of the previous one that equals it, or [`NONE`].
    twins: Vec<u32>,
    /// Bit sets over `ops`, without trailing zeros.
    sets: Option<Slices>,
}

impl Pending {
    /// The set of no operations.
    pub(crate) const UNUSED: u32 = NONE;

    /// Takes each operation with a number that equal operations share.
    pub(crate) fn new(ops: impl Iterator<Item = (u32, u64)>) -> Pending {
        let mut last = foldhash::HashMap::default();
        let with_twin = |(place, (op, class))| (op, last.insert(class, place).unwrap_or(NONE));
        let (ops, twins) = (0..).zip(ops).map(with_twin).unzip();
        Pending {
            ops,
            twins,
            sets: None,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ops.is_empty()
    }

    #[inline]
    fn bits(&self, used: u32) -> &[u32] {
        match &self.sets {
            Some(sets) if used != Pending::UNUSED => sets.get(used),
            _ => &[],
        }
    }

    /// The operation that a counter stands at or else the next one, to which it is moved. It counts
    /// through the eligible completed operations, earliest return first, and then through the
    /// pending ones, which a valid history mostly does without. Those come with their place.
    #[inline]
    pub(crate) fn candidate(
        &self,
        order: &Order,
        position: &Position,
        used: u32,
        counter: &mut u32,
    ) -> Option<(u32, u32)> {
        let eligible = position.eligible();
        if let Some(&op) = eligible.get(*counter as usize) {
            return Some((op, NONE));
        }
        let (place, op) = self.next(order, position, used, *counter - eligible.len() as u32)?;
        *counter = eligible.len() as u32 + place;
        Some((op, place))
    }

    /// The first operation from place `from` on that is worth trying, with its place.
    ///
    /// Of equal eligible operations only the first is offered: they stay eligible for ever and
    /// precede nothing, so any witness can swap one for another.
    #[inline]
    fn next(&self, order: &Order, position: &Position, used: u32, from: u32) -> Option<(u32, u32)> {
        let (bits, horizon) = (self.bits(used), order.horizon(position));
        let is_used = |place: u32| {
            bits.get(place as usize / 32)
                .is_some_and(|word| word >> (place % 32) & 1 == 1)
        };
        let is_offered = |place: u32| {
            !is_used(place) && !order.waits_for_thread(position, self.ops[place as usize])
        };
        (from..self.ops.len() as u32)
            .map(|place| (place, self.ops[place as usize]))
            .take_while(|&(_, op)| order.slot(op).call <= horizon)
            .find(|&(place, _)| {
                let twin = self.twins[place as usize];
                let yields_to_twin = || twin != NONE && is_offered(twin);
                !is_used(place) && !yields_to_twin() && is_offered(place)
            })
    }

    /// The set with one more operation, given by its place.
    pub(crate) fn with(&mut self, used: u32, place: u32) -> Result<u32, Stop> {
        let mut bits = self.bits(used).to_vec();
        bits.resize(bits.len().max(place as usize / 32 + 1), 0);
        bits[place as usize / 32] |= 1 << (place % 32);
        let sets = self.sets.get_or_insert_with(|| Slices::with_capacity(28));
        Ok(sets.intern(&bits, 0)?.0)
    }

    #[inline]
    pub(super) fn is_subset(&self, small: u32, large: u32) -> bool {
        small == large || {
            let (small, large) = (self.bits(small), self.bits(large));
            small.len() <= large.len()
                && small
                    .iter()
                    .zip(large)
                    .all(|(small, large)| small & !large == 0)
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sets.as_ref().map_or(0, Slices::bytes)
    }
}
