//! From the time that each value spends on a stack to an order of the operations.

use super::sort::sorted_by;
use super::value_table::{ReadOnlyOp, ValueId, ValueTable};
use crate::types::id::Maybe;
use crate::types::sub_history::{NEVER, OpNumber};

/// When a value is on the stack. It is never popped if `until` is [`NEVER`].
#[derive(Copy, Clone)]
pub(super) struct Span {
    pub(super) id: ValueId,
    pub(super) from: u64,
    pub(super) until: u64,
}

/// Turns properly nested spans, in the order of their pushes, into a witness. Each instantaneous
/// value that has no span is pushed and popped at one instant.
pub(super) fn witness_order(
    table: &ValueTable,
    spans: impl Iterator<Item = Span>,
) -> Vec<OpNumber> {
    // A leftover value can become instantaneous by getting a pending pop, and then it has a span.
    let has_no_span =
        |&id: &ValueId| table.lifetime(id).is_instantaneous() && !table.lifetime(id).is_leftover();
    let instant = |id| table.lifetime(id).out_call;
    let instantaneous = sorted_by(table.ids().filter(has_no_span), instant);
    let span = |id| Span {
        id,
        from: instant(id),
        until: instant(id),
    };
    let mut instantaneous = instantaneous.into_iter().map(span).peekable();
    let mut replay = Replay {
        table,
        order: Vec::with_capacity(table.operations()),
        stack: Vec::new(),
        empties: &table.empties,
    };
    for span in spans {
        while let Some(earlier) = instantaneous.next_if(|next| next.from <= span.from) {
            replay.push(earlier);
        }
        replay.push(span);
    }
    instantaneous.for_each(|span| replay.push(span));
    // This pops everything but the values that stay.
    replay.advance(NEVER - 1);
    replay.order
}

struct Replay<'a> {
    table: &'a ValueTable,
    order: Vec<OpNumber>,
    /// (when it is popped, by which operation, its peeks that are still to come).
    stack: Vec<(u64, Maybe<OpNumber>, &'a [ReadOnlyOp])>,
    empties: &'a [ReadOnlyOp],
}

impl Replay<'_> {
    #[inline]
    fn push(&mut self, span: Span) {
        self.advance(span.from);
        let lifetime = self.table.lifetime(span.id);
        self.order.push(lifetime.insertion());
        self.stack
            .push((span.until, lifetime.removal, self.table.peeks_of(span.id)));
    }

    /// Pops what is due by `time`. Each peek or "empty" goes at the first chance after its call.
    #[inline]
    fn advance(&mut self, time: u64) {
        loop {
            let (until, removal, reads) = match self.stack.last_mut() {
                Some((until, removal, peeks)) => (*until, *removal, peeks),
                None => (NEVER, Maybe::ABSENT, &mut self.empties),
            };
            while let Some((read, rest)) = reads.split_first()
                && read.call <= time.min(until)
            {
                self.order.push(read.number);
                *reads = rest;
            }
            if until > time {
                return;
            }
            self.order
                .push(removal.expect("a span ends only with a pop"));
            self.stack.pop();
        }
    }
}
