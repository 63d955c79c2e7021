//! A collection's history, arranged by value.

use std::ops::Range;

use super::value_index::ValueIndex;
use crate::budget::{Meter, Stop};
use crate::models::Action;
use crate::part::{Member, NEVER, NONE, Part};

/// One value's insertion and removal. It is certainly inside between `in_ret` and `out_call`.
#[derive(Copy, Clone)]
pub(super) struct Life {
    pub(super) in_call: u64,
    /// The earliest return of any operation on the value.
    pub(super) in_ret: u64,
    /// The latest call of any operation on the value, or [`NEVER`] if it stays.
    pub(super) out_call: u64,
    pub(super) out_ret: u64,
    pub(super) insertion: u32,
    /// [`NONE`] if it stays.
    pub(super) removal: u32,
}

impl Life {
    /// Whether no completed operation removed the value.
    #[inline]
    pub(super) fn is_leftover(&self) -> bool {
        self.out_ret == NEVER
    }

    /// Whether all its operations can take effect at one instant, `out_call`.
    #[inline]
    pub(super) fn is_fleeting(&self) -> bool {
        self.out_call <= self.in_ret
    }
}

/// An operation that changes nothing.
#[derive(Copy, Clone)]
pub(super) struct Glance {
    pub(super) call: u64,
    pub(super) ret: u64,
    pub(super) number: u32,
    /// The value that a peek saw.
    pub(super) life: u32,
}

#[derive(Default)]
pub(crate) struct Ledger {
    pub(super) lives: Vec<Life>,
    /// By life, then by call.
    pub(super) peeks: Vec<Glance>,
    /// Where each life's peeks start. Empty if there are none at all.
    peek_starts: Vec<u32>,
    /// By call.
    pub(super) empties: Vec<Glance>,
    /// (call, number), ascending.
    pub(super) pending_removals: Vec<(u64, u32)>,
    /// Operations on one value that are in an impossible order in real time.
    pub(super) untimely: Option<Vec<u32>>,
}

/// What arranging a history by value shows.
pub(crate) enum Census {
    Distinct(Ledger),
    /// Some value is inserted more than once.
    Repeats,
    /// This operation saw a value that was never inserted, or removed one a second time.
    Impossible(u32),
}

impl Ledger {
    /// Leaves out refused insertions, pending peeks, and pending insertions that nobody saw.
    pub(crate) fn census(
        part: &Part<'_>,
        action: impl Fn(Member<'_>) -> Action,
        meter: &Meter<'_>,
    ) -> Result<Census, Stop> {
        const UNSEEN: Life = Life {
            in_call: 0,
            in_ret: NEVER,
            out_call: NEVER,
            out_ret: NEVER,
            insertion: NONE,
            removal: NONE,
        };
        let mut ledger = Ledger {
            lives: Vec::with_capacity(part.len()),
            ..Ledger::default()
        };
        let mut values = ValueIndex::for_operations(part.len());
        let mut impossible = None;
        for (index, member) in part.iter().enumerate() {
            meter.on_time_at(index)?;
            let Member {
                call, ret, number, ..
            } = member;
            let action = action(member);
            let value = match action {
                Action::Insert(value) | Action::Remove(value) | Action::Peek(value) => value,
                Action::Empty => {
                    ledger.empties.push(Glance {
                        call,
                        ret,
                        number,
                        life: NONE,
                    });
                    continue;
                }
                Action::PendingRemove => {
                    ledger.pending_removals.push((call, number));
                    continue;
                }
                Action::Full | Action::PendingPeek => continue,
            };
            let id = values.index(value, ledger.lives.len() as u32);
            if id as usize == ledger.lives.len() {
                ledger.lives.push(UNSEEN);
            }
            let life = &mut ledger.lives[id as usize];
            life.in_ret = life.in_ret.min(ret);
            match action {
                Action::Insert(_) if life.insertion != NONE => return Ok(Census::Repeats),
                Action::Insert(_) => (life.insertion, life.in_call) = (number, call),
                Action::Remove(_) if life.removal != NONE => {
                    impossible = impossible.or(Some(number))
                }
                Action::Remove(_) => {
                    (life.removal, life.out_call, life.out_ret) = (number, call, ret)
                }
                _ => ledger.peeks.push(Glance {
                    call,
                    ret,
                    number,
                    life: id,
                }),
            }
        }
        ledger.empties.sort_by_key(|empty| empty.call);
        ledger.pending_removals.sort_unstable();
        Ok(match impossible.or_else(|| ledger.settle()) {
            Some(number) => Census::Impossible(number),
            None => Census::Distinct(ledger),
        })
    }

    /// Narrows each life by its other operations. Gives an operation on a value never inserted.
    fn settle(&mut self) -> Option<u32> {
        self.peeks
            .sort_unstable_by_key(|peek| (peek.life, peek.call));
        let (mut kept, mut peek) = (0, 0);
        for id in 0..self.lives.len() {
            let mut life = self.lives[id];
            if life.in_ret == NEVER {
                continue;
            }
            let (first_peek, mut observer) = (peek, life.removal);
            while let Some(glance) = self
                .peeks
                .get_mut(peek)
                .filter(|glance| glance.life == id as u32)
            {
                life.out_call = life.out_call.max(glance.call);
                if observer == NONE || glance.ret < life.in_call || glance.call > life.out_ret {
                    observer = glance.number;
                }
                (glance.life, peek) = (kept as u32, peek + 1);
            }
            if life.insertion == NONE {
                return Some(observer);
            }
            life.out_call = life.out_call.max(life.in_call);
            if life.in_call > life.in_ret || life.out_call > life.out_ret {
                self.untimely.get_or_insert_with(|| vec![observer]);
            }
            if !self.peeks.is_empty() {
                self.peek_starts.push(first_peek as u32);
            }
            self.lives[kept] = life;
            kept += 1;
        }
        self.lives.truncate(kept);
        self.peek_starts
            .extend((!self.peeks.is_empty()).then_some(peek as u32));
        None
    }

    pub(super) fn ids(&self) -> Range<u32> {
        0..self.lives.len() as u32
    }

    #[inline]
    pub(super) fn life(&self, id: u32) -> &Life {
        &self.lives[id as usize]
    }

    /// Where a life's peeks are in [`peeks`](Self::peeks).
    #[inline]
    pub(super) fn peek_range(&self, id: u32) -> Range<usize> {
        match self.peek_starts.get(id as usize..id as usize + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    #[inline]
    pub(super) fn peeks_of(&self, id: u32) -> &[Glance] {
        &self.peeks[self.peek_range(id)]
    }

    /// The earliest return of an operation that saw the value come out, or ready to.
    #[inline]
    pub(super) fn front_ret(&self, id: u32) -> u64 {
        self.peeks_of(id)
            .iter()
            .map(|peek| peek.ret)
            .fold(self.life(id).out_ret, u64::min)
    }

    pub(super) fn leftovers(&self) -> impl Iterator<Item = u32> + '_ {
        self.ids().filter(|&id| self.life(id).is_leftover())
    }

    /// Supposes that this pending removal takes a leftover value.
    pub(super) fn assign(&mut self, id: u32, (call, number): (u64, u32)) {
        let last_peek = self.peeks_of(id).last().map_or(0, |peek| peek.call);
        let life = &mut self.lives[id as usize];
        (life.removal, life.out_call) = (number, call.max(last_peek).max(life.in_call));
    }

    /// Gives the pending removals, earliest first, to these leftover values in turn.
    pub(super) fn assign_in_turn(&mut self, ids: &[u32]) {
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
        2 * self.lives.len() + self.peeks.len() + self.empties.len()
    }
}
