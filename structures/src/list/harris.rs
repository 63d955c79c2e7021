//! Harris's list ("A Pragmatic Implementation of Non-Blocking Linked-Lists", 2001), with Michael's
//! search, which unlinks one node at a time (2002), on epochs.

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Less};
use std::ptr;

use crossbeam_epoch::Guard;

use super::chain::{self, Chain, is_marked, marked, unmarked};
use crate::collection::{drains, grows};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, Backoff, Mode, Native};

type Node<T, M> = chain::Node<T, (), M>;

/// A lock-free sorted set. Operations take linear time, so it suits small sets.
///
/// A removal first marks its node's link, which stops any insertion after that node, and only then
/// unlinks it. Other threads may still be comparing with a removed key, so it is dropped by a later
/// operation, or with the list at the latest.
///
/// # Examples
///
/// ```
/// use linpoint_structures::HarrisList;
///
/// let set = HarrisList::new();
/// assert!(set.insert("b".to_owned()));
/// assert!(set.contains("b"));
/// assert!(set.remove("b"));
/// ```
pub struct HarrisList<T, M: Mode = Native> {
    chain: Chain<T, (), M>,
}

/// Where a key is, or would go.
struct Place<'g, T, M: Mode> {
    /// A link that was unmarked and pointed to `node`.
    link: &'g AtomicPtr<Node<T, M>, M>,
    /// The first node whose key is not smaller, or null.
    node: *mut Node<T, M>,
    /// If `node` has the key, its link, which was unmarked.
    successor: Option<*mut Node<T, M>>,
}

impl<T> HarrisList<T> {
    /// An empty set.
    ///
    /// ```
    /// assert!(!linpoint_structures::HarrisList::<u8>::new().contains(&1));
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: Ord, M: Mode> HarrisList<T, M> {
    /// Adds `key`, and returns whether it was absent.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that links its node, or at the load that
    /// finds an equal key's node unmarked.
    ///
    /// ```
    /// let set = linpoint_structures::HarrisList::new();
    /// assert_eq!([set.insert(1), set.insert(1)], [true, false]);
    /// ```
    pub fn insert(&self, key: T) -> bool {
        let mut new = Node::new(key, ptr::null_mut());
        let mut backoff = Backoff::<M>::new();
        self.chain.pinned(|guard| {
            loop {
                let Place {
                    link,
                    node,
                    successor,
                } = self.find(&new.key, guard);
                if successor.is_some() {
                    return false;
                }
                // The compare-and-swap publishes it.
                new.link.next.store(node, Relaxed);
                let raw = Box::into_raw(new);
                if link.compare_exchange(node, raw, SeqCst, Relaxed).is_ok() {
                    return true;
                }
                // SAFETY: nobody else has seen the node.
                new = unsafe { Box::from_raw(raw) };
                backoff.back_off();
            }
        })
    }

    /// Removes `key`, and returns whether it was present.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that marks the node, or at the load of
    /// the link that passes over where the key would be.
    ///
    /// ```
    /// let set: linpoint_structures::HarrisList<_> = [1].into_iter().collect();
    /// assert_eq!([set.remove(&1), set.remove(&1)], [true, false]);
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let mut backoff = Backoff::<M>::new();
        self.chain.pinned(|guard| {
            loop {
                let Place {
                    link,
                    node,
                    successor,
                } = self.find(key, guard);
                let Some(next) = successor else {
                    return false;
                };
                // SAFETY: we are pinned, and a node with the key is not null.
                let own_link = unsafe { &(*node).link.next };
                if own_link
                    .compare_exchange(next, marked(next), SeqCst, Relaxed)
                    .is_ok()
                {
                    // If this fails, the next search that passes here does it.
                    self.unlink(link, node, next);
                    return true;
                }
                backoff.back_off();
            }
        })
    }

    /// Whether `key` is present.
    ///
    /// Lock-free, and it neither changes a link nor retries. `true` takes effect at the load
    /// that finds the node unmarked, and `false` at some moment of the walk when the key was absent.
    ///
    /// ```
    /// let set: linpoint_structures::HarrisList<_> = [1].into_iter().collect();
    /// assert_eq!([set.contains(&1), set.contains(&2)], [true, false]);
    /// ```
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.chain.contains(key)
    }

    /// Walks to `key`, unlinking each marked node on the way.
    fn find<'g, Q: Ord + ?Sized>(&'g self, key: &Q, _pinned: &'g Guard) -> Place<'g, T, M>
    where
        T: Borrow<Q>,
    {
        'restart: loop {
            let mut link = &self.chain.head.next;
            let mut node = link.load(SeqCst);
            // SAFETY: we are pinned.
            while let Some(current) = unsafe { node.as_ref() } {
                let next = current.link.next.load(SeqCst);
                if !is_marked(next) {
                    match current.key.borrow().cmp(key) {
                        Less => link = &current.link.next,
                        order => {
                            let successor = (order == Equal).then_some(next);
                            return Place {
                                link,
                                node,
                                successor,
                            };
                        }
                    }
                } else if !self.unlink(link, node, unmarked(next)) {
                    continue 'restart;
                }
                node = unmarked(next);
            }
            return Place {
                link,
                node,
                successor: None,
            };
        }
    }

    /// Points `link` past the marked `node` to `next`, unless it has changed or been marked.
    #[track_caller]
    fn unlink(
        &self,
        link: &AtomicPtr<Node<T, M>, M>,
        node: *mut Node<T, M>,
        next: *mut Node<T, M>,
    ) -> bool {
        let unlinked = link.compare_exchange(node, next, SeqCst, Relaxed).is_ok();
        if unlinked {
            // SAFETY: only one unmarked link points to a node, so it is unlinked once.
            unsafe { self.chain.retire(node) };
        }
        unlinked
    }
}

impl<T, M: Mode> Default for HarrisList<T, M> {
    fn default() -> Self {
        Self {
            chain: Chain::new(),
        }
    }
}

drains!(HarrisList, chain.pop_first);
grows!(HarrisList, insert, Ord);
