//! The states of several cells as one number.

use super::Slices;
use crate::budget::Stop;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

/// A tree of interned nodes, so that a change costs O(log cells) and equal states share an id.
/// With one cell the tree has no nodes, and the id is that cell's state.
pub(super) struct Product {
    nodes: Option<Slices>,
    height: u32,
}

impl Product {
    /// The product of these states, and its id.
    pub(super) fn new(states: &[u32]) -> Result<(Product, u32), Stop> {
        let (mut nodes, mut height) = (None, 0);
        let mut level = states.to_vec();
        while level.len() > 1 {
            let nodes = nodes.get_or_insert_with(|| Slices::with_capacity(states.len()));
            let parents = level
                .chunks(WIDTH)
                .map(|children| Ok(nodes.intern(children, 0)?.0));
            level = parents.collect::<Result<_, Stop>>()?;
            height += 1;
        }
        Ok((
            Product { nodes, height },
            level.first().copied().unwrap_or(0),
        ))
    }

    #[inline]
    pub(super) fn get(&self, root: u32, cell: u32) -> u32 {
        let Some(nodes) = &self.nodes else {
            return root;
        };
        (0..self.height)
            .rev()
            .fold(root, |node, level| nodes.get(node)[digit(cell, level)])
    }

    #[inline]
    pub(super) fn set(&mut self, root: u32, cell: u32, state: u32) -> Result<u32, Stop> {
        match &mut self.nodes {
            Some(nodes) => replace(nodes, root, self.height, cell, state),
            None => Ok(state),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.nodes.as_ref().map_or(0, Slices::bytes)
    }
}

fn digit(cell: u32, level: u32) -> usize {
    (cell >> (BITS * level)) as usize % WIDTH
}

fn replace(nodes: &mut Slices, node: u32, height: u32, cell: u32, state: u32) -> Result<u32, Stop> {
    let Some(level) = height.checked_sub(1) else {
        return Ok(state);
    };
    let mut children = [0; WIDTH];
    let children = &mut children[..nodes.get(node).len()];
    children.copy_from_slice(nodes.get(node));
    let child = &mut children[digit(cell, level)];
    *child = replace(nodes, *child, level, cell, state)?;
    Ok(nodes.intern(children, 0)?.0)
}
