//! A complete search, in turns with the engines that can give only one of the two verdicts.
//!
//! The complete search goes first, briefly: where few operations overlap, its first guesses are
//! mostly right. Then the bounds try to refute. From there on the local search and the complete one
//! alternate, with growing allowances.

use super::bounds;
use super::decision::Decision;
use super::local_search::repair::LocalSearch;
use super::order::precedence::Precedence;
use super::question::{Engines, Question};
use crate::binding::translation::Translation;
use crate::types::budget::{Meter, Stop};
use crate::types::outcome::Engine;

/// It gives `None` if about so many steps did not tell. It may then resume or start afresh.
pub(super) type CompleteSearch<'a> =
    dyn FnMut(u64, &mut Meter<'_>) -> Result<Option<Decision>, Stop> + 'a;

/// A search that guesses right takes one step an operation, so this leaves room for some
/// backtracking. A short history counts as longer, since the other engines take time to start.
fn first_allowance(operations: usize) -> u64 {
    3 * (operations as u64 + 1024)
}

/// At this growth, a search that starts afresh spends a third as much on all its earlier turns.
const GROWTH: u64 = 4;

/// The steps for which the local search may get no further, beside those of the complete search.
/// That one slows down exponentially with the width, so it deserves less and less of the time.
fn patience(allowance: u64, width: usize) -> u64 {
    (allowance / 512).saturating_mul((width as u64).pow(2))
}

pub(super) fn decide(
    question: &Question<'_>,
    engines: Engines,
    (search, engine): (&mut CompleteSearch<'_>, Engine),
    meter: &mut Meter<'_>,
) -> Result<(Decision, Engine), Stop> {
    if engines != Engines::SearchOnly
        && question.precedence == Precedence::REAL_TIME
        && let Some(decided) = take_turns(question, engines, (search, engine), meter)?
    {
        return Ok(decided);
    }
    let decision = search(u64::MAX, meter)?;
    Ok((decision.ok_or(Stop::Steps)?, engine))
}

/// `None` once only the complete search is left.
fn take_turns(
    question: &Question<'_>,
    engines: Engines,
    (search, engine): (&mut CompleteSearch<'_>, Engine),
    meter: &mut Meter<'_>,
) -> Result<Option<(Decision, Engine)>, Stop> {
    let Question {
        binding,
        partitions,
        sub_history,
        ..
    } = *question;
    let mut allowance = first_allowance(sub_history.len());
    if engines != Engines::Thorough
        && let Some(decision) = search(allowance, meter)?
    {
        return Ok(Some((decision, engine)));
    }
    let Some(commands) = binding.commands(Translation::new(sub_history, partitions)) else {
        return Ok(None);
    };
    let _held = meter.hold(commands.bytes())?;
    if let Some(culprit) = bounds::first_culprit(&commands, meter)? {
        return Ok(Some((Decision::invalid(culprit), Engine::Monitor)));
    }
    if !commands.are_faithful {
        return Ok(None);
    }
    let mut local = LocalSearch::new(&commands);
    loop {
        if let Some(steps) = local.run(|width| patience(allowance, width), meter)? {
            let witness = binding.witness(sub_history, partitions, &steps);
            return Ok(witness.map(|witness| (Decision::Valid(witness), Engine::GuidedSearch)));
        }
        allowance = allowance.saturating_mul(GROWTH);
        if let Some(decision) = search(allowance, meter)? {
            return Ok(Some((decision, engine)));
        }
    }
}
