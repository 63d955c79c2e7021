//! One check in progress, and the choice of an engine for a part of it.

use linpoint_histories::History;

use crate::binding::Problem;
use crate::budget::{Budget, Meter, Stop};
use crate::cells::Cells;
use crate::part::Part;
use crate::search::{self, View};
use crate::{Engine, Witness};

/// Everything that stays the same throughout a check.
pub(crate) struct Job<'a> {
    pub(crate) history: &'a History,
    pub(crate) problem: &'a dyn Problem,
    pub(crate) cells: Cells,
    pub(crate) budget: Budget<'a>,
    pub(crate) is_search_only: bool,
    pub(crate) is_parallel: bool,
}

/// An engine's answer. A witness has not been verified yet.
pub(crate) enum Answer {
    Valid(Witness),
    /// The numbers of some operations near the fault, the likeliest first. They only tell the
    /// shrinker where to look.
    Invalid(Vec<u32>),
}

pub(crate) struct Decision {
    pub(crate) answer: Answer,
    pub(crate) engine: Engine,
}

/// The answer for a whole history, and the part that it is about.
pub(crate) struct Finding<'a> {
    pub(crate) decision: Decision,
    pub(crate) part: Part<'a>,
}

impl Answer {
    pub(crate) fn by(self, engine: Engine) -> Decision {
        let answer = self;
        Decision { answer, engine }
    }

    pub(crate) fn is_invalid(&self) -> bool {
        matches!(self, Answer::Invalid(_))
    }
}

impl Job<'_> {
    /// Decides whether the part has a legal order that respects the view.
    pub(crate) fn decide(
        &self,
        part: &Part<'_>,
        view: View,
        meter: &mut Meter<'_>,
    ) -> Result<Decision, Stop> {
        if !self.is_search_only
            && self.cells.is_single(part)
            && let Some(decision) = self.problem.shortcut(part, view, meter)?
        {
            return Ok(decision);
        }
        Ok(search::run(self, part, view, meter)?.by(Engine::Search))
    }

    pub(crate) fn meter(&self, max_steps: u64) -> Meter<'_> {
        Meter::new(&self.budget, max_steps)
    }
}
