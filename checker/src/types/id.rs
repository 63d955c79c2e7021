//! A type for each kind of 32-bit index, so that one kind cannot be used for another.
//!
//! [`id!`] declares a kind, [`IdVec`] is a vector that only that kind indexes, and [`Maybe`] is an
//! optional one. All compile to the same code as a bare `u32`.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Index, IndexMut, Range};

/// What can be kept as one word of an interned key.
pub(crate) trait Word: Copy {
    fn word(self) -> u32;
    fn from_word(word: u32) -> Self;
}

/// Declares a kind of index.
macro_rules! id {
    ($($(#[$attribute:meta])* $visibility:vis struct $name:ident;)*) => {$(
        #[derive(Copy, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $(#[$attribute])*
        $visibility struct $name(u32);

        #[allow(dead_code, reason = "not every kind needs every conversion")]
        impl $name {
            #[inline]
            $visibility const fn new(index: usize) -> Self {
                debug_assert!(index < u32::MAX as usize);
                Self(index as u32)
            }

            #[inline]
            $visibility const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl $crate::types::id::Word for $name {
            #[inline]
            fn word(self) -> u32 {
                self.0
            }

            #[inline]
            fn from_word(word: u32) -> Self {
                Self(word)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}
pub(crate) use id;

impl Word for () {
    fn word(self) -> u32 {
        0
    }

    fn from_word(_: u32) {}
}

/// The ids with these indices.
#[inline]
pub(crate) fn id_range<I: Word>(
    indices: Range<usize>,
) -> impl ExactSizeIterator<Item = I> + DoubleEndedIterator + Clone {
    (indices.start as u32..indices.end as u32).map(I::from_word)
}

/// An `Option<I>` in four bytes, for tables with an entry for each operation or state.
/// Unlike `None`, an absent id sorts last.
#[derive(Copy, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Maybe<I>(u32, PhantomData<I>);

impl<I: Word> Maybe<I> {
    pub(crate) const ABSENT: Self = Maybe(u32::MAX, PhantomData);

    #[inline]
    pub(crate) fn get(self) -> Option<I> {
        self.is_some().then(|| I::from_word(self.0))
    }

    #[inline]
    pub(crate) fn is_some(self) -> bool {
        self.0 != Self::ABSENT.0
    }

    #[inline]
    pub(crate) fn is_none(self) -> bool {
        !self.is_some()
    }

    #[inline]
    pub(crate) fn is(self, id: I) -> bool {
        self.0 == id.word()
    }

    #[inline]
    #[track_caller]
    pub(crate) fn expect(self, reason: &str) -> I {
        self.get().expect(reason)
    }
}

impl<I: Word> Default for Maybe<I> {
    fn default() -> Self {
        Self::ABSENT
    }
}

impl<I: Word> From<I> for Maybe<I> {
    #[inline]
    fn from(id: I) -> Self {
        debug_assert_ne!(id.word(), Self::ABSENT.0);
        Maybe(id.word(), PhantomData)
    }
}

impl<I: Word> From<Option<I>> for Maybe<I> {
    #[inline]
    fn from(id: Option<I>) -> Self {
        id.map_or(Self::ABSENT, Self::from)
    }
}

impl<I: Word> Word for Maybe<I> {
    #[inline]
    fn word(self) -> u32 {
        self.0
    }

    #[inline]
    fn from_word(word: u32) -> Self {
        Maybe(word, PhantomData)
    }
}

/// A vector of `T` that is indexed by `I`.
#[derive(Clone)]
pub(crate) struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I: Word, T> IdVec<I, T> {
    /// The id that the next item will get.
    #[inline]
    pub(crate) fn next_id(&self) -> I {
        I::from_word(self.0.len() as u32)
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) -> I {
        let id = self.next_id();
        self.0.push(item);
        id
    }

    pub(crate) fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// `None` for an id that is absent or past the end. One bounds check tells both.
    #[inline]
    pub(crate) fn get(&self, id: impl Into<Maybe<I>>) -> Option<&T> {
        self.0.get(id.into().0 as usize)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: impl Into<Maybe<I>>) -> Option<&mut T> {
        self.0.get_mut(id.into().0 as usize)
    }

    #[inline]
    pub(crate) fn ids(&self) -> impl ExactSizeIterator<Item = I> + Clone + use<I, T> {
        id_range(0..self.0.len())
    }

    #[inline]
    pub(crate) fn with_ids(&self) -> impl Iterator<Item = (I, &T)> {
        self.ids().zip(&self.0)
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T> From<Vec<T>> for IdVec<I, T> {
    fn from(items: Vec<T>) -> Self {
        IdVec(items, PhantomData)
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<I: Word, T> Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.0[id.word() as usize]
    }
}

impl<I: Word, T> IndexMut<I> for IdVec<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.word() as usize]
    }
}

impl<I, T> Deref for IdVec<I, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<I, T> DerefMut for IdVec<I, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
