//! Which engine decides a sub-history.
//!
//! | data type | its monitor needs | its complete search |
//! |---|---|---|
//! | queue, stack or priority queue | distinct values | a guided one, in [`collections`] |
//! | register | distinct values | the general one |
//! | one key of a set, or a set that only grows | | the general one |
//! | transactions on lists | distinct values | the general one |
//! | anything else, or several partitions at once | it has none | the general one |
//!
//! A monitor goes first. It knows real time only, so its refutation always stands, and its witness
//! stands if it also keeps program order and the capacity. If it cannot tell, the complete search
//! takes turns with the bounds and the local search, in [`portfolio`].

use super::decision::Decision;
use super::monitors::{self, program_order::keeps_program_order};
use super::order::precedence::Precedence;
use super::question::{Engines, Question};
use super::search::depth_first::Resumable;
use super::{collections, portfolio, transactions};
use crate::binding::data_type::DataType;
use crate::types::budget::{Meter, Stop};
use crate::types::outcome::Engine;
use crate::types::sub_history::SubHistory;

/// Decides whether the sub-history has a legal order that respects the precedence.
pub(crate) fn decide(
    question: &Question<'_>,
    engines: Engines,
    meter: &mut Meter<'_>,
) -> Result<(Decision, Engine), Stop> {
    let (sub_history, precedence) = (question.sub_history, question.precedence);
    if engines != Engines::SearchOnly && question.partitions.is_single(sub_history) {
        match question.binding.data_type() {
            DataType::Ordered(collection, discipline) => {
                if let Some(decided) =
                    collections::decide(question, collection, discipline, engines, meter)?
                {
                    return Ok(decided);
                }
            }
            DataType::Lists(lists) => {
                if let Some(found) = transactions::decide(sub_history, lists, precedence, meter)? {
                    return Ok((found, Engine::Monitor));
                }
            }
            data_type if precedence == Precedence::REAL_TIME => {
                match monitor(data_type, sub_history, meter)? {
                    Some(Decision::Valid(witness))
                        if !keeps_program_order(sub_history, &witness) => {}
                    Some(decision) => return Ok((decision, Engine::Monitor)),
                    None => {}
                }
            }
            _ => {}
        }
    }
    let mut search = Resumable::new(question, meter)?;
    let complete = &mut |steps, meter: &mut Meter<'_>| search.run(steps, meter);
    portfolio::decide(question, engines, (complete, Engine::Search), meter)
}

/// Runs a register's or a set's monitor. `None` if there is none, or it cannot tell.
fn monitor(
    data_type: DataType<'_>,
    sub_history: &SubHistory<'_>,
    meter: &mut Meter<'_>,
) -> Result<Option<Decision>, Stop> {
    let bytes = sub_history.len() * monitors::BYTES_PER_OPERATION;
    match data_type {
        DataType::Register(register) => {
            meter.reserve(bytes)?;
            monitors::register::decide(sub_history, register, meter)
        }
        DataType::SetKey(set) if sub_history.len() > 0 => {
            meter.reserve(bytes)?;
            let is_present = set.starts_present(sub_history.at(0));
            let accesses = set.accesses(sub_history);
            Ok(accesses.map(|accesses| monitors::set::decide(&accesses, is_present)))
        }
        DataType::WholeSet(set) if set.only_grows(sub_history) => {
            // It keeps a hash table of the keys, where the others keep arrays.
            meter.reserve(4 * bytes)?;
            Ok(Some(monitors::growing_set::decide(sub_history, set)))
        }
        _ => Ok(None),
    }
}
