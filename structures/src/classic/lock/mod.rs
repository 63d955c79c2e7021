//! Mutual exclusion.

/// All of [`Lock`] but `lock`, for a newtype of a lock that differs from it only there.
macro_rules! twin_of {
    ($original:ty) => {
        fn most_threads() -> usize {
            <$original>::most_threads()
        }

        fn for_threads(threads: usize) -> Self {
            Self(<$original>::for_threads(threads))
        }

        fn unlock(&self, me: usize) {
            self.0.unlock(me);
        }
    };
}

pub(super) mod bakery;
pub(super) mod dekker;
pub(super) mod fast;
pub(super) mod filter;
pub(super) mod morris;
pub(super) mod one_bit;
pub(super) mod peterson;
pub(super) mod test_and_set;
pub(super) mod tournament;
pub(super) mod udding;

/// A lock for a fixed set of threads. `lock` takes effect at its last shared access, and `unlock`
/// at the first that lets a rival in.
pub trait Lock: Send + Sync {
    /// The most threads that the algorithm serves.
    fn most_threads() -> usize
    where
        Self: Sized,
    {
        usize::MAX
    }

    /// A free lock for the threads `0..threads`.
    ///
    /// # Panics
    ///
    /// If that is more than [`most_threads`](Lock::most_threads).
    fn for_threads(threads: usize) -> Self
    where
        Self: Sized;

    /// Waits until thread `me` holds the lock.
    fn lock(&self, me: usize);

    /// Gives up the lock, which thread `me` holds.
    fn unlock(&self, me: usize);
}

#[track_caller]
fn only_two(threads: usize) {
    assert!(threads <= 2, "this lock serves 2 threads, not {threads}");
}

/// Everybody but `me`.
fn rivals(me: usize, threads: usize) -> impl Iterator<Item = usize> {
    (0..threads).filter(move |&rival| rival != me)
}
