//! Persistent leftist heaps: a change makes a new heap that shares most of its nodes with the old.

use super::collection_history::ValueIndex;
use crate::types::id::{IdVec, Maybe, id};

id! {
    pub(super) struct HeapNodeId;
}

/// A heap's root. The empty heap has none.
pub(super) type Heap = Maybe<HeapNodeId>;

pub(super) struct Heaps {
    priorities: IdVec<ValueIndex, i64>,
    nodes: IdVec<HeapNodeId, HeapNode>,
}

#[derive(Copy, Clone)]
struct HeapNode {
    value: ValueIndex,
    left: Heap,
    right: Heap,
    /// The length of the path to the right, which is the shortest one down.
    spine: u32,
}

impl Heaps {
    pub(super) fn new(priorities: IdVec<ValueIndex, i64>) -> Heaps {
        let nodes = IdVec::default();
        Heaps { priorities, nodes }
    }

    pub(super) fn priority(&self, value: ValueIndex) -> i64 {
        self.priorities[value]
    }

    pub(super) fn largest(&self, heap: Heap) -> Maybe<ValueIndex> {
        self.nodes.get(heap).map(|node| node.value).into()
    }

    pub(super) fn insert(&mut self, heap: Heap, value: ValueIndex) -> Heap {
        let single = self.make(value, Heap::ABSENT, Heap::ABSENT);
        self.merge(heap, single)
    }

    /// The heap without its largest value.
    pub(super) fn remove(&mut self, heap: Heap) -> Heap {
        let root = self.nodes[heap.expect("a legal poll finds a value")];
        self.merge(root.left, root.right)
    }

    pub(super) fn bytes(&self) -> usize {
        self.nodes.bytes()
    }

    fn merge(&mut self, a: Heap, b: Heap) -> Heap {
        let (Some(&a_root), Some(&b_root)) = (self.nodes.get(a), self.nodes.get(b)) else {
            return if a.is_some() { a } else { b };
        };
        let (root, other) = match self.priority(a_root.value) >= self.priority(b_root.value) {
            true => (a_root, b),
            false => (b_root, a),
        };
        // Only right spines are copied, and they are O(log n) long.
        let merged = self.merge(root.right, other);
        self.make(root.value, root.left, merged)
    }

    fn make(&mut self, value: ValueIndex, a: Heap, b: Heap) -> Heap {
        let spine = |heap: Heap| self.nodes.get(heap).map_or(0, |node| node.spine);
        let (left, right) = if spine(a) >= spine(b) { (a, b) } else { (b, a) };
        let spine = spine(right) + 1;
        self.nodes
            .push(HeapNode {
                value,
                left,
                right,
                spine,
            })
            .into()
    }
}
