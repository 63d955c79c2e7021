//! The subject's heap, which starts empty in each execution.
//!
//! All that is known of a block is kept outside it, so a subject that writes to a freed block
//! cannot corrupt the allocator, and one that reads it finds what was there.

use std::ops::Range;

use crate::event::{Access, Block};
use crate::system::layout::SUBJECT_HEAP;
use crate::system::symbols::Map;
use crate::thread::ThreadId;

/// Blocks start and end at multiples of this, as `malloc`'s do.
const GRAIN: usize = 16;

fn room(size: usize) -> usize {
    size.max(1).next_multiple_of(GRAIN)
}

#[derive(Debug, Default)]
pub(crate) struct Heap {
    /// In order of address.
    blocks: Vec<Block>,
    /// For each grain up to the end of the last block, whether it is in a freed block.
    is_freed: Vec<bool>,
    /// The freed blocks that may be handed back, by their room, the latest last.
    recyclable: Map<usize, Vec<usize>>,
}

impl Heap {
    pub(crate) fn clear(&mut self) {
        // Or a subject that reads what it never wrote would find an earlier execution's data.
        // SAFETY: the region is mapped, and nothing that was allocated in it is used again.
        unsafe {
            std::ptr::write_bytes(
                SUBJECT_HEAP.start as *mut u8,
                0,
                self.is_freed.len() * GRAIN,
            )
        };
        self.blocks.clear();
        self.is_freed.clear();
        self.recyclable.values_mut().for_each(Vec::clear);
    }

    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn grains(range: Range<usize>) -> Range<usize> {
        (range.start - SUBJECT_HEAP.start) / GRAIN..(range.end - SUBJECT_HEAP.start).div_ceil(GRAIN)
    }

    /// A block's address, and the thread that freed it if it is handed back. `None` if the heap is
    /// full.
    pub(crate) fn allocate(
        &mut self,
        size: usize,
        align: usize,
        allocated: Access,
    ) -> Option<(usize, Option<ThreadId>)> {
        if size.max(align) > SUBJECT_HEAP.len() {
            return None;
        }
        let block = |address| Block {
            address,
            size,
            allocated,
            freed: None,
        };
        let is_aligned = |index: &mut usize| self.blocks[*index].address.is_multiple_of(align);
        let recyclable = self.recyclable.get_mut(&room(size));
        if let Some(index) = recyclable.and_then(|list| list.pop_if(is_aligned)) {
            let Block { address, freed, .. } = self.blocks[index];
            self.blocks[index] = block(address);
            self.is_freed[Self::grains(address..address + room(size))].fill(false);
            return Some((address, freed.map(|access| access.thread)));
        }
        let address = (SUBJECT_HEAP.start + self.is_freed.len() * GRAIN).next_multiple_of(align);
        let end = Some(address + room(size)).filter(|&end| end <= SUBJECT_HEAP.end)?;
        self.is_freed.resize(Self::grains(address..end).end, false);
        self.blocks.push(block(address));
        Some((address, None))
    }

    fn index(&self, address: usize) -> Option<usize> {
        if !SUBJECT_HEAP.contains(&address) {
            return None;
        }
        let after = self.blocks.partition_point(|b| b.address <= address);
        let index = after.checked_sub(1)?;
        let block = &self.blocks[index];
        (address < block.address + room(block.size)).then_some(index)
    }

    /// The block that holds `address`.
    pub(crate) fn block(&self, address: usize) -> Option<&Block> {
        self.index(address).map(|index| &self.blocks[index])
    }

    /// Frees the live block that starts at `address`.
    pub(crate) fn free(&mut self, address: usize, access: Access, recycle: bool) {
        let index = self.index(address).expect("the caller has found the block");
        let block = &mut self.blocks[index];
        debug_assert!(block.address == address && block.freed.is_none());
        block.freed = Some(access);
        let room = room(block.size);
        self.is_freed[Self::grains(address..address + room)].fill(true);
        if recycle {
            self.recyclable.entry(room).or_default().push(index);
        }
    }

    /// The block in which an access to `address` starts, if it has been freed.
    #[inline]
    pub(crate) fn freed_block(&self, address: usize) -> Option<&Block> {
        let grain = address.wrapping_sub(SUBJECT_HEAP.start) / GRAIN;
        match self.is_freed.get(grain) {
            Some(true) => self.block(address),
            _ => None,
        }
    }
}
