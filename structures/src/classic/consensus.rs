//! Wait-free consensus, and how many threads a primitive can serve (Herlihy, "Wait-free
//! synchronization", 1991). A proposal is any number but `u64::MAX`.

use super::variable::{NONE, Variable, optional, variable};
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicBool, AtomicU64, Mode, Native};

/// Consensus for any number of threads: the first CAS decides.
#[derive(Debug)]
pub struct CasConsensus<M: Mode = Native> {
    decision: AtomicU64<M>,
}

impl<M: Mode> Default for CasConsensus<M> {
    fn default() -> Self {
        let decision = optional().named("decision");
        Self { decision }
    }
}

impl<M: Mode> CasConsensus<M> {
    /// Proposes `value`, which is not `u64::MAX`, and returns the first value proposed.
    pub fn decide(&self, value: u64) -> u64 {
        let earlier = self.decision.compare_exchange(NONE, value, SeqCst, SeqCst);
        earlier.err().unwrap_or(value)
    }
}

/// Consensus for two threads: the first test-and-set decides.
///
/// With three it is wrong. A loser learns that it lost but not who won, and may adopt the proposal
/// of the other loser. There is no cure without a stronger primitive.
#[derive(Debug)]
pub struct TasConsensus<M: Mode = Native> {
    proposals: Box<[AtomicU64<M>]>,
    taken: AtomicBool<M>,
}

impl<M: Mode> TasConsensus<M> {
    /// An undecided object for the threads `0..threads`.
    pub fn for_threads(threads: usize) -> Self {
        let proposal = |thread| optional().indexed("proposal", thread);
        Self {
            proposals: (0..threads).map(proposal).collect(),
            taken: variable("taken"),
        }
    }

    /// Proposes `value`, which is not `u64::MAX`, and returns the winner's. Each thread calls this
    /// once.
    pub fn decide(&self, me: usize, value: u64) -> u64 {
        self.proposals[me].set(value);
        if !self.taken.swap(true, SeqCst) {
            return value;
        }
        let rivals = (0..self.proposals.len()).filter(|&rival| rival != me);
        let mut proposed = rivals.map(|rival| self.proposals[rival].get());
        proposed.find(|&theirs| theirs != NONE).unwrap_or(value)
    }
}
