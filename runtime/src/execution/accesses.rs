//! Atomic, volatile and plain accesses.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::{self, SeqCst};

use super::state::Execution;
use crate::event::{Access, Atomic, EventKind, Fault, Instruction, Site};
use crate::memory::model::AtomicId;
use crate::system::fiber;
use crate::thread::ThreadId;

/// What an atomic access does, with its operands.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    Load,
    Store(u128),
    /// Any read-modify-write that cannot fail.
    Update(Instruction, u128),
    CompareExchange {
        expected: u128,
        new: u128,
        failure: Ordering,
    },
}

impl Operation {
    fn instruction(self) -> Instruction {
        match self {
            Self::Load => Instruction::Load,
            Self::Store(_) => Instruction::Store,
            Self::Update(instruction, _) => instruction,
            Self::CompareExchange { .. } => Instruction::CompareExchange,
        }
    }

    /// What it writes over `old`, before that is cut to the atomic's size.
    #[inline(always)]
    pub(crate) fn apply(self, old: u128) -> Option<u128> {
        match self {
            Self::Load => None,
            Self::Store(new) => Some(new),
            Self::CompareExchange { expected, new, .. } => (old == expected).then_some(new),
            Self::Update(instruction, operand) => Some(match instruction {
                Instruction::FetchAdd => old.wrapping_add(operand),
                Instruction::FetchSub => old.wrapping_sub(operand),
                Instruction::FetchAnd => old & operand,
                Instruction::FetchOr => old | operand,
                Instruction::FetchXor => old ^ operand,
                Instruction::FetchNand => !(old & operand),
                _ => operand,
            }),
        }
    }
}

/// An atomic access that is yet to be made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) address: usize,
    pub(crate) size: usize,
    pub(crate) operation: Operation,
    pub(crate) ordering: Ordering,
}

/// The little-endian number in `range`, which is at most 16 bytes. A wild address faults here, as
/// the access itself would have, and the fault's handler ends the execution.
fn peek(range: &Range<usize>) -> u128 {
    let address = range.start;
    // SAFETY: the subject was about to access these bytes, and no other thread runs.
    unsafe {
        match range.len() {
            1 => ptr::read_volatile(address as *const u8).into(),
            2 => ptr::read_unaligned(address as *const u16).into(),
            4 => ptr::read_unaligned(address as *const u32).into(),
            8 => ptr::read_unaligned(address as *const u64).into(),
            _ => ptr::read_unaligned(address as *const u128),
        }
    }
}

/// Writes the low bytes of `value` to `range`, and gives what is there now.
fn poke(range: &Range<usize>, value: u128) -> u128 {
    let address = range.start;
    // SAFETY: as in `peek`.
    unsafe {
        match range.len() {
            1 => ptr::write_unaligned(address as *mut u8, value as u8),
            2 => ptr::write_unaligned(address as *mut u16, value as u16),
            4 => ptr::write_unaligned(address as *mut u32, value as u32),
            8 => ptr::write_unaligned(address as *mut u64, value as u64),
            _ => ptr::write_unaligned(address as *mut u128, value),
        }
    }
    value & (u128::MAX >> (128 - 8 * range.len()))
}

impl Execution {
    /// The model's atomic at `range`, brought up to date, and the value in memory.
    pub(super) fn atomic_at(&mut self, range: &Range<usize>) -> (AtomicId, u128) {
        let value = peek(range);
        let add = || self.model.add_atomic(value);
        let (atomic, is_mixed) = self.shadow.atomic(range.clone(), add);
        self.model.refresh(atomic, value);
        // C++ has no model for atomics that overlap, so we assume the best of them.
        if is_mixed {
            self.model.note_unseen_store(atomic, value);
        }
        (atomic, value)
    }

    /// Notes the access that the current thread stops before, with the options' ordering, and
    /// tells whether they changed it.
    pub(crate) fn announce(&mut self, request: &mut Request, site: Site) -> bool {
        let reorderings = &self.options.reorderings;
        let mut reorder = |instruction| self.sites.reordered(site.pc, instruction, reorderings);
        let reordered = reorder(request.operation.instruction());
        request.ordering = reordered.unwrap_or(request.ordering);
        if let Operation::CompareExchange { failure, .. } = &mut request.operation {
            *failure = reorder(Instruction::FailedCompareExchange).unwrap_or(*failure);
        }
        if let Operation::Load = request.operation {
            let (atomic, _) = self.atomic_at(&(request.address..request.address + request.size));
            self.thread().next_load = Some((atomic, request.ordering));
        }
        reordered.is_some()
    }

    /// How many stores before the latest the next step of `thread` may read.
    pub(crate) fn older_stores(&self, thread: ThreadId) -> usize {
        let load = self.threads[thread.index()].next_load;
        load.map_or(0, |(atomic, ordering)| {
            self.model.older(thread, atomic, ordering)
        })
    }

    /// Makes the access, and gives what it read.
    pub(crate) fn atomic(&mut self, request: Request, site: Site, is_reordered: bool) -> u128 {
        let (thread, operation) = (self.current, request.operation);
        let range = request.address..request.address + request.size;
        let (atomic, old) = self.atomic_at(&range);
        let new = operation.apply(old);
        let (ordering, expected) = match operation {
            Operation::CompareExchange {
                expected, failure, ..
            } => (new.map_or(failure, |_| request.ordering), Some(expected)),
            _ => (request.ordering, None),
        };
        // On x86 a `SeqCst` read-modify-write is a full fence, and crates rely on that there.
        let is_update = !matches!(operation, Operation::Load | Operation::Store(_));
        let is_fence = is_update && request.ordering == SeqCst && !is_reordered;
        if is_fence {
            self.model.seq_cst_barrier(thread);
        }
        let age = if is_update { 0 } else { self.age };
        let loaded = (!matches!(operation, Operation::Store(_)))
            .then(|| self.model.load(thread, atomic, ordering, age));
        let access = Access {
            writes: new.is_some(),
            is_atomic: true,
            ..self.access(site)
        };
        self.check(range.clone(), access);
        let written = new.map(|new| poke(&range, new));
        if let Some(value) = written {
            let store = (value, self.next_event());
            self.model.store(thread, atomic, ordering, store, is_update);
            self.progress.wrote |= value != old;
        }
        if is_fence {
            self.fence_by_update(request.address);
        }
        let read = loaded.map(|loaded| loaded.value);
        let pointee = read.and_then(|value| self.heap.block(value as usize));
        let pointee = pointee.map_or(0..0, |block| block.address..block.address + block.size);
        let state = self.thread();
        (state.next_load, state.just_updated, state.pointee) = (None, is_fence, pointee);
        self.count_step(
            site,
            request.address,
            read.or(written).unwrap_or(0) as usize,
        );
        let made = Atomic {
            instruction: match (expected, written) {
                (Some(_), None) => Instruction::FailedCompareExchange,
                _ => operation.instruction(),
            },
            address: request.address,
            ordering,
            read,
            expected,
            written,
            missed: loaded.and_then(|loaded| loaded.missed),
        };
        self.record(EventKind::Atomic(made), Some(site));
        read.unwrap_or(0)
    }

    /// To update a local variable can have no purpose but to be a fence, so that counts as a whole
    /// one. Any other update only takes a place in the total order, and hides no race.
    fn fence_by_update(&mut self, address: usize) {
        match fiber::owner(address) == Some(self.current) {
            true => self.model.fence(self.current, SeqCst),
            false => self.model.seq_cst_barrier(self.current),
        }
    }

    /// A compiler fence orders nothing, but after a `SeqCst` update it shows a fence was meant.
    pub(crate) fn compiler_fence(&mut self) {
        if self.thread().just_updated {
            self.model.fence(self.current, SeqCst);
        }
    }

    pub(crate) fn fence(&mut self, ordering: Ordering, pc: usize) {
        let reorderings = &self.options.reorderings;
        let reordered = self.sites.reordered(pc, Instruction::Fence, reorderings);
        let (ordering, site) = (reordered.unwrap_or(ordering), self.site(pc));
        self.model.fence(self.current, ordering);
        self.record(EventKind::Fence(ordering), Some(site));
    }

    /// An atomic instruction that the current thread is about to run itself, on `range`.
    pub(crate) fn native_update(&mut self, range: Range<usize>, site: Site) {
        let (atomic, old) = self.atomic_at(&range);
        self.check_is_live(range.start, self.access(site));
        (self.model).native_update(self.current, atomic, self.next_event());
        self.fence_by_update(range.start);
        // We do not see the new value, but an update that finds the same one again changes nothing.
        self.count_step(site, range.start, old as usize);
        self.progress.wrote |= !self.progress.repeated;
        self.record(EventKind::Native(range.start), Some(site));
    }

    /// Volatile accesses race on purpose, in seqlocks and work-stealing deques, so they are steps.
    pub(crate) fn volatile(&mut self, range: Range<usize>, writes: bool, site: Site) {
        let access = Access {
            writes,
            ..self.access(site)
        };
        self.check_is_live(range.start, access);
        self.count_step(site, range.start, peek(&range) as usize);
        self.progress.wrote |= writes;
        if !writes {
            self.model.volatile_read(self.current);
        }
        let kind = match writes {
            true => EventKind::VolatileWrite(range.start),
            false => EventKind::VolatileRead(range.start),
        };
        self.record(kind, Some(site));
    }

    /// Whether a plain access is the first through a pointer that was just loaded. That is a step,
    /// since it is where another thread's free does harm. No other plain access need be: to move it
    /// past another thread's step changes something only if the two race, which is found anyway.
    #[inline]
    pub(crate) fn follows_pointer(&mut self, address: usize) -> bool {
        let is_first = self.thread().pointee.contains(&address);
        if is_first {
            self.thread().pointee = 0..0;
        }
        is_first && self.options.use_after_free
    }

    #[inline]
    pub(crate) fn plain(&mut self, range: Range<usize>, writes: bool, pc: usize) {
        let wants_stacks = self.options.stacks || !self.options.excused.is_empty();
        let site = match wants_stacks && self.sites.has_raced(pc) {
            true => self.sites.here(pc),
            false => Site { pc, stack: None },
        };
        let access = Access {
            writes,
            ..self.access(site)
        };
        self.check(range.clone(), access);
        if writes {
            self.shadow.forget_atomics(range);
        }
    }

    /// The site of something that is not a step.
    pub(super) fn site(&mut self, pc: usize) -> Site {
        match self.options.stacks {
            true => self.sites.here(pc),
            false => Site { pc, stack: None },
        }
    }

    pub(crate) fn count_step(&mut self, site: Site, address: usize, value: usize) {
        let count = self.repeats.count(self.current, [site.pc, address, value]);
        self.progress.repeated = count.is_some();
        self.progress.waited |= count.is_some_and(|count| count >= self.options.spins);
    }

    #[inline]
    fn check_is_live(&mut self, address: usize, access: Access) {
        if let Some(&block) = self.heap.freed_block(address)
            && self.options.use_after_free
        {
            let site = self.sites.here(access.site.pc);
            self.fault.get_or_insert(Fault::UseAfterFree {
                address,
                block,
                access: Access { site, ..access },
            });
        }
    }

    /// Looks for a use after free and for a race.
    #[inline]
    pub(super) fn check(&mut self, range: Range<usize>, access: Access) {
        self.check_is_live(range.start, access);
        if !(self.is_shared && self.options.data_races) || self.fault.is_some() {
            return;
        }
        let (sites, excused) = (&mut self.sites, &self.options.excused);
        let mut later = access;
        let counts = |earlier: &Access| {
            if sites.is_excused(earlier.site, excused) || sites.is_excused(access.site, excused) {
                return false;
            }
            later.site = sites.here(access.site.pc);
            !sites.is_excused(later.site, excused)
        };
        let ordered = self.model.ordered(self.current);
        if let Some((address, earlier)) = self.shadow.record(range, access, ordered, counts) {
            self.sites.note_race(earlier.site);
            self.fault = Some(Fault::DataRace {
                address,
                earlier,
                later,
            });
        }
    }
}
