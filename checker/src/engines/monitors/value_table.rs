//! A collection's history, arranged by value.

use std::ops::Range;

use super::value_ids::ValueIds;
use crate::binding::collection::Action;
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Maybe, id};
use crate::types::sub_history::{NEVER, OpNumber, Operation, SubHistory};

id! {
    /// A value that is inserted once.
    pub(super) struct ValueId;
}

/// One value's insertion and removal. It is certainly inside between `in_ret` and `out_call`.
#[derive(Copy, Clone)]
pub(super) struct Lifetime {
    pub(super) in_call: u64,
    /// The earliest return of any operation on the value.
    pub(super) in_ret: u64,
    /// The latest call of any operation on the value, or [`NEVER`] if it stays.
    pub(super) out_call: u64,
    pub(super) out_ret: u64,
    /// Absent only while the table is built.
    insertion: Maybe<OpNumber>,
    /// Absent if it stays.
    pub(super) removal: Maybe<OpNumber>,
}

impl Lifetime {
    #[inline]
    pub(super) fn insertion(&self) -> OpNumber {
        self.insertion.expect("every value of a table is inserted")
    }

    /// Whether no completed operation removed the value.
    #[inline]
    pub(super) fn is_leftover(&self) -> bool {
        self.out_ret == NEVER
    }

    /// Whether all its operations can take effect at one instant, `out_call`.
    #[inline]
    pub(super) fn is_instantaneous(&self) -> bool {
        self.out_call <= self.in_ret
    }

    /// The lifetime of a copy of the value that is inserted with it and removed by the peek.
    pub(super) fn ended_by(&self, peek: &ReadOnlyOp) -> Lifetime {
        Lifetime {
            out_call: peek.call.max(self.in_call),
            out_ret: peek.ret,
            removal: peek.number.into(),
            ..*self
        }
    }
}

/// A peek or an "empty".
#[derive(Copy, Clone)]
pub(super) struct ReadOnlyOp {
    pub(super) call: u64,
    pub(super) ret: u64,
    pub(super) number: OpNumber,
    value: Maybe<ValueId>,
}

impl ReadOnlyOp {
    /// The value that a peek saw.
    #[inline]
    pub(super) fn value(&self) -> ValueId {
        self.value.expect("only an \"empty\" has no value")
    }
}

#[derive(Copy, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PendingRemoval {
    pub(super) call: u64,
    pub(super) number: OpNumber,
}

#[derive(Default)]
pub(crate) struct ValueTable {
    pub(super) lifetimes: IdVec<ValueId, Lifetime>,
    /// By value, then by call.
    pub(super) peeks: Vec<ReadOnlyOp>,
    /// Where each value's peeks start. Empty if there are none at all.
    peek_starts: Vec<u32>,
    /// By call.
    pub(super) empties: Vec<ReadOnlyOp>,
    /// By call.
    pub(super) pending_removals: Vec<PendingRemoval>,
    /// An operation that sees a value before its insertion or after its removal, in real time.
    pub(super) untimely: Option<OpNumber>,
}

/// How a history's values are inserted.
pub(crate) enum Insertions {
    Distinct(ValueTable),
    /// Some value is inserted more than once.
    Repeated,
    /// This operation saw a value that was never inserted, or removed one a second time.
    Missing(OpNumber),
}

impl ValueTable {
    /// Leaves out refused insertions, pending peeks, and pending insertions that nobody saw.
    pub(crate) fn build(
        sub_history: &SubHistory<'_>,
        action: impl Fn(Operation<'_>) -> Action,
        meter: &Meter<'_>,
    ) -> Result<Insertions, Stop> {
        const UNSEEN: Lifetime = Lifetime {
            in_call: 0,
            in_ret: NEVER,
            out_call: NEVER,
            out_ret: NEVER,
            insertion: Maybe::ABSENT,
            removal: Maybe::ABSENT,
        };
        let mut table = ValueTable {
            lifetimes: Vec::with_capacity(sub_history.len()).into(),
            ..ValueTable::default()
        };
        let mut ids = ValueIds::for_operations(sub_history.len());
        let mut second_removal = None;
        for (index, operation) in sub_history.iter().enumerate() {
            meter.on_time_at(index)?;
            let Operation {
                call, ret, number, ..
            } = operation;
            let read_only = |value| ReadOnlyOp {
                call,
                ret,
                number,
                value,
            };
            let action = action(operation);
            let value = match action {
                Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => value,
                Action::Empty => {
                    table.empties.push(read_only(Maybe::ABSENT));
                    continue;
                }
                Action::PendingRemove => {
                    table.pending_removals.push(PendingRemoval { call, number });
                    continue;
                }
                Action::Full | Action::PendingPeek => continue,
            };
            let id = ids.get_or(value, table.lifetimes.next_id());
            if id.index() == table.lifetimes.len() {
                table.lifetimes.push(UNSEEN);
            }
            let lifetime = &mut table.lifetimes[id];
            lifetime.in_ret = lifetime.in_ret.min(ret);
            match action {
                Action::Insert(_) if lifetime.insertion.is_some() => {
                    return Ok(Insertions::Repeated);
                }
                Action::Insert(_) => (lifetime.insertion, lifetime.in_call) = (number.into(), call),
                // This is no fault yet: a second insertion may still turn up.
                Action::Remove(_) if lifetime.removal.is_some() => {
                    second_removal = second_removal.or(Some(number));
                }
                Action::Remove(_) => {
                    (lifetime.removal, lifetime.out_call, lifetime.out_ret) =
                        (number.into(), call, ret);
                }
                _ => table.peeks.push(read_only(id.into())),
            }
        }
        table.empties.sort_by_cached_key(|empty| empty.call);
        table.pending_removals.sort_unstable();
        Ok(match second_removal.or_else(|| table.tighten()) {
            Some(number) => Insertions::Missing(number),
            None => Insertions::Distinct(table),
        })
    }

    /// Narrows each lifetime by its other operations. Gives an operation on a value never inserted.
    fn tighten(&mut self) -> Option<OpNumber> {
        self.peeks
            .sort_unstable_by_key(|peek| (peek.value, peek.call));
        let (mut kept, mut next_peek) = (0, 0);
        for id in self.ids() {
            let mut lifetime = self.lifetimes[id];
            // No operation on the value returned, so its insertion need not have happened.
            if lifetime.in_ret == NEVER {
                continue;
            }
            let (first_peek, mut observer) = (next_peek, lifetime.removal);
            while let Some(peek) = self
                .peeks
                .get_mut(next_peek)
                .filter(|peek| peek.value.is(id))
            {
                lifetime.out_call = lifetime.out_call.max(peek.call);
                if observer.is_none() || peek.ret < lifetime.in_call || peek.call > lifetime.out_ret
                {
                    observer = peek.number.into();
                }
                // The values are numbered afresh, without those that are left out.
                (peek.value, next_peek) = (ValueId::new(kept).into(), next_peek + 1);
            }
            if lifetime.insertion.is_none() {
                return Some(observer.expect("some operation named the value"));
            }
            lifetime.out_call = lifetime.out_call.max(lifetime.in_call);
            if lifetime.in_call > lifetime.in_ret || lifetime.out_call > lifetime.out_ret {
                debug_assert!(observer.is_some(), "an insertion alone is never untimely");
                self.untimely = self.untimely.or(observer.get());
            }
            if !self.peeks.is_empty() {
                self.peek_starts.push(first_peek as u32);
            }
            self.lifetimes[ValueId::new(kept)] = lifetime;
            kept += 1;
        }
        debug_assert_eq!(next_peek, self.peeks.len());
        self.lifetimes.truncate(kept);
        self.peek_starts
            .extend((!self.peeks.is_empty()).then_some(next_peek as u32));
        None
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = ValueId> + use<> {
        self.lifetimes.ids()
    }

    #[inline]
    pub(super) fn lifetime(&self, id: ValueId) -> &Lifetime {
        &self.lifetimes[id]
    }

    /// Where a value's peeks are in [`peeks`](Self::peeks).
    #[inline]
    pub(super) fn peek_range(&self, id: ValueId) -> Range<usize> {
        match self.peek_starts.get(id.index()..id.index() + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline]
    pub(super) fn peeks_of(&self, id: ValueId) -> &[ReadOnlyOp] {
        &self.peeks[self.peek_range(id)]
    }

    /// The earliest return of an operation that saw the value come out, or ready to.
    #[inline]
    pub(super) fn front_ret(&self, id: ValueId) -> u64 {
        let returns = self.peeks_of(id).iter().map(|peek| peek.ret);
        returns.fold(self.lifetime(id).out_ret, u64::min)
    }

    pub(super) fn leftovers(&self) -> impl Iterator<Item = ValueId> + '_ {
        self.ids().filter(|&id| self.lifetime(id).is_leftover())
    }

    /// Supposes that this pending removal takes a leftover value.
    pub(super) fn assign(&mut self, id: ValueId, removal: PendingRemoval) {
        let last_peek = self.peeks_of(id).last().map_or(0, |peek| peek.call);
        let lifetime = &mut self.lifetimes[id];
        debug_assert!(lifetime.is_leftover());
        lifetime.removal = removal.number.into();
        lifetime.out_call = removal.call.max(last_peek).max(lifetime.in_call);
    }

    /// Supposes again that a leftover value stays.
    pub(super) fn unassign(&mut self, id: ValueId) {
        let lifetime = &mut self.lifetimes[id];
        debug_assert!(lifetime.is_leftover());
        (lifetime.removal, lifetime.out_call) = (Maybe::ABSENT, NEVER);
    }

    /// Gives the pending removals, earliest first, to these leftover values in turn.
    pub(super) fn assign_in_turn(&mut self, ids: &[ValueId]) {
        for (turn, &id) in ids.iter().enumerate().take(self.pending_removals.len()) {
            self.assign(id, self.pending_removals[turn]);
        }
    }

    /// Supposes that the earliest pending removal takes every leftover value. That allows all
    /// that any real assignment does, so it can refute, but it gives no witness.
    pub(super) fn assign_first_to_all(&mut self) {
        for id in self.leftovers().collect::<Vec<_>>() {
            self.assign(id, self.pending_removals[0]);
        }
    }

    /// At least the length of a witness.
    pub(super) fn operations(&self) -> usize {
        2 * self.lifetimes.len() + self.peeks.len() + self.empties.len()
    }
}
