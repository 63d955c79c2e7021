//! A reduction for specs with appends: looking ahead to the reads that could see a state.

use super::{Machine, Order, Position};
use crate::Effect;
use crate::part::NEVER;

/// What can become of a state.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Outlook {
    /// Some operation may observe it, or what is built on it.
    Open,
    /// Nothing can observe it before it is overwritten or the history ends. All such states have
    /// the same future, because the operations that run meanwhile are legal in any state.
    Unseen,
    /// An operation that cannot be legal must run before anything can overwrite it.
    Doomed,
}

/// Looking further than this costs more than it saves.
const REACH: usize = 256;

/// The outlook of the state of a part with one cell. `pending` are its pending operations, by call.
pub(super) fn outlook(
    machine: &dyn Machine,
    order: &Order,
    position: &Position,
    state: u32,
    pending: &[u32],
    may_doom: bool,
) -> Outlook {
    let facts = machine.facts();
    let near = order.horizon(position);
    // An operation called after `overwritten` follows an overwrite, and one called after
    // `refuted` follows an operation that is illegal until there is one.
    let (mut overwritten, mut refuted) = (NEVER, NEVER);
    // The earliest call of an operation that may replace the state, and of one that may see it.
    let (mut rescue, mut seen) = (NEVER, NEVER);
    for &op in pending {
        let (call, effect) = (order.slot(op).call, facts[op as usize].effect);
        if effect != Effect::Extends {
            rescue = rescue.min(call);
        }
        if effect == Effect::Other {
            seen = seen.min(call);
        }
    }
    for (looked, op) in order.remaining(position).enumerate() {
        let call = order.slot(op).call;
        if call > near.max(overwritten.min(refuted)) {
            break;
        }
        if looked == REACH {
            return Outlook::Open;
        }
        match facts[op as usize].effect {
            Effect::Extends => {}
            Effect::Overwrites => {
                rescue = rescue.min(call);
                overwritten = overwritten.min(order.limit(op));
            }
            // The first read that must come and can succeed settles it, or nearly so.
            _ if machine.may_lead_to(state, op) && call > near => return Outlook::Open,
            Effect::Reads if machine.may_lead_to(state, op) => seen = seen.min(call),
            _ if machine.may_lead_to(state, op) => return Outlook::Open,
            _ => refuted = refuted.min(order.limit(op)),
        }
    }
    if may_doom && refuted < rescue {
        Outlook::Doomed
    } else if seen == NEVER {
        Outlook::Unseen
    } else {
        Outlook::Open
    }
}
