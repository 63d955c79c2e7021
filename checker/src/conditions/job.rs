//! One check in progress.

use linpoint_histories::History;

use crate::engines::choice;
use crate::engines::decision::Decision;
use crate::engines::dyn_binding::DynBinding;
use crate::engines::order::precedence::Precedence;
use crate::engines::question::{Engines, Question};
use crate::types::budget::{Budget, Meter, Stop};
use crate::types::outcome::Engine;
use crate::types::partitions::Partitions;
use crate::types::sub_history::SubHistory;

/// Everything that stays the same throughout a check.
pub(crate) struct Job<'a> {
    pub(crate) history: &'a History,
    pub(crate) binding: &'a dyn DynBinding,
    pub(crate) partitions: Partitions,
    pub(crate) budget: Budget<'a>,
    pub(crate) engines: Engines,
    pub(crate) is_parallel: bool,
}

/// The decision on a whole history.
pub(crate) struct Finding<'a> {
    pub(crate) decision: Decision,
    pub(crate) engine: Engine,
    /// The whole history, or the part of it that was found invalid.
    pub(crate) sub_history: SubHistory<'a>,
}

impl<'a> Finding<'a> {
    pub(crate) fn new((decision, engine): (Decision, Engine), sub_history: SubHistory<'a>) -> Self {
        Finding {
            decision,
            engine,
            sub_history,
        }
    }
}

/// The steps that an attempt gets at an effort, which is in steps an operation. A search that
/// guesses right takes one each. A short history counts as longer: it can be just as hard, and a
/// thousand steps cost little more than starting a search again.
pub(crate) fn steps_for(effort: u64, operations: usize) -> u64 {
    effort.saturating_mul(operations as u64 + 1024)
}

impl Job<'_> {
    /// Decides whether the sub-history has a legal order that respects the precedence.
    pub(crate) fn decide(
        &self,
        sub_history: &SubHistory<'_>,
        precedence: Precedence,
        meter: &mut Meter<'_>,
    ) -> Result<(Decision, Engine), Stop> {
        let question = Question {
            binding: self.binding,
            partitions: &self.partitions,
            sub_history,
            precedence,
        };
        choice::decide(&question, self.engines, meter)
    }

    pub(crate) fn meter(&self, max_steps: u64) -> Meter<'_> {
        Meter::new(&self.budget, max_steps)
    }
}
