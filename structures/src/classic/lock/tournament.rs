//! A tournament of two-thread locks, after Peterson and Fischer (1977).

use super::Lock;
use super::peterson::Peterson;
use crate::sync::{Mode, Native};

/// A binary tree of Peterson locks. A thread climbs from its leaf, winning log N matches.
#[derive(Debug)]
pub struct Tournament<M: Mode = Native> {
    /// Node 1 is the root, and node n has the children 2n and 2n + 1. Thread `me` starts from the
    /// leaf `nodes.len() + me`, which has no lock.
    nodes: Box<[Peterson<M>]>,
}

impl<M: Mode> Tournament<M> {
    /// The matches of thread `me` from the bottom up: a lock, and the side that it plays.
    fn path(&self, me: usize) -> impl DoubleEndedIterator<Item = (&Peterson<M>, usize)> {
        let leaf = self.nodes.len() + me;
        let children = (0..leaf.ilog2()).map(move |height| leaf >> height);
        children.map(|child| (&self.nodes[child / 2], child % 2))
    }
}

impl<M: Mode> Lock for Tournament<M> {
    fn for_threads(threads: usize) -> Self {
        let nodes = (0..threads.next_power_of_two())
            .map(Peterson::at_node)
            .collect();
        Self { nodes }
    }

    fn lock(&self, me: usize) {
        self.path(me).for_each(|(node, side)| node.lock(side));
    }

    fn unlock(&self, me: usize) {
        // Root first, or a thread from below could come to play the side that `me` still holds.
        self.path(me)
            .rev()
            .for_each(|(node, side)| node.unlock(side));
    }
}
