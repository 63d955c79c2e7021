//! Hazard pointers (Michael, "Hazard Pointers: Safe Memory Reclamation for Lock-Free Objects",
//! 2004), left in place between operations.
//!
//! Publishing a hazard costs a fence. A thread that finds the same node as last time has nothing
//! to publish. So while it keeps to one structure, a queue pays once a segment, and a stack only
//! after another thread's operation, since its own exchange publishes the hazard on the new top. In
//! exchange, an idle thread keeps up to two nodes from being freed.
//!
//! A structure that is dropped frees its nodes with no look at the hazards, and a hazard may then
//! come to stand for another node at that address. It is valid still: the operation that set it
//! happened before the drop, and that before the address was allocated again.

use std::cell::Cell;
use std::iter;
use std::ptr;

use crossbeam_utils::CachePadded;

use super::garbage::Garbage;
use super::leftovers::Leftovers;
use super::spares::Spares;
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
            // Pairs with the fence in `publish`: either we see the hazard, or its owner sees that
            // the node was unlinked. A hazard from `protect_by` happens before the unlinking.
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
            publish(hazard, node);
        }
    }

    /// One attempt at [`protect`](Self::protect), with whichever hazard has the node already. It
    /// also gives the other hazard, and fails if `source` changes meanwhile.
    #[inline]
    #[track_caller]
    pub(crate) fn try_protect<N, M: Mode>(
        &self,
        source: &AtomicPtr<N, M>,
    ) -> Option<(*mut N, Hazard)> {
        let [head, tail] = &*self.record.hazards;
        let node = source.load(SeqCst);
        if tail.load(Relaxed) == node.addr() {
            return Some((node, Hazard::Head));
        }
        if head.load(Relaxed) == node.addr() || node.is_null() {
            return Some((node, Hazard::Tail));
        }
        publish(head, node);
        let again = source.load(SeqCst);
        (again == node).then_some((again, Hazard::Tail))
    }

    /// Protects `node` if `exchange` succeeds, with no fence.
    ///
    /// # Safety
    ///
    /// `exchange` succeeds only by a release of the pointer to `node`, which has not been retired
    /// then, and whoever retires it has acquired that. So the hazard happens before the collection.
    #[inline]
    pub(crate) unsafe fn protect_by<N, R>(
        &self,
        hazard: Hazard,
        node: *mut N,
        exchange: impl FnOnce() -> Option<R>,
    ) -> Option<R> {
        /// A hazard that was not published must not stay, since a later look would trust it.
        struct Unpublished<'a>(&'a atomic::AtomicUsize);
        impl Drop for Unpublished<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.store(0, Release);
            }
        }
        let hazard = &self.record.hazards[hazard as usize];
        // Release is for the node that it protected before.
        hazard.store(node.addr(), Release);
        let unpublished = Unpublished(hazard);
        exchange().inspect(|_| std::mem::forget(unpublished))
    }

    /// Boxes `node`, in the memory of a retired one if there is any that fits.
    #[inline]
    pub(crate) fn allocate<N>(&self, node: N, shared: &Spares<N>) -> *mut N {
        // SAFETY: `self` owns the record, and a nested operation gets another.
        let spare = (self.record.garbage).with_mut(|garbage| unsafe { (*garbage).spare(shared) });
        let mut place = spare.unwrap_or_else(Box::new_uninit);
        place.write(node);
        Box::into_raw(place).cast()
    }

    /// Frees `node`, which holds `bytes` of memory, once no hazard protects it. Memory that this
    /// thread has no use for goes to `shared`.
    ///
    /// # Safety
    ///
    /// As for [`free_after_epoch`](super::free_after_epoch), and the caller has finished with it.
    #[inline]
    pub(crate) unsafe fn retire<N, M: Mode>(
        &self,
        node: *mut N,
        bytes: usize,
        shared: Option<&Spares<N>>,
    ) {
        self.record.garbage.with_mut(|garbage| {
            // SAFETY: `self` owns the record, and a nested operation gets another.
            let garbage = unsafe { &mut *garbage };
            // SAFETY: the caller's promise.
            unsafe { garbage.add(node, bytes) };
            if M::TESTING || garbage.is_due() {
                if let Some(shared) = shared {
                    garbage.share_surplus(shared, M::TESTING);
                }
                self.record.withdraw(node.addr());
                self.record.collect(garbage);
            }
        });
    }
}

/// Both steps pair with `Record::collect`.
#[inline]
fn publish<N>(hazard: &atomic::AtomicUsize, node: *mut N) {
    hazard.store(node.addr(), Release);
    atomic::fence(SeqCst);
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
