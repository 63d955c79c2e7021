//! A sorted list with lock coupling (Bayer and Schkolnick, "Concurrency of Operations on B-Trees",
//! 1977), whose readers take no locks, on epochs.

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Less};

use crossbeam_epoch::Guard;

use super::chain::{self, Chain};
use crate::collection::{drains, grows};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, Mode, Native, spin_until};

type Node<T, M> = chain::Node<T, Lock<M>, M>;
type Link<T, M> = chain::Link<T, Lock<M>, M>;

/// True while held. Its release store pairs with the next holder's acquire exchange.
struct Lock<M: Mode>(AtomicBool<M>);

impl<M: Mode> Default for Lock<M> {
    fn default() -> Self {
        Self(AtomicBool::new(false).named("lock"))
    }
}

/// A link that only we may change. Dropping it unlocks, also when a comparison panics.
struct Locked<'g, T, M: Mode>(&'g Link<T, M>);

impl<'g, T, M: Mode> Locked<'g, T, M> {
    fn new(link: &'g Link<T, M>) -> Self {
        let held = &link.lock.0;
        while held
            .compare_exchange(false, true, Acquire, Relaxed)
            .is_err()
        {
            spin_until::<M>(|| !held.load(Relaxed));
        }
        Self(link)
    }

    fn next(&self) -> *mut Node<T, M> {
        // The lock is enough to order it, but a refusal takes effect here.
        self.0.next.load(SeqCst)
    }
}

impl<T, M: Mode> Drop for Locked<'_, T, M> {
    fn drop(&mut self) {
        self.0.lock.0.store(false, Release);
    }
}

/// A sorted set whose updates lock their way along the list, and whose `contains` takes no lock.
///
/// An update locks each node before it unlocks the one before, so updates cannot pass one another,
/// and one that stalls holds up those behind it. Readers may still be comparing with a removed key,
/// so it is dropped by a later operation, or with the list at the latest.
///
/// Keys are compared under a lock, so an `Ord` that updates the same list deadlocks.
///
/// # Examples
///
/// ```
/// use linpoint_structures::HandOverHandList;
///
/// let set = HandOverHandList::new();
/// assert!(set.insert("b".to_owned()));
/// assert!(set.contains("b"));
/// assert!(set.remove("b"));
/// ```
pub struct HandOverHandList<T, M: Mode = Native> {
    chain: Chain<T, Lock<M>, M>,
}

impl<T> HandOverHandList<T> {
    /// An empty set.
    ///
    /// ```
    /// assert!(!linpoint_structures::HandOverHandList::<u8>::new().contains(&1));
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: Ord, M: Mode> HandOverHandList<T, M> {
    /// Adds `key`, and returns whether it was absent.
    ///
    /// Blocking. It takes effect at the store that links its node, or at the load that finds an
    /// equal key behind the link that it has locked.
    ///
    /// ```
    /// let set = linpoint_structures::HandOverHandList::new();
    /// assert_eq!([set.insert(1), set.insert(1)], [true, false]);
    /// ```
    pub fn insert(&self, key: T) -> bool {
        self.chain.pinned(|guard| {
            let (link, node, found) = self.find(&key, guard);
            if !found {
                link.0
                    .next
                    .store(Box::into_raw(Node::new(key, node)), SeqCst);
            }
            !found
        })
    }

    /// Removes `key`, and returns whether it was present.
    ///
    /// Blocking. It takes effect at the store that unlinks the node, or at the load which
    /// finds that the link it has locked passes over where the key would be.
    ///
    /// ```
    /// let set: linpoint_structures::HandOverHandList<_> = [1].into_iter().collect();
    /// assert_eq!([set.remove(&1), set.remove(&1)], [true, false]);
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.chain.pinned(|guard| {
            let (link, node, found) = self.find(key, guard);
            if found {
                // SAFETY: we are pinned, and a node with the key is not null.
                let own_link = Locked::new(unsafe { &(*node).link });
                link.0.next.store(own_link.next(), SeqCst);
                // SAFETY: we unlinked it, under the lock of the only link to it.
                unsafe { self.chain.retire(node) };
                drop((link, own_link));
            }
            found
        })
    }

    /// Whether `key` is present.
    ///
    /// Lock-free, and it neither changes a link nor retries. It takes effect at some moment of
    /// its walk when the last link that it follows was in the list.
    ///
    /// ```
    /// let set: linpoint_structures::HandOverHandList<_> = [1].into_iter().collect();
    /// assert_eq!([set.contains(&1), set.contains(&2)], [true, false]);
    /// ```
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.chain.contains(key)
    }

    /// Locks the link to the first node whose key is not smaller. Returns it with that node, which
    /// may be null, and whether the node has `key`.
    fn find<'g, Q: Ord + ?Sized>(
        &'g self,
        key: &Q,
        _pinned: &'g Guard,
    ) -> (Locked<'g, T, M>, *mut Node<T, M>, bool)
    where
        T: Borrow<Q>,
    {
        let mut link = Locked::new(&self.chain.head);
        loop {
            let node = link.next();
            // SAFETY: we are pinned.
            let Some(current) = (unsafe { node.as_ref() }) else {
                return (link, node, false);
            };
            match current.key.borrow().cmp(key) {
                // The new lock is taken before the assignment drops the old one.
                Less => link = Locked::new(&current.link),
                order => return (link, node, order == Equal),
            }
        }
    }
}

impl<T, M: Mode> Default for HandOverHandList<T, M> {
    fn default() -> Self {
        Self {
            chain: Chain::new(),
        }
    }
}

drains!(HandOverHandList, chain.pop_first);
grows!(HandOverHandList, insert, Ord);
