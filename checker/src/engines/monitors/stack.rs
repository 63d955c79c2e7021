//! The stack monitor: a sweep or, with peeks, peeling finds when each value is on the stack.

use super::stack_peel::{self, peel};
use super::stack_sweep::{Assignment, Sweep};
use super::stack_witness::witness_order;
use super::value_table::{ReadOnlyOp, ValueTable};
use crate::engines::decision::Decision;
use crate::types::budget::{Meter, Stop};
use crate::types::id::IdVec;

pub(crate) fn decide(
    mut table: ValueTable,
    meter: &mut Meter<'_>,
) -> Result<Option<Decision>, Stop> {
    if let Some(suspect) = table.untimely {
        return Ok(Some(Decision::invalid(suspect)));
    }
    let (has_peeks, has_pending) = (!table.peeks.is_empty(), !table.pending_removals.is_empty());
    // The sweep takes a peek for the pop of a copy that was pushed along with the value. That
    // allows every real order and some more.
    let mut with_copies = IdVec::default();
    if has_peeks {
        meter.reserve(table.operations() * stack_peel::BYTES_PER_OPERATION)?;
        let copy = |peek: &ReadOnlyOp| table.lifetime(peek.value()).ended_by(peek);
        with_copies = table
            .lifetimes
            .iter()
            .copied()
            .chain(table.peeks.iter().map(copy))
            .collect();
    }
    let lifetimes = if has_peeks {
        &with_copies
    } else {
        &table.lifetimes
    };
    let sweep = |assignment| Sweep::run(lifetimes, &table, assignment, meter);
    let swept = match sweep(Assignment::Strict)? {
        Ok(swept) => swept,
        Err(suspects) if !has_pending => return Ok(Some(Decision::Invalid(suspects))),
        // Another choice of pending pops might have worked, so only a relaxed sweep can refute.
        Err(_) => return Ok(sweep(Assignment::Relaxed)?.err().map(Decision::Invalid)),
    };
    for &(id, removal) in &swept.assigned {
        table.assign(id, removal);
    }
    if !has_peeks {
        return Ok(Some(Decision::valid(witness_order(&table, swept.spans()))));
    }
    // The sweep chose the pending pops without regard to what a peek needs beneath it.
    let is_exact = !has_pending || table.leftovers().next().is_none();
    match peel(&table, meter)? {
        Ok(spans) => Ok(Some(Decision::valid(witness_order(
            &table,
            spans.into_iter(),
        )))),
        Err(suspects) if is_exact => Ok(Some(Decision::Invalid(suspects))),
        Err(_) => {
            table.assign_first_to_all();
            Ok(peel(&table, meter)?.err().map(Decision::Invalid))
        }
    }
}
