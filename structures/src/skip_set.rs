//! A lock-free sorted set, and what it lends.

use std::borrow::Borrow;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Deref, RangeBounds};

use crate::collection::{drains, grows};
use crate::skip_map::{self, SkipMap};
use crate::sync::{Mode, Native};

/// A lock-free sorted set: a [`SkipMap`] with no values, and with all its guarantees.
///
/// # Examples
///
/// ```
/// use linpoint_structures::SkipSet;
///
/// let set = SkipSet::new();
/// assert!(set.insert("b".to_owned()));
/// assert!(set.contains("b"));
/// assert!(set.remove("b"));
/// ```
pub struct SkipSet<T, M: Mode = Native>(SkipMap<T, (), M>);

/// A key, which stays readable even if it is removed. It pins an epoch, as a map's
/// [`Entry`](skip_map::Entry) does.
pub struct Entry<'a, T, M: Mode = Native>(skip_map::Entry<'a, T, (), M>);

impl<T, M: Mode> Deref for Entry<'_, T, M> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.key()
    }
}

impl<T> SkipSet<T> {
    /// An empty set.
    ///
    /// ```
    /// assert!(linpoint_structures::SkipSet::<u8>::new().is_empty());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }
}

impl<T: Ord, M: Mode> SkipSet<T, M> {
    /// Adds `key`, and returns whether it was absent. It takes effect as
    /// [`SkipMap::get_or_insert`] does.
    ///
    /// ```
    /// let set = linpoint_structures::SkipSet::new();
    /// assert_eq!([set.insert(1), set.insert(1)], [true, false]);
    /// ```
    pub fn insert(&self, key: T) -> bool {
        self.0.add(key, ())
    }

    /// Removes `key`, and returns whether it was present. It takes effect as [`SkipMap::remove`]
    /// does.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = [1].into_iter().collect();
    /// assert_eq!([set.remove(&1), set.remove(&1)], [true, false]);
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.remove(key).is_some()
    }

    /// Whether `key` is present. It takes effect as [`SkipMap::get`] does.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = [1].into_iter().collect();
    /// assert_eq!([set.contains(&1), set.contains(&2)], [true, false]);
    /// ```
    #[inline]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.contains_key(key)
    }

    /// The set's own key that equals `key`. It takes effect as [`SkipMap::get`] does.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = ["a".to_owned()].into_iter().collect();
    /// assert_eq!(*set.get("a").unwrap(), "a");
    /// ```
    #[inline]
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Entry<'_, T, M>>
    where
        T: Borrow<Q>,
    {
        self.0.get(key).map(Entry)
    }

    /// The smallest key. It takes effect as [`SkipMap::first`] does.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = [2, 1].into_iter().collect();
    /// assert_eq!(*set.first().unwrap(), 1);
    /// ```
    pub fn first(&self) -> Option<Entry<'_, T, M>> {
        self.0.first().map(Entry)
    }

    /// Removes the smallest key, and returns it. It takes effect as [`SkipMap::pop_first`] does.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = [2, 1].into_iter().collect();
    /// assert_eq!([*set.pop_first().unwrap(), *set.pop_first().unwrap()], [1, 2]);
    /// ```
    pub fn pop_first(&self) -> Option<Entry<'_, T, M>> {
        self.0.pop_first().map(Entry)
    }

    /// Whether the set is empty. It takes effect as [`SkipMap::first`] does.
    ///
    /// ```
    /// assert!(linpoint_structures::SkipSet::<u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The keys, in ascending order and with [`skip_map::Iter`]'s guarantee.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = "cab".chars().collect();
    /// assert_eq!(String::from_iter(set.iter().map(|key| *key)), "abc");
    /// ```
    pub fn iter(&self) -> Iter<'_, T, M> {
        Iter(self.0.iter())
    }

    /// The keys in `range`, as [`SkipMap::range`] gives them.
    ///
    /// ```
    /// let set: linpoint_structures::SkipSet<_> = (0..9).collect();
    /// assert_eq!(Vec::from_iter(set.range(7..).map(|key| *key)), [7, 8]);
    /// ```
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(
        &self,
        range: R,
    ) -> impl FusedIterator<Item = Entry<'_, T, M>>
    where
        T: Borrow<Q>,
    {
        self.0.range(range).map(Entry)
    }
}

impl<T, M: Mode> SkipSet<T, M> {
    fn take_first(&mut self) -> Option<T> {
        self.0.take_first().map(|(key, ())| key)
    }
}

/// Walks through a [`SkipSet`] in ascending order, with [`skip_map::Iter`]'s guarantee.
pub struct Iter<'a, T, M: Mode = Native>(skip_map::Iter<'a, T, (), M>);

impl<'a, T: Ord, M: Mode> Iterator for Iter<'a, T, M> {
    type Item = Entry<'a, T, M>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Entry)
    }
}

impl<T: Ord, M: Mode> FusedIterator for Iter<'_, T, M> {}

impl<'a, T: Ord, M: Mode> IntoIterator for &'a SkipSet<T, M> {
    type Item = Entry<'a, T, M>;
    type IntoIter = Iter<'a, T, M>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T, M: Mode> Default for SkipSet<T, M> {
    fn default() -> Self {
        Self(SkipMap::default())
    }
}

impl<T: fmt::Debug, M: Mode> fmt::Debug for Entry<'_, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Entry").field(&**self).finish()
    }
}

impl<T, M: Mode> fmt::Debug for Iter<'_, T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

drains!(SkipSet, take_first);
grows!(SkipSet, insert, Ord);
