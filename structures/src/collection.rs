//! What the collections have in common: their standard traits, and dropping what they hold.

/// Moves the values out of a collection: in the order of `pop`, or ascending for a sorted one.
///
/// # Examples
///
/// ```
/// use linpoint_structures::TreiberStack;
///
/// let stack: TreiberStack<_> = (1..=3).collect();
/// assert_eq!(Vec::from_iter(stack), [3, 2, 1]);
/// ```
#[derive(Debug)]
pub struct IntoIter<C>(pub(crate) C);

/// Implements the traits of a collection that only ever moves its values, and has a `pop`.
macro_rules! moves_values {
    ($name:ident) => {
        // SAFETY: the collection owns its values, and sending it sends them.
        unsafe impl<T: Send, M: Mode> Send for $name<T, M> {}
        // SAFETY: a shared collection moves each value from one thread to one other, and never
        // lends it.
        unsafe impl<T: Send, M: Mode> Sync for $name<T, M> {}

        // No operation runs `T`'s code. Pinning can run another crate's deferred function, but it
        // comes before any change.
        impl<T, M: Mode> std::panic::UnwindSafe for $name<T, M> {}
        impl<T, M: Mode> std::panic::RefUnwindSafe for $name<T, M> {}

        $crate::collection::drains!($name, pop);
    };
}

/// Implements `IntoIterator` by calling `$next`, and a `Debug` that shows no values, since another
/// thread could remove them meanwhile.
macro_rules! drains {
    ($name:ident, $($next:ident).+) => {
        impl<T, M: Mode> IntoIterator for $name<T, M> {
            type Item = T;
            type IntoIter = $crate::IntoIter<Self>;

            fn into_iter(self) -> Self::IntoIter {
                $crate::IntoIter(self)
            }
        }

        impl<T, M: Mode> Iterator for $crate::IntoIter<$name<T, M>> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.$($next).+()
            }
        }

        impl<T, M: Mode> std::fmt::Debug for $name<T, M> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// Implements `Extend` and `FromIterator` for an unbounded collection, by calling `$add`.
macro_rules! grows {
    ($name:ident, $add:ident $(, $bound:path)?) => {
        impl<T $(: $bound)?, M: Mode> Extend<T> for $name<T, M> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                for value in values {
                    self.$add(value);
                }
            }
        }

        impl<T $(: $bound)?, M: Mode> FromIterator<T> for $name<T, M> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut collection = Self::default();
                collection.extend(values);
                collection
            }
        }
    };
}

/// Implements `FromIterator` for a bounded collection.
macro_rules! collects_to_fit {
    ($name:ident) => {
        /// The capacity is the number of values, or 1 if there are none.
        impl<T, M: Mode> FromIterator<T> for $name<T, M> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let values = Vec::from_iter(values);
                let collection = Self::in_mode(values.len().max(1));
                for value in values {
                    assert!(collection.push(value).is_ok(), "there is room for all");
                }
                collection
            }
        }
    };
}

pub(crate) use {collects_to_fit, drains, grows, moves_values};

/// Drops all that `values` yields. As in std's collections, the rest are still dropped if one
/// value's `Drop` panics, and a second panic aborts.
pub(crate) fn drop_all(values: impl Iterator) {
    struct Rest<I: Iterator>(I);

    impl<I: Iterator> Drop for Rest<I> {
        fn drop(&mut self) {
            self.0.by_ref().for_each(drop);
        }
    }

    Rest(values.fuse()).0.by_ref().for_each(drop);
}

/// Refuses a bounded collection that could hold nothing.
#[track_caller]
pub(crate) fn check_capacity(capacity: usize) {
    assert!(capacity > 0, "the capacity must be at least 1");
}
