//! The heap of the linked twins: numbered nodes, and an allocator for them.

use std::collections::VecDeque;
use std::ops::Index;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::arena::Arena;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, AtomicUsize, Mark, Mode};

/// The number of no node.
pub(super) const NULL: usize = 0;

#[derive(Debug)]
pub(super) struct Node<M: Mode> {
    pub(super) value: AtomicU64<M>,
    pub(super) next: AtomicUsize<M>,
}

/// Stands for `malloc` and `free`. Like them it is no part of the algorithm under test, so a trace
/// shows its work as marks and not as steps.
#[derive(Debug)]
pub(super) struct Nodes<M: Mode> {
    arena: Arena<Node<M>>,
    allocator: Mutex<Allocator>,
}

#[derive(Debug, Default)]
struct Allocator {
    /// The nodes from 1 to this one have been handed out at some time.
    made: usize,
    /// First in, first out. Last in, first out would put nodes back in their old order, which
    /// hides the plainest case of ABA.
    free: VecDeque<usize>,
}

/// An atomic that holds a node's number, and shows it as one.
pub(super) fn link<M: Mode>(node: usize) -> AtomicUsize<M> {
    AtomicUsize::new(node).shown_as(|node| match node as usize {
        NULL => "null".to_owned(),
        node => format!("node {node}"),
    })
}

impl<M: Mode> Nodes<M> {
    pub(super) fn new() -> Self {
        let node = |number| Node {
            value: AtomicU64::new(0).indexed("value", number),
            next: link(NULL).indexed("next", number),
        };
        Self {
            arena: Arena::new(node),
            allocator: Mutex::default(),
        }
    }

    /// A node for a constructor, which may not run the mode's hooks.
    pub(super) fn sentinel(&self) -> usize {
        let mut allocator = self.allocator();
        allocator.free.pop_front().unwrap_or_else(|| {
            allocator.made += 1;
            allocator.made
        })
    }

    /// A node that holds `value`. Its `next` is whatever its last user left there.
    #[track_caller]
    pub(super) fn allocate(&self, value: u64) -> usize {
        let node = self.sentinel();
        M::mark(Mark::Allocate(node));
        self[node].value.store(value, SeqCst);
        node
    }

    /// Lets the node be allocated again at once, whoever still holds its number.
    #[track_caller]
    pub(super) fn free(&self, node: usize) {
        self.allocator().free.push_back(node);
        M::mark(Mark::Free(node));
    }

    /// How many different nodes have been in use.
    pub(super) fn made(&self) -> usize {
        self.allocator().made
    }

    /// Walks the sorted list that starts at `link`. Returns the link that leads to the first node
    /// whose key is at least `key`, that node or null, and whether it has this very key.
    #[track_caller]
    pub(super) fn find<'a>(
        &'a self,
        mut link: &'a AtomicUsize<M>,
        key: u64,
    ) -> (&'a AtomicUsize<M>, usize, bool) {
        loop {
            let node = link.load(SeqCst);
            if node == NULL {
                return (link, node, false);
            }
            let found = self[node].value.load(SeqCst);
            if found >= key {
                return (link, node, found == key);
            }
            link = &self[node].next;
        }
    }

    fn allocator(&self) -> MutexGuard<'_, Allocator> {
        let locked = self.allocator.lock();
        locked.unwrap_or_else(PoisonError::into_inner)
    }
}

impl<M: Mode> Index<usize> for Nodes<M> {
    type Output = Node<M>;

    fn index(&self, node: usize) -> &Node<M> {
        &self.arena[node]
    }
}
