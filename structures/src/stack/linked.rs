//! The linked list under both unbounded stacks: single attempts, with no retries and no
//! reclamation.

use std::{iter, ptr};

use crossbeam_utils::CachePadded;

use crate::cell::ValueCell;
use crate::collection::drop_all;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, Mode};

#[repr(C)]
pub(super) struct Node<T, M: Mode> {
    /// The node below. It is fixed once this one is linked, and the exchange on `head` publishes
    /// it, so its accesses are relaxed.
    next: AtomicPtr<Self, M>,
    /// Full until the node is unlinked.
    pub(super) value: ValueCell<T>,
}

impl<T, M: Mode> Node<T, M> {
    #[inline]
    pub(super) fn new(value: T) -> Self {
        Self {
            next: AtomicPtr::new(ptr::null_mut()).named("next"),
            value: ValueCell::holding(value),
        }
    }
}

pub(super) struct Linked<T, M: Mode> {
    /// The top node, or null.
    pub(super) head: CachePadded<AtomicPtr<Node<T, M>, M>>,
}

impl<T, M: Mode> Linked<T, M> {
    pub(super) fn new() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()).named("head").into(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.head.load(SeqCst).is_null()
    }

    /// Puts `node` on top, if `top` still is.
    ///
    /// # Safety
    ///
    /// `node` is a full, boxed node that the caller owns. `top` was loaded from `head`.
    #[inline]
    pub(super) unsafe fn try_push(&self, top: *mut Node<T, M>, node: *mut Node<T, M>) -> bool {
        // `top` may be freed meanwhile, and another node be on top at its address. That does no
        // harm, as long as a link stands for whichever node has the address when it is followed.
        node.expose_provenance();
        // SAFETY: the caller owns the node.
        unsafe { (*node).next.store(top, Relaxed) };
        self.head
            .compare_exchange(top, node, SeqCst, Relaxed)
            .is_ok()
    }

    /// The node below `top`. It may be freed at any time.
    ///
    /// # Safety
    ///
    /// `top` was loaded from `head`, is not null, and is kept from being freed. That also rules
    /// out ABA: its address cannot come back as another node.
    #[inline]
    pub(super) unsafe fn below(top: *mut Node<T, M>) -> *mut Node<T, M> {
        // SAFETY: the caller protects the node.
        ptr::with_exposed_provenance_mut(unsafe { (*top).next.load(Relaxed) }.addr())
    }

    /// Unlinks `top` and takes its value, if it is still on top. The caller then retires it.
    ///
    /// # Safety
    ///
    /// As for [`below`](Self::below), which gave the node below.
    #[inline]
    pub(super) unsafe fn try_pop(&self, top: *mut Node<T, M>, below: *mut Node<T, M>) -> Option<T> {
        self.head
            .compare_exchange(top, below, SeqCst, Relaxed)
            .ok()?;
        // SAFETY: a node is unlinked once, and we are the one who did it.
        Some(unsafe { (*top).value.take() })
    }
}

impl<T, M: Mode> Drop for Linked<T, M> {
    fn drop(&mut self) {
        let mut top = self.head.load_exclusive();
        drop_all(iter::from_fn(|| {
            // SAFETY: no operation is running, and each linked node is boxed and full.
            unsafe {
                let mut node = (!top.is_null()).then(|| Box::from_raw(top))?;
                top = ptr::with_exposed_provenance_mut(node.next.load_exclusive().addr());
                Some(node.value.take())
            }
        }));
    }
}
