//! Decides a stack history without peeks, by handling each pop when its return forces it.
//!
//! Take the value whose pop returns first. It is on the stack at least from its push's return to
//! its pop's call: call that span its *block*. A value whose push lies wholly inside the block is
//! above it, so it is popped first, which may lengthen the block; if its pop is called too late,
//! the history is invalid. Every other push can happen outside the block, and nothing is lost by
//! insisting that it does: whatever a witness has above the value is popped by the time that its
//! pop returns, no pop returns earlier, and so all those pops can take effect at that instant, in
//! any order. The block is then closed, and a push that would fall inside moves to its start.
//!
//! ```text
//! time   1  2  3  4  5  6  7  8  9  10 11 12 13
//! a      [-push]           [--pop---]
//! b               [-push]     [--pop---]
//! c         [--push--]                 [-pop-]
//! block        |===========|..|
//! ```
//!
//! The pop of `a` returns first, and its block is 3..7. The push of `b` lies inside, so `b` is above
//! `a`, and the block grows to 8, where the pop of `b` is called. That is by 10, when the pop of `a`
//! returns, so both are popped at 8. The push of `c` returns inside the block but is called before
//! it, so it moves to 3, beneath `a`. The witness pushes `c a b` and pops `b a c`. Had the push of
//! `c` been called at 4, `c` would be above `a` with a pop called after 10, which is invalid.
//!
//! An "empty" is the pop of a value that was pushed before all others.

use std::collections::BTreeSet;
use std::ops::Bound;

use super::max_tree::MaxTree;
use super::sort::sorted_by;
use super::stack_witness::Span;
use super::value_table::{Lifetime, PendingRemoval, ValueId, ValueTable};
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Maybe, id, id_range};
use crate::types::sub_history::{NEVER, OpNumber};

/// How a leftover value inside a block gets a pending pop.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Assignment {
    /// The block lasts until that pop is called. A witness is real, but a failure may be due to
    /// the choice of pop.
    Strict,
    /// The pop only has to be called before the block's own returns. A failure is real.
    Relaxed,
}

id! {
    /// A push, in order of return.
    struct PushId;
}

/// A push before all others, for an "empty" to pop.
const BOTTOM: PushId = PushId::new(0);

/// A push, and the instant of its return, at which a block can start.
#[derive(Copy, Clone)]
struct Push {
    ret: u64,
    /// The end of the closed block that starts here, or 0.
    block_end: u64,
    /// When its value is popped.
    until: u64,
    /// Absent for [`BOTTOM`].
    value: Maybe<ValueId>,
    /// A union-find: the push itself, or one nearer to the start of a closed block that covers it.
    parent: PushId,
    /// For a push that no block covers, the next such push, or one past the last.
    next: PushId,
    /// The lowest of the pushes that take effect at this instant.
    lowest: Maybe<PushId>,
    /// The one above this, among those that take effect at the same instant as it.
    above: Maybe<PushId>,
}

impl Push {
    #[inline]
    fn value(&self) -> ValueId {
        self.value.expect("only the bottom has no value")
    }
}

pub(super) struct Sweep {
    pushes: IdVec<PushId, Push>,
    /// For each push that has no instant yet, one more than its call.
    calls: MaxTree,
    /// The pending pops that are still free, and those that were given to a value.
    free: BTreeSet<PendingRemoval>,
    pub(super) assigned: Vec<(ValueId, PendingRemoval)>,
    assignment: Assignment,
    /// The pushes inside the block that is being closed.
    inner: Vec<PushId>,
}

impl Sweep {
    /// Fails with some operations near the fault.
    pub(super) fn run(
        lifetimes: &IdVec<ValueId, Lifetime>,
        table: &ValueTable,
        assignment: Assignment,
        meter: &Meter<'_>,
    ) -> Result<Result<Sweep, Vec<OpNumber>>, Stop> {
        // An instantaneous value fits anywhere, and constrains nothing.
        let lasting = lifetimes
            .ids()
            .filter(|&id| !lifetimes[id].is_instantaneous());
        let ids = sorted_by(lasting, |id| lifetimes[id].in_ret);
        let lifetime_of = |push: PushId| &lifetimes[ids[push.index() - 1]];
        let popped = id_range(1..ids.len() + 1).filter(|&push| !lifetime_of(push).is_leftover());
        let by_pop_return = sorted_by(popped, |push| lifetime_of(push).out_ret);
        let push = |(index, (value, ret))| Push {
            ret,
            block_end: 0,
            until: NEVER,
            value,
            parent: PushId::new(index),
            next: PushId::new(index + 1),
            lowest: Maybe::ABSENT,
            above: Maybe::ABSENT,
        };
        let returns = ids
            .iter()
            .map(|&id| (Maybe::from(id), lifetimes[id].in_ret));
        let pushes = [(Maybe::ABSENT, 0)]
            .into_iter()
            .chain(returns)
            .enumerate()
            .map(push)
            .collect();
        let calls = ids.into_iter().map(|id| lifetimes[id].in_call + 1);
        let mut sweep = Sweep {
            pushes,
            calls: MaxTree::new([0].into_iter().chain(calls).collect()),
            free: table.pending_removals.iter().copied().collect(),
            assigned: Vec::new(),
            assignment,
            inner: Vec::new(),
        };
        let mut empties = table.empties.clone();
        empties.sort_by_cached_key(|empty| empty.ret);
        let mut empties = empties.into_iter().peekable();
        // The turn after the last pop is for the "empty" answers that return later still.
        for (turn, push) in by_pop_return
            .into_iter()
            .map(Some)
            .chain([None])
            .enumerate()
        {
            meter.on_time_at(turn)?;
            let lifetime = push.map(|push| &lifetimes[sweep.pushes[push].value()]);
            while let Some(empty) = empties
                .next_if(|empty| lifetime.is_none_or(|lifetime| empty.ret < lifetime.out_ret))
            {
                if let Err(above) = sweep.close(lifetimes, BOTTOM, empty.call, empty.ret) {
                    return Ok(Err(vec![empty.number, above]));
                }
            }
            // A value inside an earlier block was popped with it.
            if let Some((push, lifetime)) = push.zip(lifetime)
                && sweep.calls.contains(push.index())
                && let Err(above) =
                    sweep.close(lifetimes, push, lifetime.out_call, lifetime.out_ret)
            {
                return Ok(Err(vec![
                    lifetime.removal.expect("the value is popped"),
                    above,
                ]));
            }
        }
        // What stays for ever goes beneath whatever else is pushed at its instant.
        for push in id_range::<PushId>(1..sweep.pushes.len()) {
            if sweep.calls.contains(push.index()) {
                sweep.place(push);
            }
        }
        Ok(Ok(sweep))
    }

    /// Closes the block of the push's value, whose pop spans `call..=ret`. Fails with the push of
    /// a value above it that cannot be popped in time.
    #[inline]
    fn close(
        &mut self,
        lifetimes: &IdVec<ValueId, Lifetime>,
        push: PushId,
        call: u64,
        ret: u64,
    ) -> Result<(), OpNumber> {
        // If the push returns inside a closed block, it has moved to that block's start.
        let start = self.uncovered(push);
        let Push {
            ret: from,
            block_end,
            next: first_covered,
            ..
        } = self.pushes[start];
        // The keys are calls plus one, so a key above this is a call after the block's start.
        let threshold = if start == BOTTOM { 0 } else { from + 1 };
        let (mut end, mut next, mut scanned) =
            (call.max(block_end), first_covered, start.index() + 1);
        loop {
            // A closed block that starts inside this one is nested in it, to its end.
            while let Some(covered) = self.pushes.get(next).filter(|covered| covered.ret < end) {
                (end, next) = (end.max(covered.block_end), covered.next);
            }
            // Of the pushes that return inside the block, the next that is also called inside.
            let Some(inner) = self.calls.next_above(scanned, next.index(), threshold) else {
                break;
            };
            scanned = inner + 1;
            let inner = PushId::new(inner);
            let id = self.pushes[inner].value();
            let popped_from = match lifetimes[id].is_leftover() {
                true => self.assign_pop(id, end, ret),
                false => lifetimes[id].out_call,
            };
            if popped_from > ret {
                return Err(lifetimes[id].insertion());
            }
            end = end.max(popped_from);
            self.place(inner);
            self.inner.push(inner);
        }
        debug_assert!(end <= ret, "blocks are closed in order of return");
        // Only now is the block's end known, at which all its values are popped.
        while let Some(inner) = self.inner.pop() {
            self.pushes[inner].until = end;
        }
        if push != BOTTOM {
            self.place(push);
            self.pushes[push].until = end;
        }
        // The covered pushes leave the list, so no later block scans them again.
        let mut covered = first_covered;
        while covered != next {
            self.pushes[covered].parent = start;
            covered = self.pushes[covered].next;
        }
        let start = &mut self.pushes[start];
        (start.block_end, start.next) = (end, next);
        Ok(())
    }

    /// Finds a pending pop for a block that ends at `end` so far and must end by `ret`. Gives the
    /// time from which the value can be popped.
    #[cold]
    fn assign_pop(&mut self, id: ValueId, end: u64, ret: u64) -> u64 {
        // The latest pop that does not lengthen the block leaves the earlier ones for others.
        let too_late = PendingRemoval {
            call: end.saturating_add(1),
            number: OpNumber::new(0),
        };
        let mut in_time = self
            .free
            .range((Bound::Unbounded, Bound::Excluded(too_late)));
        let costs_nothing = in_time
            .next_back()
            .filter(|_| self.assignment == Assignment::Strict);
        let Some(&removal) = costs_nothing.or(self.free.first()) else {
            return NEVER;
        };
        self.free.remove(&removal);
        self.assigned.push((id, removal));
        match self.assignment {
            Assignment::Relaxed if removal.call <= ret => 0,
            _ => removal.call,
        }
    }

    /// Gives the push the latest instant that the closed blocks allow, beneath those pushed there.
    #[inline]
    fn place(&mut self, push: PushId) {
        debug_assert!(self.calls.contains(push.index()), "a push is placed once");
        self.calls.remove(push.index());
        let at = self.uncovered(push);
        self.pushes[push].above = std::mem::replace(&mut self.pushes[at].lowest, push.into());
    }

    /// The push, or the start of the outermost closed block that covers it.
    #[inline]
    fn uncovered(&mut self, mut push: PushId) -> PushId {
        loop {
            let parent = self.pushes[push].parent;
            if parent == push {
                return push;
            }
            // Halving the path keeps later look-ups short.
            let grandparent = self.pushes[parent].parent;
            self.pushes[push].parent = grandparent;
            push = grandparent;
        }
    }

    /// In the order of their pushes.
    pub(super) fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        self.pushes.iter().flat_map(|at| {
            let lowest = self.pushes.get(at.lowest);
            let upwards = std::iter::successors(lowest, |push| self.pushes.get(push.above));
            upwards.map(|push| Span {
                id: push.value(),
                from: at.ret,
                until: push.until,
            })
        })
    }
}
