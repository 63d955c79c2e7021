//! The machine's executor as a search sees it, which includes putting an execution into words.

use std::sync::Arc;

use super::executor::{self, MachineExecutor};
use super::places::Places;
use super::{faults, interleaving};
use crate::explore::executor::Executor;
use crate::explore::scheduler::{Execution, Limits};
use crate::explore::strategy::Strategy;
use crate::round::counts::Counts;
use crate::round::ending::Evidence;
use crate::scenario::Scenario;

/// About the events of a few calls on a lock-free queue.
const EVENTS_IN_SHORT: usize = 100;

impl Executor for MachineExecutor {
    fn run(&mut self, scenario: &Arc<Scenario>, strategy: &mut Strategy, limits: Limits) {
        self.execute(scenario, strategy, limits);
    }

    fn execution(&self) -> &Execution {
        &self.execution
    }

    fn cost(&self) -> u64 {
        1 + (self.machine.events().len() / EVENTS_IN_SHORT) as u64
    }

    fn explain(&mut self, evidence: &mut Evidence) {
        let threads = self.shared.scenario.borrow().threads();
        let mut places = Places::new(&mut self.machine);
        let (mut trace, mut names) = interleaving::of(&mut places, &self.phases, threads, evidence);
        faults::explain(&mut places, &mut names, &mut evidence.ending, &mut trace);
        evidence.interleaving = Some(trace);
    }

    fn steps(&self) -> Box<dyn Iterator<Item = (usize, &'static str)> + '_> {
        let events = self.machine.events().iter();
        Box::new(
            events.filter_map(|event| Some((event.thread.index(), executor::word(&event.kind)?))),
        )
    }

    fn count(&self, counts: &mut Counts) {
        let saw_inside = self.machine.saw_inside();
        counts.saw_inside |= saw_inside;
        counts.interleaved |= saw_inside && self.machine.threads() > 1;
    }
}
