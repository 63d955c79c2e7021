//! Decides a stack history without peeks, by handling each pop when its return forces it.
//!
//! Take the value whose pop returns first. It is on the stack at least from its push's return to
//! its pop's call: call that span its block. A value whose push lies wholly inside the block is
//! above it, so it is popped first, which may lengthen the block; if its pop is called too late,
//! the history is invalid. Every other push can happen outside the block, and nothing is lost by
//! insisting that it does: whatever a witness has above the value is popped by the time that its
//! pop returns, no pop returns earlier, and so all those pops can take effect at that instant, in
//! any order. The block is then closed, and a push that would fall inside moves to its start.
//!
//! An "empty" is the pop of a value that was pushed before all others.

use super::ledger::{Ledger, Life};
use super::max_tree::MaxTree;
use super::sort::sorted_by;
use super::stack::Stay;
use crate::budget::{Meter, Stop};
use crate::part::{NEVER, NONE};

/// How a leftover value inside a block borrows a pending pop.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Lending {
    /// The block lasts until that pop is called. A witness is real, but a failure may be due to
    /// the choice of pop.
    Real,
    /// The pop only has to be called before the block's own returns. A failure is real.
    Generous,
}

/// A push's return, in ascending order of time, after one slot for the floor of the stack.
#[derive(Copy, Clone)]
struct Slot {
    time: u64,
    /// The end of the closed block that starts here, or 0.
    block_end: u64,
    /// When the slot's own value is popped.
    until: u64,
    id: u32,
    /// The slot itself, or one nearer to the start of a closed block that covers it.
    parent: u32,
    /// For a slot that no block covers, the next such slot.
    next: u32,
    /// The lowest of the values pushed at this instant, and the one above the slot's own value.
    lowest: u32,
    above: u32,
}

pub(super) struct Sweep {
    slots: Vec<Slot>,
    /// For each slot whose value is in no block yet, one more than its push's call.
    calls: MaxTree,
    /// The pending pops that are still free, as (call, number), and those lent, with the life.
    free: std::collections::BTreeSet<(u64, u32)>,
    pub(super) loans: Vec<(u32, (u64, u32))>,
    lending: Lending,
}

const FLOOR: u32 = 0;

impl Sweep {
    /// Fails with some operations near the fault.
    pub(super) fn run(
        lives: &[Life],
        ledger: &Ledger,
        lending: Lending,
        meter: &Meter<'_>,
    ) -> Result<Result<Sweep, Vec<u32>>, Stop> {
        let life = |id: u32| &lives[id as usize];
        // A fleeting value fits anywhere, and constrains nothing.
        let lasting = (0..lives.len() as u32).filter(|&id| !life(id).is_fleeting());
        let ids = sorted_by(lasting, |id| life(id).in_ret);
        let popped =
            (1..=ids.len() as u32).filter(|&slot| !life(ids[slot as usize - 1]).is_leftover());
        let by_return = sorted_by(popped, |slot| life(ids[slot as usize - 1]).out_ret);
        let slot = |(index, (id, time))| Slot {
            time,
            block_end: 0,
            until: NEVER,
            id,
            parent: index,
            next: index + 1,
            lowest: NONE,
            above: NONE,
        };
        let times = [(NONE, 0)]
            .into_iter()
            .chain(ids.iter().map(|&id| (id, life(id).in_ret)));
        let mut slots = Vec::with_capacity(ids.len() + 1);
        slots.extend((0..).zip(times).map(slot));
        let mut sweep = Sweep {
            slots,
            calls: MaxTree::new(
                [0].into_iter()
                    .chain(ids.into_iter().map(|id| life(id).in_call + 1))
                    .collect(),
            ),
            free: ledger.pending_removals.iter().copied().collect(),
            loans: Vec::new(),
            lending,
        };
        let mut empties = ledger.empties.clone();
        empties.sort_by_key(|empty| empty.ret);
        let mut empties = empties.into_iter().peekable();
        for (turn, slot) in by_return.into_iter().map(Some).chain([None]).enumerate() {
            meter.on_time_at(turn)?;
            let life = slot.map(|slot| life(sweep.slots[slot as usize].id));
            while let Some(empty) =
                empties.next_if(|empty| life.is_none_or(|life| empty.ret < life.out_ret))
            {
                if let Err(above) = sweep.close(lives, FLOOR, empty.call, empty.ret) {
                    return Ok(Err(vec![empty.number, above]));
                }
            }
            if let Some((slot, life)) = slot
                .zip(life)
                .filter(|&(slot, _)| sweep.calls.contains(slot as usize))
                && let Err(above) = sweep.close(lives, slot, life.out_call, life.out_ret)
            {
                return Ok(Err(vec![life.removal, above]));
            }
        }
        // What stays for ever goes beneath whatever else is pushed at its instant.
        for slot in 1..sweep.slots.len() {
            if sweep.calls.contains(slot) {
                sweep.place(slot as u32);
            }
        }
        Ok(Ok(sweep))
    }

    /// Closes the block of the slot's value, whose pop spans `call..=ret`. Fails with the push of
    /// a value above it that cannot be popped in time.
    #[inline]
    fn close(&mut self, lives: &[Life], slot: u32, call: u64, ret: u64) -> Result<(), u32> {
        let start = self.uncovered(slot);
        let Slot {
            time,
            block_end,
            next: first_covered,
            ..
        } = self.slots[start as usize];
        let threshold = if start == FLOOR { 0 } else { time + 1 };
        let (mut end, mut next, mut scanned) =
            (call.max(block_end), first_covered, start as usize + 1);
        // The values that are popped with this one, linked through `until`.
        let mut absorbed = NONE;
        loop {
            while let Some(covered) = self
                .slots
                .get(next as usize)
                .filter(|covered| covered.time < end)
            {
                (end, next) = (end.max(covered.block_end), covered.next);
            }
            let Some(inner) = self.calls.next_above(scanned, next as usize, threshold) else {
                break;
            };
            scanned = inner + 1;
            let id = self.slots[inner].id;
            let life = &lives[id as usize];
            let popped_from = match life.is_leftover() {
                true => self.lend(id, end, ret),
                false => life.out_call,
            };
            if popped_from > ret {
                return Err(life.insertion);
            }
            end = end.max(popped_from);
            self.place(inner as u32);
            self.slots[inner].until = std::mem::replace(&mut absorbed, inner as u32).into();
        }
        while let Some(inner) = self.slots.get_mut(absorbed as usize) {
            absorbed = std::mem::replace(&mut inner.until, end) as u32;
        }
        if slot != FLOOR {
            self.place(slot);
            self.slots[slot as usize].until = end;
        }
        let mut covered = first_covered;
        while covered != next {
            self.slots[covered as usize].parent = start;
            covered = self.slots[covered as usize].next;
        }
        let start = &mut self.slots[start as usize];
        (start.block_end, start.next) = (end, next);
        Ok(())
    }

    /// Lends a pending pop for a block that ends at `end` so far and must end by `ret`. Gives the
    /// time from which the value can be popped.
    #[cold]
    fn lend(&mut self, id: u32, end: u64, ret: u64) -> u64 {
        let costs_nothing = self
            .free
            .range(..=(end, NONE))
            .next_back()
            .filter(|_| self.lending == Lending::Real);
        let Some(&removal) = costs_nothing.or(self.free.first()) else {
            return NEVER;
        };
        self.free.remove(&removal);
        self.loans.push((id, removal));
        match self.lending {
            Lending::Generous if removal.0 <= ret => 0,
            _ => removal.0,
        }
    }

    /// Pushes the slot's value as late as the closed blocks allow, beneath those pushed there.
    #[inline]
    fn place(&mut self, slot: u32) {
        self.calls.remove(slot as usize);
        let at = self.uncovered(slot);
        self.slots[slot as usize].above =
            std::mem::replace(&mut self.slots[at as usize].lowest, slot);
    }

    /// The slot, or the start of the outermost closed block that covers it.
    #[inline]
    fn uncovered(&mut self, mut slot: u32) -> u32 {
        loop {
            let parent = self.slots[slot as usize].parent;
            if parent == slot {
                return slot;
            }
            let grandparent = self.slots[parent as usize].parent;
            self.slots[slot as usize].parent = grandparent;
            slot = grandparent;
        }
    }

    /// In the order of their pushes.
    pub(super) fn stays(&self) -> impl Iterator<Item = Stay> + '_ {
        self.slots.iter().flat_map(|at| {
            let slot = |index: u32| self.slots.get(index as usize);
            let values = std::iter::successors(slot(at.lowest), move |value| slot(value.above));
            values.map(|value| Stay {
                id: value.id,
                from: at.time,
                until: value.until,
            })
        })
    }
}
