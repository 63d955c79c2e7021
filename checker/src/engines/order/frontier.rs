//! The frontier: which completed operations a search has taken, kept as those that can come next.
//!
//! Wing and Gong call an operation *minimal* if nothing that is still to be taken precedes it.
//! By the clocks, that is each one called by the *horizon*: the earliest return not yet taken.
//!
//! ```text
//! time  1  2  3  4  5  6  7  8      taken    horizon  called  minimal
//! a     [-----]                     nothing  3        2       a b
//! b        [-----------]            b        3        2       a
//! c              [--]               a        5        3       c b
//! d                       [--]      a c      6        3       b
//!                                   a c b    8        4       d
//! ```
//!
//! The last two columns are the frontier. They give the first, since the operations taken are
//! those called that are not minimal (and do not wait for a minimal one of their own thread). So
//! where Lowe's memo keeps a bit for every operation, a frontier grows only with the number that
//! overlap. Taking `a` then `b`, or `b` then `a`, leads to equal frontiers.

use super::interval::CallRank;
use super::partial_order::PartialOrder;
use crate::types::id::Word;
use crate::types::sub_history::{NEVER, OpIndex};

/// Every method must be given the order that the frontier was started in.
#[derive(Default)]
pub(crate) struct Frontier {
    /// The first operation that is called after the horizon.
    uncalled: CallRank,
    /// Ascending, which is by return.
    minimal: Vec<OpIndex>,
}

impl Frontier {
    /// The frontier before any operation.
    pub(crate) fn start(order: &PartialOrder) -> Frontier {
        let mut frontier = Frontier {
            uncalled: CallRank::default(),
            minimal: Vec::with_capacity(16),
        };
        frontier.advance(order);
        frontier
    }

    /// The completed operations that can come next, earliest return first.
    #[inline]
    pub(crate) fn minimal(&self) -> &[OpIndex] {
        &self.minimal
    }

    /// Whether every completed operation has been taken.
    #[inline]
    pub(crate) fn is_end(&self) -> bool {
        self.minimal.is_empty()
    }

    /// Appends the frontier to a memo's key. Equal sets of operations give equal words.
    #[inline]
    pub(crate) fn encode(&self, key: &mut Vec<u32>) {
        key.push(self.uncalled.word());
        key.extend(self.minimal.iter().map(|op| op.word()));
    }

    /// How many words [`encode`](Self::encode) appends.
    #[inline]
    pub(crate) fn encoded_len(&self) -> u32 {
        1 + self.minimal.len() as u32
    }

    /// Becomes the frontier that was encoded as these words.
    #[inline]
    pub(crate) fn decode(&mut self, words: &[u32]) {
        self.uncalled = CallRank::from_word(words[0]);
        self.minimal.clear();
        self.minimal
            .extend(words[1..].iter().map(|&word| OpIndex::from_word(word)));
    }

    /// Moves past a minimal operation.
    #[inline]
    pub(crate) fn take(&mut self, order: &PartialOrder, op: OpIndex) {
        let at = self.minimal.iter().position(|&other| other == op);
        self.minimal
            .remove(at.expect("only a minimal operation is taken"));
        // If the thread's next operation is already called, only this one held it back.
        if let Some(next) = order[op].next_in_thread.get()
            && order[next].rank < self.uncalled
        {
            self.insert(next);
        }
        self.advance(order);
    }

    /// Adds what is called by the horizon, unless it has to wait for its own thread.
    #[inline]
    fn advance(&mut self, order: &PartialOrder) {
        let first = self.uncalled;
        while let Some(&op) = order.by_call.get(self.uncalled) {
            // An operation that was just added may return early, so the horizon is read afresh.
            if order[op].call > self.horizon(order) {
                break;
            }
            let previous = order
                .previous_in_thread
                .get(self.uncalled)
                .and_then(|rank| rank.get());
            self.uncalled = CallRank::new(self.uncalled.index() + 1);
            // A predecessor that has only just been called cannot have been taken.
            if previous.is_none_or(|rank| rank < first && !self.waits_for_thread(order, op)) {
                self.insert(op);
            }
        }
        debug_assert!(self.minimal.is_sorted_by(|a, b| a < b));
        debug_assert!(!self.is_end() || self.uncalled == order.by_call.next_id());
    }

    #[inline]
    fn insert(&mut self, op: OpIndex) {
        // A later call mostly returns later too, so its place is near the end.
        let mut at = self.minimal.len();
        self.minimal.push(op);
        while at > 0 && self.minimal[at - 1] > op {
            self.minimal[at] = self.minimal[at - 1];
            at -= 1;
        }
        self.minimal[at] = op;
    }

    /// The latest call that a minimal operation can have.
    #[inline]
    pub(crate) fn horizon(&self, order: &PartialOrder) -> u64 {
        self.minimal.first().map_or(NEVER, |&op| order.limit(op))
    }

    /// For an operation that is called by the horizon, whether an earlier one of its thread is
    /// still to be taken. The first such one would be minimal.
    #[inline]
    pub(crate) fn waits_for_thread(&self, order: &PartialOrder, op: OpIndex) -> bool {
        !order.is_by_clocks_alone()
            && (self.minimal.iter()).any(|&other| order.is_earlier_in_thread(other, op))
    }

    /// Whether a completed operation has been taken.
    pub(crate) fn is_taken(&self, order: &PartialOrder, op: OpIndex) -> bool {
        debug_assert!(order.is_completed(op));
        order[op].rank < self.uncalled
            && !self.minimal.contains(&op)
            && !self.waits_for_thread(order, op)
    }

    /// The completed operations that are still to be taken: those called by the horizon in any
    /// order, and then the rest by call.
    pub(crate) fn remaining<'a>(
        &'a self,
        order: &'a PartialOrder,
    ) -> impl Iterator<Item = OpIndex> + 'a {
        let next_called = |&op: &OpIndex| {
            (order[op].next_in_thread.get()).filter(|&next| order[next].rank < self.uncalled)
        };
        let by_call: &[OpIndex] = &order.by_call;
        (self.minimal.iter())
            .flat_map(move |&op| std::iter::successors(Some(op), next_called))
            .chain(by_call[self.uncalled.index()..].iter().copied())
    }
}
