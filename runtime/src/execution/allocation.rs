//! Allocating and freeing, as accesses.

use super::state::Execution;
use crate::event::{Access, Crash, EventKind, Fault, Uncontrolled};

impl Execution {
    /// A new block's address. If there is no room, the execution has a fault.
    pub(crate) fn allocate(&mut self, size: usize, align: usize, pc: usize) -> usize {
        let site = self.site(pc);
        let Some((address, freed_by)) = self.heap.allocate(size, align, self.access(site)) else {
            let site = self.sites.here(pc);
            self.fault = Some(Fault::Uncontrolled(
                self.current,
                site,
                Uncontrolled::Memory,
            ));
            return 0;
        };
        if let Some(thread) = freed_by {
            // A real allocator synchronizes the two threads, and C++ promises that it does.
            self.model.order(thread, self.current);
            self.shadow.forget(address..address + size);
        }
        self.record(EventKind::Allocate(address, size), Some(site));
        address
    }

    pub(crate) fn free(&mut self, address: usize, pc: usize) {
        let site = self.site(pc);
        let access = Access {
            writes: true,
            frees: true,
            ..self.access(site)
        };
        let Some(&block) = self.heap.block(address).filter(|b| b.address == address) else {
            let site = self.sites.here(pc);
            self.fault = Some(Fault::Crash(self.current, site, Crash::BadFree));
            return;
        };
        if self.options.use_after_free {
            self.check(address..address + block.size.max(1), access);
        }
        if block.freed.is_none() && self.fault.is_none() {
            self.heap.free(address, access, self.options.recycle);
        }
        self.record(EventKind::Free(address), Some(site));
    }
}
