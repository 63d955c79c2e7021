//! Which engine decides a sub-history. Nothing else chooses one.
//!
//! | data type | first | if that cannot tell |
//! |---|---|---|
//! | queue, stack or priority queue that starts empty | its monitor, for distinct values | its guided search |
//! | register | its monitor, for distinct values | the search |
//! | one key of a set, or a set that only grows | its monitor | the search |
//! | transactions on lists | the dependency graph, for distinct values | the search |
//! | anything else, or several partitions at once | the search | |
//!
//! A monitor knows real time only. Its refutation always stands, and its witness stands if it
//! also keeps program order and the capacity.

use foldhash::HashMap;
use linpoint_histories::Value;

use super::decision::Decision;
use super::dyn_binding::DynBinding;
use super::guided::{self, queue_lookahead::QueueLookahead, stack_lookahead::StackLookahead};
use super::monitors;
use super::search::depth_first;
use super::transactions;
use crate::binding::collection::{Action, Collection};
use crate::binding::data_type::{DataType, Discipline};
use crate::engines::guided::collection_history::CollectionHistory;
use crate::engines::monitors::value_table::{Insertions, ValueTable};
use crate::engines::order::precedence::Precedence;
use crate::types::budget::{Meter, Stop};
use crate::types::id::{Maybe, Word};
use crate::types::outcome::{Engine, Witness};
use crate::types::partitions::Partitions;
use crate::types::sub_history::{OpNumber, Operation, SubHistory, ThreadId};

/// Decides whether the sub-history has a legal order that respects the precedence.
pub(crate) fn decide(
    binding: &dyn DynBinding,
    partitions: &Partitions,
    is_search_only: bool,
    sub_history: &SubHistory<'_>,
    precedence: Precedence,
    meter: &mut Meter<'_>,
) -> Result<(Decision, Engine), Stop> {
    if !is_search_only && partitions.is_single(sub_history) {
        match binding.data_type() {
            DataType::Ordered(collection, discipline) if collection.starts_empty() => {
                let input = CollectionInput {
                    discipline,
                    collection,
                    sub_history,
                    precedence,
                };
                return input.decide(meter);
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
    let decision = depth_first::decide(binding, partitions, sub_history, precedence, meter)?;
    Ok((decision, Engine::Search))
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

/// Whether a witness that respects real time also keeps each thread's operations in order.
fn keeps_program_order(sub_history: &SubHistory<'_>, witness: &Witness) -> bool {
    // Without ties, each operation of a thread returns before the next is called.
    if !sub_history.history.has_ties() {
        return true;
    }
    let mut latest: HashMap<Maybe<ThreadId>, (u64, OpNumber)> = HashMap::default();
    witness.order.iter().all(|&number| {
        let operation = sub_history.get(number);
        let place = (operation.call, number);
        let latest = latest.entry(operation.thread_id()).or_default();
        *latest = place.max(*latest);
        *latest == place || operation.is_pending()
    })
}

/// A history this short skips the brief first search. That costs it little, and it lets the tests
/// against the oracle, which can take only short ones, reach the later stages.
const SHORT_HISTORY: u64 = 24;

/// The steps for the brief first search. One that guesses right takes one an operation, so this
/// leaves room for some backtracking, and wastes little on a history that is invalid.
fn brief_search_steps(operations: u64) -> u64 {
    3 * operations
}

/// The steps for refuting by size alone. With all values equal there is about one state for each
/// frontier, so this is for many threads' frontiers. It stays linear, since it may prove nothing.
fn size_search_steps(operations: u64) -> u64 {
    256 * (operations + 256)
}

/// The steps for turning a matching into a witness. A good matching needs few, and a bad one must
/// not use up the time of the complete search that follows.
fn matched_search_steps(operations: u64) -> u64 {
    64 * (operations + 1024)
}

/// One partition of the history of a collection that starts empty.
struct CollectionInput<'a> {
    discipline: Discipline<'a>,
    collection: &'a Collection<'a>,
    sub_history: &'a SubHistory<'a>,
    precedence: Precedence,
}

impl CollectionInput<'_> {
    fn decide(&self, meter: &mut Meter<'_>) -> Result<(Decision, Engine), Stop> {
        let action = |operation: Operation<'_>| self.collection.action(operation);
        if let Some(decided) = self.decide_distinct(action, meter)? {
            return Ok(decided);
        }
        // Some value repeats. The cheap, incomplete methods go first and the complete search last.
        let history = self.lay_out(&action, meter)?;
        let search = |meter: &mut Meter<'_>| match self.discipline {
            Discipline::Queue => guided::queue::search(&history, None, meter),
            Discipline::Stack => guided::stack::search(&history, None, meter),
            Discipline::Priority(priorities) => {
                guided::priority_queue::search(&history, priorities, false, meter)
            }
        };
        let mut decision = self.try_briefly(&history, search, meter)?;
        if decision.is_none() && matches!(self.discipline, Discipline::Queue) {
            decision = self.decide_by_matching(&history, meter)?;
        }
        Ok((
            decision.map_or_else(|| search(meter), Ok)?,
            Engine::GuidedSearch,
        ))
    }

    /// `None` if some value is inserted twice.
    fn decide_distinct(
        &self,
        action: impl Fn(Operation<'_>) -> Action + Copy,
        meter: &mut Meter<'_>,
    ) -> Result<Option<(Decision, Engine)>, Stop> {
        meter.reserve(self.sub_history.len() * monitors::BYTES_PER_OPERATION)?;
        let values = match ValueTable::build(self.sub_history, action, meter)? {
            Insertions::Distinct(values) => values,
            Insertions::Repeated => return Ok(None),
            Insertions::Missing(number) => {
                return Ok(Some((Decision::invalid(number), Engine::Monitor)));
            }
        };
        let monitored = match self.discipline {
            _ if self.precedence != Precedence::REAL_TIME => None,
            Discipline::Queue => monitors::queue::decide(values, meter)?,
            Discipline::Stack => monitors::stack::decide(values, meter)?,
            Discipline::Priority(priorities) => {
                let inserted = |number| self.sub_history.get(number).arg().unwrap_or_default();
                let priority = |insertion| priorities.priority(inserted(insertion));
                monitors::priority_queue::decide(values, priority, meter)?
            }
        };
        // A witness that does not stand is mostly right, so it can still steer a search.
        let hint = match monitored {
            Some(Decision::Valid(witness)) if !self.stands(&witness) => Some(witness),
            Some(decision) => return Ok(Some((decision, Engine::Monitor))),
            None => None,
        };
        let history = self.lay_out(&action, meter)?;
        let search = |meter: &mut Meter<'_>| match self.discipline {
            Discipline::Queue => {
                guided::queue::search(&history, Some(&QueueLookahead::new(&history)), meter)
            }
            Discipline::Stack => {
                let lookahead = StackLookahead::new(&history, hint.as_ref());
                guided::stack::search(&history, Some(lookahead), meter)
            }
            Discipline::Priority(priorities) => {
                guided::priority_queue::search(&history, priorities, true, meter)
            }
        };
        let decision = match self.collection.capacity {
            Some(_) => self.try_briefly(&history, search, meter)?,
            None => None,
        };
        Ok(Some((
            decision.map_or_else(|| search(meter), Ok)?,
            Engine::GuidedSearch,
        )))
    }

    /// For a queue with repeated values: makes them distinct by naming each after its enqueue.
    fn decide_by_matching(
        &self,
        history: &CollectionHistory,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        if self.precedence.is_program_order() {
            return Ok(None);
        }
        let enqueues = match guided::queue_matching::search(history, meter)? {
            Ok(enqueues) => enqueues,
            Err(suspect) => return Ok(Some(Decision::invalid(suspect))),
        };
        let renamed = |operation: Operation<'_>| {
            let enqueue = || enqueues.get(&operation.number).unwrap_or(&operation.number);
            self.collection
                .action(operation)
                .renamed(|| Value::from(enqueue().word()))
        };
        let steps = matched_search_steps(self.sub_history.len() as u64);
        let decided = meter.attempt(steps, |meter| self.decide_distinct(renamed, meter))?;
        // A matching that works without ties or a capacity often works with them too. If it does
        // not, another might, so that proves nothing.
        let decision = decided.flatten().map(|(decision, _)| decision);
        Ok(decision.filter(|decision| !decision.is_invalid()))
    }

    /// Gives the search a few steps an operation, which most valid histories need at most. Then
    /// tries to refute by size alone: with all values made equal, that is quick.
    fn try_briefly(
        &self,
        history: &CollectionHistory,
        search: impl FnOnce(&mut Meter<'_>) -> Result<Decision, Stop>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        let operations = self.sub_history.len() as u64;
        if operations > SHORT_HISTORY
            && let Some(decision) = meter.attempt(brief_search_steps(operations), search)?
        {
            return Ok(Some(decision));
        }
        if self.collection.capacity.is_none() || self.precedence != Precedence::REAL_TIME {
            return Ok(None);
        }
        // With one value every discipline is the same, so the queue's search serves them all.
        let by_size =
            |meter: &mut Meter<'_>| guided::queue::search(&history.with_one_value(), None, meter);
        let decision = meter.attempt(size_search_steps(operations), by_size)?;
        Ok(decision.filter(Decision::is_invalid))
    }

    /// Whether a monitor's witness also keeps what the monitor left out.
    fn stands(&self, witness: &Witness) -> bool {
        keeps_program_order(self.sub_history, witness)
            && self
                .collection
                .keeps_capacity(self.sub_history, &witness.order)
    }

    fn lay_out(
        &self,
        action: &dyn Fn(Operation<'_>) -> Action,
        meter: &mut Meter<'_>,
    ) -> Result<CollectionHistory, Stop> {
        meter.reserve(self.sub_history.len() * CollectionHistory::BYTES_PER_OPERATION)?;
        let capacity = self.collection.capacity;
        Ok(CollectionHistory::new(
            self.sub_history,
            self.precedence,
            action,
            capacity,
        ))
    }
}
