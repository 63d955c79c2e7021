//! Sequential consistency: a legal order that respects program order alone.
//!
//! The problem is NP-hard, and the exact search can lose itself among orders in which one thread
//! runs far ahead. So it takes turns with searches that also keep roughly to the clocks. A legal
//! order is a witness whichever search finds it; only the exact one can refute.

use crate::budget::Stop;
use crate::job::{Decision, Finding, Job};
use crate::linearizable;
use crate::part::Part;
use crate::search::View;

/// Decides the whole history.
pub(crate) fn decide<'a>(job: &Job<'a>) -> Result<Finding<'a>, Stop> {
    let groups = job.cells.group(|cell| cell);
    let mut whole = Attempts::new(Part::whole(job.history));
    // A witness for the whole gives one for each cell, so one cell can refute. The converse
    // does not hold, and the whole is never split to show that it is valid.
    let cells = (0..job.cells.count() as u32).filter(|_| job.cells.count() > 1);
    let mut cells: Vec<_> = cells
        .map(|cell| Attempts::new(Part::of(job.history, groups.get(cell).to_vec())))
        .collect();
    let mut may_be_linearizable = true;
    let mut effort = 4_u64;
    loop {
        if may_be_linearizable {
            match linearizable::decide(job, whole.allowance(effort.saturating_mul(16))) {
                Ok(finding) if finding.decision.answer.is_invalid() => may_be_linearizable = false,
                Err(Stop::Steps) => {}
                done => return done,
            }
        }
        let mut undecided = Vec::new();
        for mut cell in cells {
            match cell.next(job, effort, &mut 0)? {
                Some(decision) if decision.answer.is_invalid() => return Ok(cell.found(decision)),
                Some(_) => {}
                None => undecided.push(cell),
            }
        }
        cells = undecided;
        if let Some(decision) = whole.next(job, effort, &mut 0)? {
            return Ok(whole.found(decision));
        }
        effort = effort.saturating_mul(4);
    }
}

/// The searches that may still decide one part.
pub(crate) struct Attempts<'a> {
    part: Part<'a>,
    views: Vec<View>,
}

impl<'a> Attempts<'a> {
    pub(crate) fn new(part: Part<'a>) -> Attempts<'a> {
        let views = View::sequential().collect();
        Attempts { part, views }
    }

    fn allowance(&self, effort: u64) -> u64 {
        effort.saturating_mul(self.part.len() as u64 + 1024)
    }

    /// Gives each search `effort` steps an operation, and adds the steps taken to `spent`.
    pub(crate) fn next(
        &mut self,
        job: &Job<'_>,
        effort: u64,
        spent: &mut u64,
    ) -> Result<Option<Decision>, Stop> {
        let mut left = Vec::new();
        for &view in &self.views {
            let weight = if view.is_program_order() { 4 } else { 1 };
            let mut meter = job.meter(self.allowance(effort.saturating_mul(weight)));
            let attempt = job.decide(&self.part, view, &mut meter);
            *spent += meter.steps();
            match attempt {
                Ok(decision) if decision.answer.is_invalid() && !view.is_program_order() => {}
                Ok(decision) => return Ok(Some(decision)),
                Err(Stop::Steps) => left.push(view),
                Err(stop) => return Err(stop),
            }
        }
        self.views = left;
        Ok(None)
    }

    fn found(self, decision: Decision) -> Finding<'a> {
        let part = self.part;
        Finding { decision, part }
    }
}
