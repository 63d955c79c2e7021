//! Collections: the monitors where they are exact, and otherwise searches made for them.
//!
//! The plain search keeps a whole queue or stack in each state, and finds out that it guessed an
//! order of insertions wrongly only when those values come out, after trying every combination of
//! the guesses since. These searches avoid that. They serve repeated values, capacities, ties that
//! a monitor's witness got wrong, some pending removals, and sequential consistency.

mod agenda;
mod board;
mod priority_queue;
mod queue;
mod queue_lookahead;
mod queue_matching;
mod stack;
mod stack_lookahead;

use linpoint_histories::Value;

use crate::budget::{Meter, Stop};
use crate::job::{Answer, Decision};
use crate::models::{Action, Collection};
use crate::monitors::ledger::{Census, Ledger};
use crate::monitors::{self, keeps_program_order};
use crate::part::{Member, Part};
use crate::search::View;
use crate::{Engine, Witness};
use board::Board;

#[derive(Copy, Clone)]
pub(crate) enum Discipline<'a> {
    Queue,
    Stack,
    /// With each value's rank.
    Priority(&'a dyn Fn(Value) -> i64),
}

/// One part of a collection's history, in one view.
pub(crate) struct Case<'a> {
    pub(crate) discipline: Discipline<'a>,
    pub(crate) collection: &'a Collection<'a>,
    pub(crate) part: &'a Part<'a>,
    pub(crate) view: View,
}

/// A history this short skips the brief first search. That costs it little, and it lets the tests
/// against the oracle, which can take only short ones, reach the later stages.
const SHORT: u64 = 24;

impl Case<'_> {
    /// `None` for a collection that does not start empty, which is left to the plain search.
    pub(crate) fn decide(&self, meter: &mut Meter<'_>) -> Result<Option<Decision>, Stop> {
        if !self.collection.starts_empty() {
            return Ok(None);
        }
        let action = |member: Member<'_>| self.collection.action(member);
        if let Some(decision) = self.decide_distinct(action, meter)? {
            return Ok(Some(decision));
        }
        let board = self.board(&action, meter)?;
        let search = |meter: &mut Meter<'_>| match self.discipline {
            Discipline::Queue => queue::search(&board, None, meter),
            Discipline::Stack => stack::search(&board, None, meter),
            Discipline::Priority(rank) => priority_queue::search(&board, rank, false, meter),
        };
        let mut answer = self.try_briefly(&board, search, meter)?;
        if answer.is_none() && matches!(self.discipline, Discipline::Queue) {
            answer = self.decide_by_matching(&board, meter)?;
        }
        let answer = answer.map_or_else(|| search(meter), Ok)?;
        Ok(Some(answer.by(Engine::GuidedSearch)))
    }

    /// For a queue with repeated values.
    fn decide_by_matching(
        &self,
        board: &Board,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Answer>, Stop> {
        // Telling equal values apart in a way that works without ties or a capacity often
        // works with them too. If it does not, that proves nothing.
        if self.view.is_program_order() {
            return Ok(None);
        }
        let names = match queue_matching::search(board, meter)? {
            Ok(names) => names,
            Err(suspect) => return Ok(Some(Answer::Invalid(vec![suspect]))),
        };
        let renamed = |member: Member<'_>| {
            let name = || Value::from(names.get(&member.number).copied().unwrap_or(member.number));
            self.collection.action(member).renamed(name)
        };
        let steps = 64 * (self.part.len() as u64 + 1024);
        let decision = meter.attempt(steps, |meter| self.decide_distinct(renamed, meter))?;
        Ok(decision
            .flatten()
            .map(|decision| decision.answer)
            .filter(|answer| !answer.is_invalid()))
    }

    /// `None` if some value is inserted twice.
    fn decide_distinct(
        &self,
        action: impl Fn(Member<'_>) -> Action + Copy,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Decision>, Stop> {
        meter.reserve(self.part.len() * monitors::BYTES_PER_OPERATION)?;
        let ledger = match Ledger::census(self.part, action, meter)? {
            Census::Distinct(ledger) => ledger,
            Census::Repeats => return Ok(None),
            Census::Impossible(number) => {
                return Ok(Some(Answer::Invalid(vec![number]).by(Engine::Monitor)));
            }
        };
        // A monitor leaves out the capacity, so its witness may only be a hint.
        let reply = match self.discipline {
            _ if self.view != View::REAL_TIME => None,
            Discipline::Queue => monitors::queue::decide(ledger, meter)?,
            Discipline::Stack => monitors::stack::decide(ledger, meter)?,
            Discipline::Priority(rank) => {
                let rank = |insertion| rank(self.part.get(insertion).arg().unwrap_or_default());
                monitors::priority_queue::decide(ledger, rank, meter)?
            }
        };
        let hint = match reply {
            Some(Answer::Valid(witness)) if !self.is_real(&witness) => Some(witness),
            Some(answer) => return Ok(Some(answer.by(Engine::Monitor))),
            None => None,
        };
        let board = self.board(&action, meter)?;
        let search = |meter: &mut Meter<'_>| match self.discipline {
            Discipline::Queue => queue::search(
                &board,
                Some(&queue_lookahead::Lookahead::new(&board)),
                meter,
            ),
            Discipline::Stack => {
                let lookahead = stack_lookahead::Lookahead::new(&board, hint.as_ref());
                stack::search(&board, Some(lookahead), meter)
            }
            Discipline::Priority(rank) => priority_queue::search(&board, rank, true, meter),
        };
        let answer = match self.collection.capacity {
            Some(_) => self.try_briefly(&board, search, meter)?,
            None => None,
        };
        let answer = answer.map_or_else(|| search(meter), Ok)?;
        Ok(Some(answer.by(Engine::GuidedSearch)))
    }

    fn is_real(&self, witness: &Witness) -> bool {
        keeps_program_order(self.part, &witness.order)
            && self.collection.keeps_capacity(self.part, &witness.order)
    }

    fn board(
        &self,
        action: &dyn Fn(Member<'_>) -> Action,
        meter: &mut Meter<'_>,
    ) -> Result<Board, Stop> {
        meter.reserve(self.part.len() * board::BYTES_PER_OPERATION)?;
        Ok(Board::new(
            self.part,
            self.view,
            action,
            self.collection.capacity,
        ))
    }

    /// Gives the search a few steps an operation, which most valid histories need at most. Then
    /// tries to refute by size alone: with all values made equal, that is quick.
    fn try_briefly(
        &self,
        board: &Board,
        search: impl FnOnce(&mut Meter<'_>) -> Result<Answer, Stop>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Answer>, Stop> {
        let operations = self.part.len() as u64;
        if operations > SHORT
            && let Some(answer) = meter.attempt(3 * operations, search)?
        {
            return Ok(Some(answer));
        }
        if self.collection.capacity.is_none() || self.view != View::REAL_TIME {
            return Ok(None);
        }
        let by_size = |meter: &mut Meter<'_>| queue::search(&board.anonymous(), None, meter);
        Ok(meter
            .attempt(256 * (operations + 256), by_size)?
            .filter(Answer::is_invalid))
    }
}
