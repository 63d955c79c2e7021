//! Memory for the tall nodes, which keeps them together.
//!
//! Most of a search is spent among the few tall nodes. Left among the short ones, each would have a
//! page to itself, and in a large map each step would miss the TLB. A slab is one allocation with
//! slots for nodes of one size. Slots are reused, and an empty slab is freed.

use std::alloc::{Layout, alloc, handle_alloc_error};
use std::array;
use std::ptr::NonNull;

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::primitive::atomic::AtomicU64;
use crate::sync::primitive::{Mutex, dealloc};

const WORDS: usize = 3;
const WORD_BITS: usize = u64::BITS as usize;
/// The largest node that gains enough from having neighbours.
const LARGEST_NODE: usize = 256;
/// How many other slabs are tried before a new one is made.
const PROBES: usize = 4;

/// The start of a slab: a bit for each slot that is in use. Only the holder of the lock sets one,
/// and anyone may clear one.
type Used = [AtomicU64; WORDS];

/// A node's place in its slab.
#[derive(Clone, Copy)]
pub(super) struct Slot(u8);

impl Slot {
    /// The distance from the start of the slab. The slot after the last gives the slab's size.
    fn offset(self, node: Layout) -> usize {
        size_of::<Used>().next_multiple_of(node.align()) + usize::from(self.0) * node.size()
    }

    /// Gives the slot back.
    ///
    /// # Safety
    ///
    /// [`Slabs::allocate`] gave this slot and `memory` for `node`, and those slabs are not yet
    /// dropped. Nobody uses the memory again.
    pub(super) unsafe fn vacate(self, memory: NonNull<u8>, node: Layout) {
        let index = usize::from(self.0);
        // SAFETY: the slab starts there, and is not freed until this has cleared our bit.
        let used = unsafe { memory.sub(self.offset(node)).cast::<Used>().as_ref() };
        // Release pairs with the loads in `Slab::claim` and `Slab::is_empty`.
        used[index / WORD_BITS].fetch_and(!(1 << (index % WORD_BITS)), Release);
    }
}

struct Slab {
    start: NonNull<Used>,
    layout: Layout,
    slots: usize,
}

impl Slab {
    fn new(node: Layout, slots: usize) -> Self {
        let align = node.align().max(align_of::<Used>());
        let layout = Layout::from_size_align(Slot(slots as u8).offset(node), align)
            .expect("a slab is small");
        // SAFETY: the size is not 0.
        let Some(start) = NonNull::new(unsafe { alloc(layout) }.cast::<Used>()) else {
            handle_alloc_error(layout)
        };
        // SAFETY: the allocation is new, and starts with room for this.
        unsafe { start.write(array::from_fn(|_| AtomicU64::new(0))) };
        Self {
            start,
            layout,
            slots,
        }
    }

    fn used(&self) -> &Used {
        // SAFETY: `new` wrote it, and it lives as long as `self`.
        unsafe { self.start.as_ref() }
    }

    fn claim(&mut self, node: Layout) -> Option<(NonNull<u8>, Slot)> {
        self.used().iter().enumerate().find_map(|(index, word)| {
            let bit = word.load(Acquire).trailing_ones() as usize;
            let slot = index * WORD_BITS + bit;
            (bit < WORD_BITS && slot < self.slots).then(|| {
                word.fetch_or(1 << bit, Relaxed);
                let slot = Slot(slot as u8);
                // SAFETY: the slab has this slot.
                (unsafe { self.start.cast().add(slot.offset(node)) }, slot)
            })
        })
    }

    fn is_empty(&self) -> bool {
        self.used().iter().all(|word| word.load(Acquire) == 0)
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it so. A slab is dropped when it is empty, or after every node.
        unsafe { dealloc(self.start.as_ptr().cast(), self.layout) }
    }
}

/// The slabs for one size of node.
struct Class {
    node: Layout,
    slabs: Vec<Slab>,
    /// The slab to try first. It may be past the end.
    current: usize,
    /// The slab that was last looked at, on the way round them all.
    visited: usize,
}

impl Class {
    fn allocate(&mut self) -> Option<(NonNull<u8>, Slot)> {
        for _ in 0..=PROBES {
            let slab = self.slabs.get_mut(self.current);
            if let Some(place) = slab.and_then(|slab| slab.claim(self.node)) {
                return Some(place);
            }
            self.current = self.visit();
        }
        // Slabs start small, so that a small map stays small.
        self.current = self.slabs.len();
        let slots = (4 << self.current.min(6)).min(WORDS * WORD_BITS);
        self.slabs.push(Slab::new(self.node, slots));
        self.slabs[self.current].claim(self.node)
    }

    fn visit(&mut self) -> usize {
        self.visited = (self.visited + 1) % self.slabs.len().max(1);
        self.visited
    }
}

/// Nobody waits for the lock: a thread that finds it taken does without.
#[derive(Default)]
pub(super) struct Slabs(Mutex<Vec<Class>>);

impl Slabs {
    /// Memory for `node`, whose size is a multiple of its alignment. If there is none, the caller
    /// turns to the allocator.
    pub(super) fn allocate(&self, node: Layout) -> Option<(NonNull<u8>, Slot)> {
        debug_assert_eq!(node, node.pad_to_align());
        if node.size() > LARGEST_NODE {
            return None;
        }
        let mut classes = self.0.try_lock().ok()?;
        if let Some(class) = classes.iter_mut().find(|class| class.node == node) {
            return class.allocate();
        }
        classes.push(Class {
            node,
            slabs: Vec::new(),
            current: 0,
            visited: 0,
        });
        classes.last_mut()?.allocate()
    }

    /// Looks at the next slab of each size, and frees it if it is empty.
    #[cold]
    pub(super) fn trim(&self) {
        let Ok(mut classes) = self.0.try_lock() else {
            return;
        };
        for class in classes.iter_mut() {
            let index = class.visit();
            if class.slabs.get(index).is_some_and(Slab::is_empty) {
                class.slabs.swap_remove(index);
            }
        }
    }
}
