//! A directed graph that is sorted topologically, or else gives a short cycle.
//!
//! Its first nodes are transactions. The rest are *junctions*, which let one edge into a junction and
//! one out of it stand for an edge from each of many transactions to each of many others. Only
//! transactions count towards the length of a cycle.

use std::collections::VecDeque;

use crate::types::id::{IdVec, Maybe, id, id_range};
use crate::types::sub_history::OpIndex;

id! {
    pub(super) struct Node;
}

impl From<OpIndex> for Node {
    fn from(transaction: OpIndex) -> Node {
        Node::new(transaction.index())
    }
}

/// The shortest cycle is looked for through this many transactions of the first one found. Each look
/// may cross the whole graph.
const CYCLE_SEARCHES: usize = 16;

pub(super) struct Edges {
    transactions: usize,
    nodes: usize,
    pairs: Vec<(Node, Node)>,
}

impl Edges {
    pub(super) fn new(transactions: usize) -> Edges {
        Edges {
            transactions,
            nodes: transactions,
            pairs: Vec::new(),
        }
    }

    /// Adds a junction that comes after the `previous` one.
    pub(super) fn junction(&mut self, previous: Option<Node>) -> Node {
        let junction = Node::new(self.nodes);
        self.nodes += 1;
        self.pairs.extend(previous.map(|it| (it, junction)));
        junction
    }

    pub(super) fn add(&mut self, before: impl Into<Node>, after: impl Into<Node>) {
        self.pairs.push((before.into(), after.into()));
    }

    /// All transactions in an order that keeps every edge, or else some that form a cycle.
    pub(super) fn sort(self) -> Result<Vec<OpIndex>, Vec<OpIndex>> {
        let graph = Graph::new(self);
        // Kahn's algorithm: a node is next once all its predecessors are in the order.
        let mut waiting_for: IdVec<Node, u32> = vec![0; graph.nodes()].into();
        graph
            .successors
            .iter()
            .for_each(|&node| waiting_for[node] += 1);
        let mut order: Vec<Node> = waiting_for
            .ids()
            .filter(|&it| waiting_for[it] == 0)
            .collect();
        let mut done = 0;
        while let Some(&node) = order.get(done) {
            done += 1;
            for &next in graph.after(node) {
                waiting_for[next] -= 1;
                if waiting_for[next] == 0 {
                    order.push(next);
                }
            }
        }
        match order.len() == graph.nodes() {
            true => Ok(graph.transactions_in(order)),
            false => Err(graph.short_cycle(&waiting_for)),
        }
    }
}

struct Graph {
    transactions: usize,
    /// Where each node's successors start, and then where the last one's end.
    starts: Vec<usize>,
    successors: Vec<Node>,
}

impl Graph {
    fn new(edges: Edges) -> Graph {
        let mut starts = vec![0; edges.nodes + 1];
        edges
            .pairs
            .iter()
            .for_each(|(from, _)| starts[from.index()] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        // Each is now the end of its range, and becomes the start as the range is filled.
        let mut successors = vec![Node::default(); edges.pairs.len()];
        for (from, to) in edges.pairs {
            starts[from.index()] -= 1;
            successors[starts[from.index()]] = to;
        }
        Graph {
            transactions: edges.transactions,
            starts,
            successors,
        }
    }

    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    fn after(&self, node: Node) -> &[Node] {
        &self.successors[self.starts[node.index()]..self.starts[node.index() + 1]]
    }

    fn is_transaction(&self, node: Node) -> bool {
        node.index() < self.transactions
    }

    fn transactions_in(&self, nodes: Vec<Node>) -> Vec<OpIndex> {
        let transactions = nodes.into_iter().filter(|&node| self.is_transaction(node));
        transactions.map(|it| OpIndex::new(it.index())).collect()
    }

    /// A short cycle among the nodes that are still waiting for a predecessor.
    fn short_cycle(&self, waiting_for: &IdVec<Node, u32>) -> Vec<OpIndex> {
        let mut best = self.transactions_in(self.any_cycle(waiting_for));
        let starts = best.clone();
        for start in starts.iter().step_by(starts.len().div_ceil(CYCLE_SEARCHES)) {
            if let Some(shorter) = self.cycle_through((*start).into(), best.len()) {
                best = self.transactions_in(shorter);
            }
        }
        best
    }

    /// Each waiting node has a waiting predecessor, so a walk backwards must come round.
    fn any_cycle(&self, waiting_for: &IdVec<Node, u32>) -> Vec<Node> {
        let waiting = || id_range(0..self.nodes()).filter(|&node: &Node| waiting_for[node] > 0);
        let mut predecessors: IdVec<Node, Maybe<Node>> = vec![Maybe::ABSENT; self.nodes()].into();
        for node in waiting() {
            self.after(node)
                .iter()
                .for_each(|&next| predecessors[next] = node.into());
        }
        let mut steps: IdVec<Node, Option<usize>> = vec![None; self.nodes()].into();
        let mut walk = Vec::new();
        let mut node = waiting()
            .next()
            .expect("some node was left out of the order");
        loop {
            if let Some(step) = steps[node].replace(walk.len()) {
                return walk.drain(step..).rev().collect();
            }
            walk.push(node);
            node = predecessors[node].expect("a waiting node has a waiting predecessor");
        }
    }

    /// The shortest cycle through a transaction, if it has fewer than `bound` transactions. The search
    /// is breadth first, and a junction goes to the front of the queue since it adds no length.
    fn cycle_through(&self, start: Node, bound: usize) -> Option<Vec<Node>> {
        let mut parents: IdVec<Node, Maybe<Node>> = vec![Maybe::ABSENT; self.nodes()].into();
        let mut queue = VecDeque::from([(start, 1)]);
        while let Some((node, length)) = queue.pop_front().filter(|&(_, length)| length < bound) {
            for &next in self.after(node) {
                if next == start {
                    let path = std::iter::successors(Some(node), |&it| parents[it].get());
                    let mut cycle: Vec<_> = path.collect();
                    cycle.reverse();
                    return Some(cycle);
                }
                if parents[next].is_none() {
                    parents[next] = node.into();
                    match self.is_transaction(next) {
                        true => queue.push_back((next, length + 1)),
                        false => queue.push_front((next, length)),
                    }
                }
            }
        }
        None
    }
}
