//! Necessary conditions: one pass over the calls and returns that bounds each variable.
//!
//! An operation that has returned has taken effect, and one that is yet to be called has not.
//! However those in flight are ordered, that limits what a guard can find. Most real faults break
//! such a limit, and finding them this way takes no longer when more operations overlap. A history
//! that passes may still be invalid.

mod numbers;
mod ranks;
mod registers;
pub(crate) mod violation;

use crate::binding::commands::Commands;
use crate::types::budget::{Meter, Stop};
use crate::types::sub_history::OpNumber;
use numbers::Numbers;
use ranks::Ranks;
use registers::Registers;
use violation::Violation;

/// The operation of the violation that returns first.
pub(crate) fn first_culprit(
    commands: &Commands<'_>,
    meter: &mut Meter<'_>,
) -> Result<Option<OpNumber>, Stop> {
    meter.count_as(commands.commands.len() + commands.accesses.len());
    let number = |violation: Violation| commands.commands[violation.culprit].number();
    Ok(first_violation(commands, meter)?
        .map(|it| number(it).expect("a first member breaks no bound")))
}

/// The violation that returns first.
pub(crate) fn first_violation(
    commands: &Commands<'_>,
    meter: &Meter<'_>,
) -> Result<Option<Violation>, Stop> {
    let mut numbers = Numbers::new(commands);
    let mut registers = Registers::new(commands);
    let mut ranks = Ranks::new(commands);
    for (now, &id) in commands.events.with_ids() {
        meter.on_time_at(now.index())?;
        if commands.commands[id].call == now {
            numbers.call(id);
            registers.call(id);
            ranks.call(id);
            continue;
        }
        let reason = (numbers.ret(id))
            .or_else(|| registers.ret(id))
            .or_else(|| ranks.ret(id));
        if let Some(reason) = reason {
            return Ok(Some(Violation {
                culprit: id,
                reason,
            }));
        }
    }
    Ok(None)
}
