//! A lock-free sorted map, and what it lends.

use std::borrow::Borrow;
use std::fmt;
use std::iter::{self, FusedIterator};
use std::ops::{Bound, RangeBounds};

use crate::IntoIter;
use crate::skip_list::{Cursor, Held, IfPresent, SkipList};
use crate::sync::{Mode, Native};

/// A lock-free sorted map: a skip list, whose operations take logarithmic time on average.
///
/// Every method is linearizable, and so is each step of an iterator. An entry's key and value never
/// change: [`insert`](Self::insert) replaces the whole entry in one step. Other threads may still
/// be reading a removed entry, so methods lend it as an [`Entry`] and never hand it over. It is
/// dropped by a later operation, or with the map at the latest.
///
/// If a key's `Ord` panics, the operation has taken effect wholly or not at all.
///
/// # Examples
///
/// ```
/// use linpoint_structures::SkipMap;
///
/// let stock = SkipMap::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| drop(stock.insert("pear".to_owned(), 3)));
///     scope.spawn(|| drop(stock.insert("fig".to_owned(), 5)));
/// });
/// assert_eq!(*stock.get("pear").unwrap().value(), 3);
/// assert_eq!(stock.first().unwrap().key(), "fig");
/// ```
pub struct SkipMap<K, V, M: Mode = Native>(SkipList<K, V, M>);

/// A key and its value, which stay readable even if they are removed from the map.
///
/// It pins an epoch, so nothing that is removed from now on is freed until it is dropped. Clone
/// what you need for long. It cannot be sent to another thread.
///
/// ```
/// let map = linpoint_structures::SkipMap::new();
/// let entry = map.get_or_insert(1, 'a');
/// map.remove(&1);
/// assert_eq!((entry.key(), entry.value()), (&1, &'a'));
/// ```
pub struct Entry<'a, K, V, M: Mode = Native>(Held<'a, K, V, M>);

impl<K, V, M: Mode> Entry<'_, K, V, M> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.node().key()
    }

    /// The value.
    #[inline]
    pub fn value(&self) -> &V {
        self.0.node().value()
    }
}

impl<K, V> SkipMap<K, V> {
    /// An empty map.
    ///
    /// ```
    /// assert!(linpoint_structures::SkipMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<K: Ord, V, M: Mode> SkipMap<K, V, M> {
    /// The entry of `key`.
    ///
    /// Lock-free. It takes effect at the load that finds the key's node unmarked, or at the access
    /// to the bottom link that passes over where the key would be.
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(1, 'a')].into_iter().collect();
    /// assert_eq!(*map.get(&1).unwrap().value(), 'a');
    /// assert!(map.get(&2).is_none());
    /// ```
    #[inline]
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Entry<'_, K, V, M>>
    where
        K: Borrow<Q>,
    {
        self.0
            .run(|list| list.find(|other| other.borrow().cmp(key)))
            .map(Entry)
    }

    /// Whether `key` is present. It takes effect as [`get`](Self::get) does.
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(1, 'a')].into_iter().collect();
    /// assert_eq!([map.contains_key(&1), map.contains_key(&2)], [true, false]);
    /// ```
    #[inline]
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// Adds an entry, and returns the one that it replaces. Unlike std's maps, it replaces the key
    /// too. No thread finds the key absent in between.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that links its node at the bottom, which
    /// also marks the old one.
    ///
    /// ```
    /// let map = linpoint_structures::SkipMap::new();
    /// assert!(map.insert(1, 'a').is_none());
    /// assert_eq!(*map.insert(1, 'b').unwrap().value(), 'a');
    /// ```
    pub fn insert(&self, key: K, value: V) -> Option<Entry<'_, K, V, M>> {
        self.0
            .run(|list| list.insert(key, value, IfPresent::Replace).err())
            .map(Entry)
    }

    /// The entry of `key`, which is added with `value` if there is none.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that links its node at the bottom, or at
    /// the load that finds the key's node unmarked.
    ///
    /// ```
    /// let map = linpoint_structures::SkipMap::new();
    /// assert_eq!(*map.get_or_insert(1, 'a').value(), 'a');
    /// assert_eq!(*map.get_or_insert(1, 'b').value(), 'a');
    /// ```
    pub fn get_or_insert(&self, key: K, value: V) -> Entry<'_, K, V, M> {
        let held = self.0.run(|list| {
            let (Ok(node) | Err(node)) = list.insert(key, value, IfPresent::Keep);
            Some(node)
        });
        Entry(held.expect("the operation gives a node"))
    }

    /// Adds an entry unless `key` is present, and returns whether it did.
    pub(crate) fn add(&self, key: K, value: V) -> bool {
        self.0
            .run(|list| list.insert(key, value, IfPresent::Keep).ok())
            .is_some()
    }

    /// Removes the entry of `key`, and returns it.
    ///
    /// Lock-free. It takes effect at the compare-and-swap that marks the node's bottom link, and
    /// `None` as in [`get`](Self::get).
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(1, 'a')].into_iter().collect();
    /// assert_eq!(*map.remove(&1).unwrap().value(), 'a');
    /// assert!(map.remove(&1).is_none());
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Entry<'_, K, V, M>>
    where
        K: Borrow<Q>,
    {
        self.0
            .run(|list| list.remove(|other| other.borrow().cmp(key)))
            .map(Entry)
    }

    /// The entry with the smallest key.
    ///
    /// Lock-free. It takes effect at its last access to the head's bottom link.
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(2, 'b'), (1, 'a')].into_iter().collect();
    /// assert_eq!(*map.first().unwrap().key(), 1);
    /// ```
    pub fn first(&self) -> Option<Entry<'_, K, V, M>> {
        self.0.run(|list| list.first()).map(Entry)
    }

    /// Removes the entry with the smallest key, and returns it.
    ///
    /// Lock-free. It takes effect at the compare-and-swap, by any thread, that marks the node which
    /// it has claimed, and `None` as in [`first`](Self::first).
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(2, 'b'), (1, 'a')].into_iter().collect();
    /// assert_eq!(*map.pop_first().unwrap().key(), 1);
    /// assert_eq!(*map.pop_first().unwrap().key(), 2);
    /// ```
    pub fn pop_first(&self) -> Option<Entry<'_, K, V, M>> {
        self.0.run(|list| list.pop_first()).map(Entry)
    }

    /// Whether the map is empty. It takes effect as [`first`](Self::first) does.
    ///
    /// ```
    /// assert!(linpoint_structures::SkipMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.first().is_none()
    }

    /// The entries, in ascending order. [`Iter`] says what it sees of other threads' updates.
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = [(2, 'b'), (1, 'a')].into_iter().collect();
    /// assert_eq!(String::from_iter(map.iter().map(|entry| *entry.value())), "ab");
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, M> {
        Iter(Some(self.0.cursor()))
    }

    /// The entries whose keys are in `range`, in ascending order and with [`Iter`]'s guarantee. A
    /// range that ends before it starts is empty.
    ///
    /// ```
    /// let map: linpoint_structures::SkipMap<_, _> = (0..9).zip('a'..).collect();
    /// assert_eq!(String::from_iter(map.range(2..5).map(|entry| *entry.value())), "cde");
    /// ```
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(
        &self,
        range: R,
    ) -> impl FusedIterator<Item = Entry<'_, K, V, M>>
    where
        K: Borrow<Q>,
    {
        let mut walk = Some(self.0.cursor());
        let step = move || {
            let from_start = (range.start_bound(), Bound::Unbounded);
            let to_end = (Bound::Unbounded, range.end_bound());
            let too_small = |key: &K| !RangeBounds::<Q>::contains(&from_start, key.borrow());
            let held = walk.as_mut()?.step(|list| list.seek(too_small));
            let held =
                held.filter(|held| RangeBounds::<Q>::contains(&to_end, held.node().key().borrow()));
            walk.take_if(|_| held.is_none());
            held.map(Entry)
        };
        iter::from_fn(step).fuse()
    }
}

/// Walks through a [`SkipMap`] in ascending order, while other threads update it.
///
/// Each step is lock-free and linearizable: it gives the entry with the smallest key above the last,
/// as the map was at one instant of that call to `next`. So keys strictly ascend, and a key that is
/// present throughout is given once, however often it is replaced. The walk as a whole is no
/// snapshot: it sees updates ahead of it, and misses those behind it.
///
/// Like an [`Entry`], it pins an epoch, until it ends or is dropped.
pub struct Iter<'a, K, V, M: Mode = Native>(Option<Cursor<'a, K, V, M>>);

impl<'a, K: Ord, V, M: Mode> Iterator for Iter<'a, K, V, M> {
    type Item = Entry<'a, K, V, M>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let held = self.0.as_mut()?.step(|list| list.first());
        self.0.take_if(|_| held.is_none());
        held.map(Entry)
    }
}

impl<K: Ord, V, M: Mode> FusedIterator for Iter<'_, K, V, M> {}

impl<'a, K: Ord, V, M: Mode> IntoIterator for &'a SkipMap<K, V, M> {
    type Item = Entry<'a, K, V, M>;
    type IntoIter = Iter<'a, K, V, M>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K, V, M: Mode> SkipMap<K, V, M> {
    pub(crate) fn take_first(&mut self) -> Option<(K, V)> {
        self.0.take_first()
    }
}

impl<K, V, M: Mode> IntoIterator for SkipMap<K, V, M> {
    type Item = (K, V);
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}

impl<K, V, M: Mode> Iterator for IntoIter<SkipMap<K, V, M>> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.take_first()
    }
}

impl<K, V, M: Mode> Default for SkipMap<K, V, M> {
    fn default() -> Self {
        Self(SkipList::new())
    }
}

impl<K: Ord, V, M: Mode> Extend<(K, V)> for SkipMap<K, V, M> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Ord, V, M: Mode> FromIterator<(K, V)> for SkipMap<K, V, M> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        map.extend(entries);
        map
    }
}

impl<K, V, M: Mode> fmt::Debug for SkipMap<K, V, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SkipMap").finish_non_exhaustive()
    }
}

impl<K: fmt::Debug, V: fmt::Debug, M: Mode> fmt::Debug for Entry<'_, K, V, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entry")
            .field(self.key())
            .field(self.value())
            .finish()
    }
}

impl<K, V, M: Mode> fmt::Debug for Iter<'_, K, V, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
