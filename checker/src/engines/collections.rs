//! The engines for one partition of a queue, a stack or a priority queue.

use linpoint_histories::Value;

use super::decision::Decision;
use super::first_members::Prefixed;
use super::guided::collection_history::CollectionHistory;
use super::guided::{self, queue_lookahead::QueueLookahead, stack_lookahead::StackLookahead};
use super::monitors::value_table::{Insertions, ValueTable};
use super::monitors::{self, program_order::keeps_program_order};
use super::order::precedence::Precedence;
use super::portfolio;
use super::question::{Engines, Question};
use crate::binding::collection::{Action, Collection};
use crate::binding::data_type::Discipline;
use crate::types::budget::{Meter, Stop};
use crate::types::id::Word;
use crate::types::outcome::{Engine, Witness};
use crate::types::sub_history::{Operation, SubHistory};

/// The steps for turning a matching into a witness. A good matching needs few, and a bad one must
/// not use up the time of the complete search that follows.
fn matched_search_steps(operations: usize) -> u64 {
    64 * (operations as u64 + 1024)
}

/// `None` if only the general search can tell.
pub(super) fn decide(
    question: &Question<'_>,
    collection: &Collection<'_>,
    discipline: Discipline<'_>,
    engines: Engines,
    meter: &mut Meter<'_>,
) -> Result<Option<(Decision, Engine)>, Stop> {
    let input = Input {
        discipline,
        collection,
        sub_history: question.sub_history,
        precedence: question.precedence,
    };
    if collection.starts_empty() {
        let action = |operation: Operation<'_>| collection.action(operation);
        return (input.decide(action, &|it| it, question, engines, meter)).map(Some);
    }
    // Only the clocks can put the first members before every thread's operations.
    let is_timed = question.precedence == Precedence::REAL_TIME;
    let Some(prefixed) = is_timed
        .then(|| Prefixed::new(question.sub_history, collection))
        .flatten()
    else {
        return Ok(None);
    };
    let input = Input {
        sub_history: &SubHistory::whole(&prefixed.history),
        ..input
    };
    let action: &dyn Fn(Operation<'_>) -> Action = &|operation| prefixed.action(operation);
    (input.decide(action, &|it| prefixed.restore(it), question, engines, meter)).map(Some)
}

/// The history of a collection that starts empty.
#[derive(Copy, Clone)]
struct Input<'a> {
    discipline: Discipline<'a>,
    collection: &'a Collection<'a>,
    sub_history: &'a SubHistory<'a>,
    precedence: Precedence,
}

/// What a monitor makes of it.
enum Monitored {
    Decided(Decision),
    /// A witness that does not stand is mostly right, so it can still steer a search.
    Distinct {
        hint: Option<Witness>,
    },
    Repeated,
}

impl Input<'_> {
    /// `restore` makes a decision on this input one on the question.
    fn decide(
        &self,
        action: impl Fn(Operation<'_>) -> Action + Copy,
        restore: &dyn Fn(Decision) -> Decision,
        question: &Question<'_>,
        engines: Engines,
        meter: &mut Meter<'_>,
    ) -> Result<(Decision, Engine), Stop> {
        let monitored = match self.monitor(action, meter)? {
            Monitored::Decided(decision) => return Ok((restore(decision), Engine::Monitor)),
            monitored => monitored,
        };
        let history = self.lay_out(&action, meter)?;
        let search = &mut |steps, meter: &mut Meter<'_>| {
            // The matching refutes most of what the search cannot, but starts more slowly.
            let is_matched = steps == u64::MAX
                && matches!(
                    (&monitored, self.discipline),
                    (Monitored::Repeated, Discipline::Queue)
                );
            if is_matched && let Some(decision) = self.match_values(&history, &action, meter)? {
                return Ok(Some(restore(decision)));
            }
            let decision =
                meter.attempt(steps, |meter| self.search(&history, &monitored, meter))?;
            Ok(decision.map(restore))
        };
        portfolio::decide(question, engines, (search, Engine::GuidedSearch), meter)
    }

    fn monitor(
        &self,
        action: impl Fn(Operation<'_>) -> Action + Copy,
        meter: &mut Meter<'_>,
    ) -> Result<Monitored, Stop> {
        meter.reserve(self.sub_history.len() * monitors::BYTES_PER_OPERATION)?;
        let values = match ValueTable::build(self.sub_history, action, meter)? {
            Insertions::Distinct(values) => values,
            Insertions::Repeated => return Ok(Monitored::Repeated),
            Insertions::Missing(number) => {
                return Ok(Monitored::Decided(Decision::invalid(number)));
            }
        };
        let decision = match self.discipline {
            _ if self.precedence != Precedence::REAL_TIME => None,
            Discipline::Queue => monitors::queue::decide(values, meter)?,
            Discipline::Stack => monitors::stack::decide(values, meter)?,
            Discipline::Priority(priorities) => {
                let priority = |insertion| match action(self.sub_history.get(insertion)) {
                    Action::Insert(value) => priorities.priority(value),
                    _ => unreachable!("a value's lifetime starts with an insertion"),
                };
                monitors::priority_queue::decide(values, priority, meter)?
            }
        };
        let stands = |witness: &Witness| {
            keeps_program_order(self.sub_history, witness)
                && (self.collection).keeps_capacity(self.sub_history, action, &witness.order)
        };
        Ok(match decision {
            Some(Decision::Valid(hint)) if !stands(&hint) => {
                Monitored::Distinct { hint: Some(hint) }
            }
            Some(decision) => Monitored::Decided(decision),
            None => Monitored::Distinct { hint: None },
        })
    }

    fn search(
        &self,
        history: &CollectionHistory,
        monitored: &Monitored,
        meter: &mut Meter<'_>,
    ) -> Result<Decision, Stop> {
        let hint = match monitored {
            Monitored::Distinct { hint } => Some(hint.as_ref()),
            _ => None,
        };
        match self.discipline {
            Discipline::Queue => {
                let lookahead = hint.map(|_| QueueLookahead::new(history));
                guided::queue::search(history, lookahead.as_ref(), meter)
            }
            Discipline::Stack => {
                let lookahead = hint.map(|hint| StackLookahead::new(history, hint));
                guided::stack::search(history, lookahead, meter)
            }
            Discipline::Priority(priorities) => {
                guided::priority_queue::search(history, priorities, hint.is_some(), meter)
            }
        }
    }

    /// For a queue with repeated values: makes them distinct by naming each after its enqueue.
    fn match_values(
        &self,
        history: &CollectionHistory,
        action: &dyn Fn(Operation<'_>) -> Action,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        if self.precedence.is_program_order() {
            return Ok(None);
        }
        let enqueues = match guided::queue_matching::search(history, meter)? {
            Ok(enqueues) => enqueues,
            Err(suspect) => return Ok(Some(Decision::invalid(suspect))),
        };
        let renamed: &dyn Fn(Operation<'_>) -> Action = &|operation| {
            let enqueue = || enqueues.get(&operation.number).unwrap_or(&operation.number);
            action(operation).renamed(|| Value::from(enqueue().word()))
        };
        let decide = |meter: &mut Meter<'_>| match self.monitor(renamed, meter)? {
            Monitored::Decided(decision) => Ok(decision),
            monitored => self.search(&self.lay_out(renamed, meter)?, &monitored, meter),
        };
        let decision = meter.attempt(matched_search_steps(self.sub_history.len()), decide)?;
        // A matching that works without ties or a capacity often works with them too. If it does
        // not, another might, so that proves nothing.
        Ok(decision.filter(|decision| !decision.is_invalid()))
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
