//! The sorted chain of nodes under both lists: its ownership, and the search that changes nothing.

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Greater, Less};
use std::iter;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use crossbeam_epoch::Guard;

use crate::collection::drop_all;
use crate::reclaim::{Limbo, Retire};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::primitive::atomic;
use crate::sync::{AtomicPtr, Mode};

/// The bit of a link which says that the link's own node has been removed.
const REMOVED: usize = 1;

pub(super) fn is_marked<N>(link: *mut N) -> bool {
    link.addr() & REMOVED != 0
}

pub(super) fn marked<N>(link: *mut N) -> *mut N {
    link.map_addr(|address| address | REMOVED)
}

pub(super) fn unmarked<N>(link: *mut N) -> *mut N {
    link.map_addr(|address| address & !REMOVED)
}

/// The start of the list, or the part of a node that leads on. `L` is its lock, if it has one.
#[repr(C)]
pub(super) struct Link<T, L, M: Mode> {
    /// The node with the next larger key, or null. It is fixed once its own node is removed.
    pub(super) next: AtomicPtr<Node<T, L, M>, M>,
    pub(super) lock: L,
}

#[repr(C)]
pub(super) struct Node<T, L, M: Mode> {
    pub(super) link: Link<T, L, M>,
    pub(super) key: T,
    /// For the limbo's use alone.
    older: atomic::AtomicPtr<Self>,
}

impl<T, L: Default, M: Mode> Link<T, L, M> {
    fn new(name: &'static str, next: *mut Node<T, L, M>) -> Self {
        Self {
            next: AtomicPtr::new(next).named(name),
            lock: L::default(),
        }
    }
}

impl<T, L: Default, M: Mode> Node<T, L, M> {
    pub(super) fn new(key: T, next: *mut Self) -> Box<Self> {
        Box::new(Self {
            link: Link::new("next", next),
            key,
            older: atomic::AtomicPtr::new(ptr::null_mut()),
        })
    }
}

impl<T, L, M: Mode> Retire for Node<T, L, M> {
    unsafe fn set_older(node: NonNull<Self>, older: *mut Self) {
        // SAFETY: it is not yet freed.
        unsafe { node.as_ref() }.older.store(older, Relaxed);
    }

    unsafe fn older(node: NonNull<Self>) -> *mut Self {
        // SAFETY: it is not yet freed.
        unsafe { node.as_ref() }.older.load(Relaxed)
    }

    unsafe fn free(node: NonNull<Self>) {
        // SAFETY: every node is boxed, and nobody uses this one again.
        drop(unsafe { Box::from_raw(node.as_ptr()) });
    }
}

pub(super) struct Chain<T, L, M: Mode> {
    pub(super) head: Link<T, L, M>,
    /// The nodes that have been unlinked. Every other one is reachable from the head.
    limbo: Limbo<Node<T, L, M>>,
    keys: PhantomData<T>,
}

// SAFETY: the chain owns its keys, and sending it sends them.
unsafe impl<T: Send, L: Send, M: Mode> Send for Chain<T, L, M> {}
// SAFETY: many threads compare with a key at once, and any of them may drop it.
unsafe impl<T: Send + Sync, L: Send + Sync, M: Mode> Sync for Chain<T, L, M> {}

impl<T, L: Default, M: Mode> Chain<T, L, M> {
    pub(super) fn new() -> Self {
        Self {
            head: Link::new("head", ptr::null_mut()),
            limbo: Limbo::new(),
            keys: PhantomData,
        }
    }
}

impl<T, L, M: Mode> Chain<T, L, M> {
    /// Runs one operation, which may follow any link while it has the guard.
    pub(super) fn pinned(&self, operation: impl FnOnce(&Guard) -> bool) -> bool {
        let guard = crossbeam_epoch::pin();
        let result = operation(&guard);
        if self.limbo.is_due::<M>() {
            self.limbo.collect(&guard);
        }
        result
    }

    /// # Safety
    ///
    /// The caller is the one thread that unlinked `node`.
    pub(super) unsafe fn retire(&self, node: *mut Node<T, L, M>) {
        // SAFETY: a node that was linked is not null, and all who follow links are pinned.
        unsafe { self.limbo.retire(NonNull::new_unchecked(node)) }
    }

    /// Walks to `key` without changing a link. It may walk through removed nodes: each was in the
    /// list at some time during the walk, and so was the successor that it keeps.
    pub(super) fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.pinned(|_| {
            let mut next = self.head.next.load(SeqCst);
            // SAFETY: we are pinned.
            while let Some(node) = unsafe { unmarked(next).as_ref() } {
                match node.key.borrow().cmp(key) {
                    Less => next = node.link.next.load(SeqCst),
                    Equal => return !is_marked(node.link.next.load(SeqCst)),
                    Greater => break,
                }
            }
            false
        })
    }

    /// Takes the smallest key out.
    pub(super) fn pop_first(&mut self) -> Option<T> {
        loop {
            let mut node = self.unlink_first()?;
            if !is_marked(node.link.next.load_exclusive()) {
                return Some(node.key);
            }
        }
    }

    fn unlink_first(&mut self) -> Option<Box<Node<T, L, M>>> {
        let first = self.head.next.load_exclusive();
        // SAFETY: no operation is running, and a reachable node is boxed and not in limbo.
        let mut node = (!first.is_null()).then(|| unsafe { Box::from_raw(first) })?;
        let second = unmarked(node.link.next.load_exclusive());
        self.head.next.store_untraced(second, Relaxed);
        Some(node)
    }
}

impl<T, L, M: Mode> Drop for Chain<T, L, M> {
    fn drop(&mut self) {
        drop_all(iter::from_fn(|| self.unlink_first()));
    }
}
