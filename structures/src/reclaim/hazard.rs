//! Hazard pointers (Michael, "Hazard Pointers: Safe Memory Reclamation for Lock-Free Objects",
//! 2004), left in place between operations.
//!
//! Publishing a hazard costs a fence. A thread that finds the same node as last time has nothing
//! to publish, so a queue pays once a segment. In exchange, an idle thread keeps up to two nodes
//! from being freed.

use std::cell::Cell;
use std::iter;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::garbage::Garbage;
use super::leftovers::Leftovers;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::primitive::{UnsafeCell, atomic, global, thread_local};
use crate::sync::{AtomicPtr, Mode};

/// Which of a thread's two hazards to use.
#[derive(Clone, Copy)]
pub(crate) enum Hazard {
    Head,
    Tail,
}

/// The newest record. Records are reused but never freed, so there are as many as there have ever
/// been owners at once.
type Registry = atomic::AtomicPtr<Record>;

struct Record {
    /// The addresses that the owner may be using, or 0. Only the owner writes them.
    hazards: CachePadded<[atomic::AtomicUsize; 2]>,
    /// Whether the record has an owner, who alone may touch `garbage` and `busy`.
    owned: atomic::AtomicBool,
    /// The record registered before this one. It is fixed once this one is registered.
    older: Option<&'static Record>,
    registry: &'static Registry,
    leftovers: &'static Leftovers,
    /// Whether the owner is inside an operation.
    busy: CachePadded<Cell<bool>>,
    garbage: UnsafeCell<Garbage>,
}

fn records(registry: &Registry) -> impl Iterator<Item = &'static Record> {
    // SAFETY: records are never freed. Acquire pairs with the registration in `Record::claim`.
    let newest = unsafe { registry.load(Acquire).as_ref() };
    iter::successors(newest, |record| record.older)
}

impl Record {
    /// Takes over a record without an owner, or else registers a new one.
    #[cold]
    fn claim() -> &'static Self {
        let registry = global!(Registry = Registry::new(ptr::null_mut()));
        // Acquire pairs with `release`, and orders the last owner's use of the record.
        let vacant =
            |record: &&Self| !record.owned.load(Relaxed) && !record.owned.swap(true, Acquire);
        if let Some(record) = records(registry).find(vacant) {
            return record;
        }
        let record = Box::into_raw(Box::new(Self {
            hazards: CachePadded::default(),
            owned: atomic::AtomicBool::new(true),
            older: None,
            registry,
            leftovers: Leftovers::shared(),
            busy: CachePadded::default(),
            garbage: UnsafeCell::new(Garbage::new()),
        }));
        let mut newest = ptr::null_mut();
        // SAFETY: the record is ours until the exchange succeeds, and no record is ever freed.
        unsafe {
            while let Err(found) = registry.compare_exchange(newest, record, SeqCst, SeqCst) {
                newest = found;
                (*record).older = found.as_ref();
            }
            &*record
        }
    }

    /// Gives the record up, and frees all that no other thread protects.
    ///
    /// # Safety
    ///
    /// The caller owns the record, and does not use it again.
    #[cold]
    unsafe fn release(&self) {
        for hazard in self.hazards.iter() {
            // Pairs with the load in `collect`.
            hazard.store(0, Release);
        }
        self.leftovers.depart();
        self.garbage.with_mut(|garbage| {
            // SAFETY: the caller owns the record.
            let garbage = unsafe { &mut *garbage };
            self.collect(garbage);
            garbage.free_spares();
        });
        self.owned.store(false, Release);
    }

    /// Clears the owner's hazards on the node at `address`.
    #[cold]
    fn withdraw(&self, address: usize) {
        for hazard in self.hazards.iter() {
            if hazard.load(Relaxed) == address {
                hazard.store(0, Release);
            }
        }
    }

    /// Empties `garbage`: each node is freed, or left over for a later collection by any thread.
    #[cold]
    fn collect(&self, garbage: &mut Garbage) {
        self.leftovers.sweep(garbage, |garbage| {
            // Pairs with the fence in `protect`: either we see the hazard, or its owner sees that
            // the node was unlinked.
            atomic::fence(SeqCst);
            let hazards = records(self.registry).flat_map(|record| record.hazards.iter());
            // SAFETY: these are all the hazards, read after the fence. Acquire pairs with the store
            // that moved a hazard on, so its owner has finished with the node before.
            unsafe { garbage.collect(hazards.map(|hazard| hazard.load(Acquire))) }
        });
    }
}

/// A thread's own record, which it gives up when it ends.
struct Owner(&'static Record);

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: the thread-local is gone, so this thread cannot find the record again.
        unsafe { self.0.release() }
    }
}

thread_local! {
    static OWNER: Owner = Owner(Record::claim());
}

/// The use of a record for one operation.
pub(crate) struct Hazards {
    record: &'static Record,
    /// Whether the record was claimed for this operation alone.
    temporary: bool,
}

impl Hazards {
    /// Uses the thread's record if it can. It cannot while the thread is ending, or when this
    /// operation runs inside another. Claiming a record may allocate.
    #[inline]
    pub(crate) fn enter<M: Mode>() -> Self {
        if !M::SHARES_THREAD {
            let own = OWNER.try_with(|owner| owner.0).ok();
            if let Some(record) = own.filter(|record| !record.busy.replace(true)) {
                return Self {
                    record,
                    temporary: false,
                };
            }
        }
        Self {
            record: Record::claim(),
            temporary: true,
        }
    }

    /// Loads `source`. The node that it points to is not freed until `hazard` is used again or
    /// `self` is dropped, provided that no node is retired while `source` points to it.
    #[inline]
    #[track_caller]
    pub(crate) fn protect<N, M: Mode>(&self, hazard: Hazard, source: &AtomicPtr<N, M>) -> *mut N {
        let hazard = &self.record.hazards[hazard as usize];
        loop {
            let node = source.load(SeqCst);
            // A hazard that was published before the load is valid, however long before.
            if hazard.load(Relaxed) == node.addr() || node.is_null() {
                return node;
            }
            // Both pair with `Record::collect`.
            hazard.store(node.addr(), Release);
            atomic::fence(SeqCst);
        }
    }

    /// Boxes `node`, in the memory of a retired one if there is any that fits.
    #[inline]
    pub(crate) fn allocate<N>(&self, node: N) -> *mut N {
        // SAFETY: `self` owns the record, and a nested operation gets another.
        let spare = (self.record.garbage).with_mut(|garbage| unsafe { (*garbage).spare::<N>() });
        let mut place = spare.unwrap_or_else(Box::new_uninit);
        place.write(node);
        Box::into_raw(place).cast()
    }

    /// Frees `node`, which holds `bytes` of memory, once no hazard protects it.
    ///
    /// # Safety
    ///
    /// As for [`free_after_epoch`](super::free_after_epoch), and the caller has finished with it.
    #[inline]
    pub(crate) unsafe fn retire<N, M: Mode>(&self, node: *mut N, bytes: usize) {
        self.record.garbage.with_mut(|garbage| {
            // SAFETY: `self` owns the record, and a nested operation gets another.
            let garbage = unsafe { &mut *garbage };
            // SAFETY: the caller's promise.
            unsafe { garbage.add(node, bytes) };
            if M::TESTING || garbage.is_due() {
                self.record.withdraw(node.addr());
                self.record.collect(garbage);
            }
        });
    }
}

impl Drop for Hazards {
    #[inline]
    fn drop(&mut self) {
        if self.temporary {
            // SAFETY: the record was claimed for `self` alone.
            unsafe { self.record.release() }
        } else {
            self.record.busy.set(false);
        }
    }
}
