//! The stack monitor: a sweep or, with peeks, peeling finds when each value is on the stack.

use super::ledger::{Glance, Ledger, Life};
use super::sort::sorted_by;
use super::stack_peel::peel;
use super::stack_sweep::{Lending, Sweep};
use super::{Reply, answer};
use crate::budget::{Meter, Stop};
use crate::job::Answer;
use crate::part::NEVER;

/// When a value is on the stack. It is never popped if `until` is [`NEVER`].
#[derive(Copy, Clone)]
pub(super) struct Stay {
    pub(super) id: u32,
    pub(super) from: u64,
    pub(super) until: u64,
}

pub(crate) fn decide(mut ledger: Ledger, meter: &mut Meter<'_>) -> Result<Reply, Stop> {
    if let Some(suspects) = ledger.untimely.take() {
        return Ok(Some(Answer::Invalid(suspects)));
    }
    let (has_peeks, has_pending) = (
        !ledger.peeks.is_empty(),
        !ledger.pending_removals.is_empty(),
    );
    if has_peeks {
        meter.reserve(ledger.operations() * super::stack_peel::BYTES_PER_OPERATION)?;
    }
    // The sweep takes a peek for the pop of a stand-in that was pushed along with the value. That
    // allows every real order and some more.
    let stand_in = |peek: &Glance| {
        let life = ledger.life(peek.life);
        Life {
            out_call: peek.call.max(life.in_call),
            out_ret: peek.ret,
            removal: peek.number,
            ..*life
        }
    };
    let with_stand_ins: Vec<Life> = match has_peeks {
        true => ledger
            .lives
            .iter()
            .copied()
            .chain(ledger.peeks.iter().map(stand_in))
            .collect(),
        false => Vec::new(),
    };
    let sweep = |ledger: &Ledger, lending| {
        Sweep::run(
            if has_peeks {
                &with_stand_ins
            } else {
                &ledger.lives
            },
            ledger,
            lending,
            meter,
        )
    };
    let swept = match sweep(&ledger, Lending::Real)? {
        Ok(swept) => swept,
        Err(suspects) if !has_pending => return Ok(Some(Answer::Invalid(suspects))),
        Err(_) => {
            return Ok(sweep(&ledger, Lending::Generous)?
                .err()
                .map(Answer::Invalid));
        }
    };
    for &(id, removal) in &swept.loans {
        ledger.assign(id, removal);
    }
    if !has_peeks {
        return Ok(Some(answer(Ok(assemble(&ledger, swept.stays())))));
    }
    let is_exact = !has_pending || ledger.leftovers().next().is_none();
    match peel(&ledger, meter)? {
        Ok(stays) => Ok(Some(answer(Ok(assemble(&ledger, stays.into_iter()))))),
        Err(suspects) if is_exact => Ok(Some(Answer::Invalid(suspects))),
        Err(_) => {
            ledger.assign_first_to_all();
            Ok(peel(&ledger, meter)?.err().map(Answer::Invalid))
        }
    }
}

/// Turns properly nested stays, in the order of their pushes, into a witness. Each fleeting value
/// that has no stay is pushed and popped at one instant.
fn assemble(ledger: &Ledger, stays: impl Iterator<Item = Stay>) -> Vec<u32> {
    // A leftover value can become fleeting through a loan, and then it has a stay.
    let has_no_stay = |&id: &u32| ledger.life(id).is_fleeting() && !ledger.life(id).is_leftover();
    let fleeting = sorted_by(ledger.ids().filter(has_no_stay), |id| {
        ledger.life(id).out_call
    });
    let instant = |id| Stay {
        id,
        from: ledger.life(id).out_call,
        until: ledger.life(id).out_call,
    };
    let mut fleeting = fleeting.into_iter().map(instant).peekable();
    let mut replay = Replay {
        ledger,
        order: Vec::with_capacity(ledger.operations()),
        stack: Vec::new(),
        empties: &ledger.empties,
    };
    for stay in stays {
        while let Some(earlier) = fleeting.next_if(|next| next.from <= stay.from) {
            replay.push(earlier);
        }
        replay.push(stay);
    }
    fleeting.for_each(|stay| replay.push(stay));
    replay.advance(NEVER - 1);
    replay.order
}

struct Replay<'a> {
    ledger: &'a Ledger,
    order: Vec<u32>,
    /// (when it is popped, by which operation, its peeks that are still to come).
    stack: Vec<(u64, u32, &'a [Glance])>,
    empties: &'a [Glance],
}

impl Replay<'_> {
    #[inline]
    fn push(&mut self, stay: Stay) {
        self.advance(stay.from);
        let life = self.ledger.life(stay.id);
        self.order.push(life.insertion);
        self.stack
            .push((stay.until, life.removal, self.ledger.peeks_of(stay.id)));
    }

    /// Pops what is due by `time`. Each peek or "empty" goes at the first chance after its call.
    #[inline]
    fn advance(&mut self, time: u64) {
        loop {
            let (until, removal, glances) = match self.stack.last_mut() {
                Some((until, removal, peeks)) => (*until, *removal, peeks),
                None => (NEVER, 0, &mut self.empties),
            };
            while let Some((glance, rest)) = glances
                .split_first()
                .filter(|first| first.0.call <= time.min(until))
            {
                self.order.push(glance.number);
                *glances = rest;
            }
            if until > time {
                return;
            }
            self.order.push(removal);
            self.stack.pop();
        }
    }
}
