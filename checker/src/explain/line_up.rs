//! A sub-history's operations by call, and which of them can come next in an order.

use foldhash::HashMap;

use crate::types::id::{IdVec, Maybe};
use crate::types::outcome::Consistency;
use crate::types::sub_history::{NEVER, OpIndex, Operation, SubHistory};

pub(super) struct LineUp<'h> {
    pub(super) operations: IdVec<OpIndex, Operation<'h>>,
    /// For a completed operation, its thread's next completed one.
    next_in_thread: IdVec<OpIndex, Maybe<OpIndex>>,
    consistency: Consistency,
}

/// The completed operations that an order has taken, kept as those that can come next.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Frontier {
    /// The first operation that is called after the earliest return not yet taken.
    uncalled: OpIndex,
    /// Ascending.
    pub(super) minimal: Vec<OpIndex>,
}

impl<'h> LineUp<'h> {
    pub(super) fn new(sub_history: &SubHistory<'h>, consistency: Consistency) -> Self {
        let mut operations: IdVec<OpIndex, _> = sub_history.iter().collect();
        // The sort is stable, so a thread's operations with equal calls stay in program order.
        operations.sort_by_cached_key(|operation| operation.call);
        let mut next_in_thread = IdVec::from(vec![Maybe::ABSENT; operations.len()]);
        let mut last = HashMap::default();
        for (op, operation) in operations.with_ids() {
            if let Some(thread) = operation.thread_id().get()
                && !operation.is_pending()
                && let Some(previous) = last.insert(thread, op)
            {
                next_in_thread[previous] = op.into();
            }
        }
        LineUp {
            operations,
            next_in_thread,
            consistency,
        }
    }

    pub(super) fn start(&self) -> Frontier {
        let mut frontier = Frontier::default();
        self.advance(&mut frontier);
        frontier
    }

    /// Moves past a minimal operation.
    pub(super) fn take(&self, frontier: &mut Frontier, op: OpIndex) {
        frontier.minimal.retain(|&other| other != op);
        if let Some(next) = self.next_in_thread[op].get()
            && next < frontier.uncalled
        {
            let place = frontier.minimal.partition_point(|&other| other < next);
            frontier.minimal.insert(place, next);
        }
        self.advance(frontier);
    }

    /// Whether all that precedes the operation has been taken.
    pub(super) fn is_ready(&self, frontier: &Frontier, op: OpIndex) -> bool {
        let thread = self.operations[op].thread_id();
        let holds_back =
            |&other: &OpIndex| other < op && self.operations[other].thread_id() == thread;
        op < frontier.uncalled && (thread.is_none() || !frontier.minimal.iter().any(holds_back))
    }

    fn advance(&self, frontier: &mut Frontier) {
        let limit = |op: OpIndex| match self.consistency {
            Consistency::Linearizable => self.operations[op].ret,
            Consistency::Sequential => NEVER,
        };
        let limits = frontier.minimal.iter().map(|&op| limit(op));
        let mut horizon = limits.min().unwrap_or(NEVER);
        while let Some(operation) = self.operations.get(frontier.uncalled)
            && operation.call <= horizon
        {
            let op = frontier.uncalled;
            frontier.uncalled = OpIndex::new(op.index() + 1);
            if !operation.is_pending() && self.is_ready(frontier, op) {
                frontier.minimal.push(op);
                horizon = horizon.min(limit(op));
            }
        }
    }
}
