//! An array that grows as it is indexed, and never moves an element.

use std::ops::Index;
use std::sync::OnceLock;

/// The length of the first chunk. It is short because `explore` makes an arena for each schedule.
const FIRST: usize = 8;
/// Each chunk is twice as long as the one before, so these hold two thousand million elements.
const CHUNKS: usize = 28;

#[derive(Debug)]
pub(super) struct Arena<T> {
    chunks: [OnceLock<Box<[T]>>; CHUNKS],
    /// Makes the element with this index. It must make no shared access.
    make: fn(usize) -> T,
}

impl<T> Arena<T> {
    pub(super) fn new(make: fn(usize) -> T) -> Self {
        let chunks = [const { OnceLock::new() }; CHUNKS];
        Self { chunks, make }
    }
}

impl<T> Index<usize> for Arena<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        let chunk = (index / FIRST + 1).ilog2() as usize;
        let length = FIRST << chunk;
        let start = length - FIRST;
        let make = || (start..start + length).map(self.make).collect();
        &self.chunks[chunk].get_or_init(make)[index - start]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_index_has_its_own_element() {
        let arena = super::Arena::new(|index| index);
        assert!((0..5000).rev().all(|index| arena[index] == index));
    }
}
