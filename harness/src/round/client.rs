//! Making one thread's calls.

use super::plan::Plan;
use crate::log::LogWriter;
use crate::log::values::ReturnValue;
use crate::scenario::{Call, Phase, Scenario};
use crate::subject::definition::{Handle, Instance};
use crate::subject::draw::Draw;

/// One thread of one round: it makes that thread's calls, on its own handle.
pub(crate) struct Client<'a> {
    plan: &'a Plan,
    scenario: &'a Scenario,
    thread: usize,
    pub(crate) handle: Handle,
}

/// What an engine does around each operation.
pub(crate) trait OperationHooks {
    /// Runs before operation number `position` of a call's sequence.
    fn before(&mut self, _call: Call, _position: usize) {}
    fn after(&mut self) {}
}

impl OperationHooks for () {}

impl<'a> Client<'a> {
    /// Takes a new handle on `instance`, as the thread's role says.
    pub(crate) fn new(
        plan: &'a Plan,
        scenario: &'a Scenario,
        instance: &Instance,
        thread: usize,
    ) -> Self {
        let role = &plan.definition.roles[scenario.parallel[thread].role];
        let holders = role.end.map_or(0, |end| plan.holders(scenario, end));
        plan.tracker.enter();
        let handle = (role.handle)(instance, thread, holders);
        Self::with_handle(plan, scenario, handle, thread)
    }

    pub(crate) fn with_handle(
        plan: &'a Plan,
        scenario: &'a Scenario,
        handle: Handle,
        thread: usize,
    ) -> Self {
        Self {
            plan,
            scenario,
            thread,
            handle,
        }
    }

    /// Makes the thread's calls of one phase.
    #[inline]
    pub(crate) fn run(
        &mut self,
        phase: Phase,
        writer: &mut LogWriter<'_>,
        hooks: &mut impl OperationHooks,
    ) {
        let sequences = &self.plan.definition.sequences;
        for &call in self.scenario.calls(self.thread, phase) {
            let operations = sequences[call.sequence as usize].operations.iter();
            for (position, operation) in operations.enumerate() {
                let mut draw = Draw::new(self.scenario, self.thread, call);
                draw.polling = operation.polling(call);
                hooks.before(call, position);
                (operation.perform)(&mut self.handle, &mut draw, writer);
                hooks.after();
                if operation.gives_up(&writer.last()) {
                    break;
                }
            }
            if phase == Phase::Drain
                && matches!(writer.last(), ReturnValue::Null)
                && self.plan.workload.takes(call)
            {
                break;
            }
        }
    }
}
