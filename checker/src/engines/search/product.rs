//! The states of several partitions as one number.

use crate::engines::intern::SliceInterner;
use crate::engines::machine::{PartitionIndex, StateId};
use crate::types::budget::Stop;
use crate::types::id::{Word, id};

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

id! {
    /// The states of all partitions beneath a node of the tree. A leaf is one partition's state.
    pub(super) struct ProductState;
}

/// A tree of interned nodes, so that a change costs O(log partitions) and equal states share an id.
/// With one partition the tree is a single leaf.
pub(super) struct Product {
    nodes: Option<SliceInterner<ProductState>>,
    height: u32,
}

impl Product {
    /// The product of these states, and its id.
    pub(super) fn new(states: &[StateId]) -> Result<(Product, ProductState), Stop> {
        let (mut nodes, mut height) = (None, 0);
        let mut level: Vec<u32> = states.iter().map(|state| state.word()).collect();
        while level.len() > 1 {
            let nodes: &mut SliceInterner<ProductState> =
                nodes.get_or_insert_with(|| SliceInterner::with_capacity(states.len()));
            let parent = |children| Ok(nodes.intern(children, ())?.0.word());
            level = level
                .chunks(WIDTH)
                .map(parent)
                .collect::<Result<_, Stop>>()?;
            height += 1;
        }
        let root = ProductState(level.first().copied().unwrap_or(0));
        Ok((Product { nodes, height }, root))
    }

    #[inline]
    pub(super) fn get(&self, root: ProductState, partition: PartitionIndex) -> StateId {
        let Some(nodes) = &self.nodes else {
            return StateId::from_word(root.word());
        };
        let child = |node, level| ProductState(nodes.get(node)[digit(partition, level)]);
        StateId::from_word((0..self.height).rev().fold(root, child).word())
    }

    #[inline]
    pub(super) fn set(
        &mut self,
        root: ProductState,
        partition: PartitionIndex,
        state: StateId,
    ) -> Result<ProductState, Stop> {
        let leaf = ProductState(state.word());
        match &mut self.nodes {
            Some(nodes) => replace(nodes, root, self.height, partition, leaf),
            None => Ok(leaf),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.nodes.as_ref().map_or(0, SliceInterner::bytes)
    }
}

/// Which child leads to the partition's leaf, from a node that is `level + 1` above it.
fn digit(partition: PartitionIndex, level: u32) -> usize {
    (partition.index() >> (BITS * level)) % WIDTH
}

fn replace(
    nodes: &mut SliceInterner<ProductState>,
    node: ProductState,
    height: u32,
    partition: PartitionIndex,
    leaf: ProductState,
) -> Result<ProductState, Stop> {
    let Some(level) = height.checked_sub(1) else {
        return Ok(leaf);
    };
    // Other states share the node, so the change is made in a copy.
    let mut children = [0; WIDTH];
    let children = &mut children[..nodes.get(node).len()];
    children.copy_from_slice(nodes.get(node));
    let child = &mut children[digit(partition, level)];
    *child = replace(nodes, ProductState(*child), level, partition, leaf)?.word();
    Ok(nodes.intern(children, ())?.0)
}
