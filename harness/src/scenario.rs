//! What the threads of one round are to do.

use serde::{Deserialize, Serialize};

/// One use of one of a subject's sequences of operations, and what its arguments are drawn from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) sequence: u32,
    /// Distinct within a scenario, and never 0.
    pub(crate) value: u32,
    pub(crate) key: u32,
    pub(crate) seed: u32,
}

/// The phases of a round, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Phase {
    Setup,
    Parallel,
    Drain,
}

/// What one thread does while all run together.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ParallelCalls {
    pub(crate) role: usize,
    pub(crate) calls: Vec<Call>,
}

/// What one thread does while the others wait.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SerialCalls {
    pub(crate) thread: usize,
    pub(crate) calls: Vec<Call>,
}

/// A set-up, the calls that the threads make together, and a drain that shows what is left.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Scenario {
    pub(crate) capacity: Option<usize>,
    /// Keys are below this.
    pub(crate) keys: u32,
    pub(crate) setup: SerialCalls,
    /// One for each thread.
    #[serde(rename = "parts")]
    pub(crate) parallel: Vec<ParallelCalls>,
    /// A drain of removals stops at the first that finds nothing.
    pub(crate) drain: SerialCalls,
}

impl Scenario {
    #[inline]
    pub(crate) fn threads(&self) -> usize {
        self.parallel.len()
    }

    pub(crate) fn calls(&self, thread: usize, phase: Phase) -> &[Call] {
        match phase {
            Phase::Setup if self.setup.thread == thread => &self.setup.calls,
            Phase::Parallel => &self.parallel[thread].calls,
            Phase::Drain if self.drain.thread == thread => &self.drain.calls,
            _ => &[],
        }
    }

    /// The set-up, each thread's parallel calls, and the drain.
    pub(crate) fn lists(&mut self) -> impl Iterator<Item = &mut Vec<Call>> {
        let threads = self.parallel.iter_mut().map(|own| &mut own.calls);
        let all = [&mut self.setup.calls].into_iter().chain(threads);
        all.chain([&mut self.drain.calls])
    }

    /// All the calls of one thread, in its order.
    pub(crate) fn script(&self, thread: usize) -> impl Iterator<Item = Call> {
        let phases = [Phase::Setup, Phase::Parallel, Phase::Drain].into_iter();
        phases.flat_map(move |phase| self.calls(thread, phase).iter().copied())
    }

    pub(crate) fn len(&self) -> usize {
        let parallel: usize = self.parallel.iter().map(|own| own.calls.len()).sum();
        self.setup.calls.len() + parallel + self.drain.calls.len()
    }
}
