//! A reduction for specs with appends: looking ahead to the reads that could see a state.

use crate::engines::machine::{Machine, StateId};
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::types::spec::Effect;
use crate::types::sub_history::{NEVER, OpIndex};

/// What can become of a state.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Observability {
    /// Some operation may observe it, or what is built on it.
    Observable,
    /// Nothing can observe it before it is overwritten or the history ends. All such states have
    /// the same future, because the operations that run meanwhile are legal in any state.
    Unobservable,
    /// An operation that cannot be legal must run before anything can overwrite it.
    Doomed,
}

/// It runs at every node, so looking at more operations than this costs more than it saves.
const MAX_LOOKAHEAD: usize = 256;

/// For a sub-history with one partition. `pending` are its pending operations, by call.
pub(super) fn observability(
    machine: &dyn Machine,
    order: &PartialOrder,
    frontier: &Frontier,
    state: StateId,
    pending: &[OpIndex],
    may_doom: bool,
) -> Observability {
    let facts = machine.facts();
    let near = frontier.horizon(order);
    // An operation called after `overwritten` follows an overwrite, and one called after
    // `refuted` follows an operation that is illegal until there is one.
    let (mut overwritten, mut refuted) = (NEVER, NEVER);
    // The earliest call of an operation that may replace the state, and of one that may see it.
    let (mut replaced, mut seen) = (NEVER, NEVER);
    for &op in pending {
        let (call, effect) = (order[op].call, facts[op].effect);
        if effect != Effect::Extends {
            replaced = replaced.min(call);
        }
        if effect == Effect::Other {
            seen = seen.min(call);
        }
    }
    for (looked, op) in frontier.remaining(order).enumerate() {
        let call = order[op].call;
        if call > near.max(overwritten.min(refuted)) {
            break;
        }
        if looked == MAX_LOOKAHEAD {
            return Observability::Observable;
        }
        match facts[op].effect {
            Effect::Extends => {}
            Effect::Overwrites => {
                replaced = replaced.min(call);
                overwritten = overwritten.min(order.limit(op));
            }
            // The first read that must come and can succeed settles it, or nearly so.
            _ if machine.may_lead_to(state, op) && call > near => return Observability::Observable,
            Effect::Reads if machine.may_lead_to(state, op) => seen = seen.min(call),
            _ if machine.may_lead_to(state, op) => return Observability::Observable,
            _ => refuted = refuted.min(order.limit(op)),
        }
    }
    if may_doom && refuted < replaced {
        Observability::Doomed
    } else if seen == NEVER {
        Observability::Unobservable
    } else {
        Observability::Observable
    }
}
