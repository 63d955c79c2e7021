//! The two registers of the store-buffering litmus test.

use crossbeam_utils::CachePadded;

use super::variable::{NONE, optional};
use crate::sync::Ordering::{Acquire, Release, SeqCst};
use crate::sync::{AtomicU64, Mode, Native, Ordering};

/// Two registers, numbered 0 and 1, which start empty. Each operation is one access.
///
/// Let one thread write register 0 and read register 1, and another do the opposite. In any
/// interleaving, at least one of them sees the other's write.
#[derive(Debug)]
pub struct Registers<M: Mode = Native> {
    cells: [CachePadded<AtomicU64<M>>; 2],
    store: Ordering,
    load: Ordering,
}

impl<M: Mode> Registers<M> {
    /// Registers that are sequentially consistent together.
    pub fn seq_cst() -> Self {
        Self {
            cells: [0, 1].map(|index| optional().indexed("register", index).into()),
            store: SeqCst,
            load: SeqCst,
        }
    }

    /// Registers that are sequentially consistent each, but not together: both writes can wait in
    /// their cores' store buffers while both reads return old values.
    pub fn release_acquire() -> Self {
        Self {
            store: Release,
            load: Acquire,
            ..Self::seq_cst()
        }
    }

    /// Writes `value`, which is not `u64::MAX`.
    pub fn write(&self, register: usize, value: u64) {
        self.cells[register].store(value, self.store);
    }

    /// The last value written, if any.
    pub fn read(&self, register: usize) -> Option<u64> {
        Some(self.cells[register].load(self.load)).filter(|&value| value != NONE)
    }
}
