//! The weak, or busy-waiting, semaphore.

use super::Semaphore;
use crate::classic::variable::Variable;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicUsize, Backoff, Mode, Native};

/// A counter that waiters keep trying to decrement. Anybody can take a released permit, even the
/// thread that released it.
#[derive(Debug)]
pub struct Weak<M: Mode = Native> {
    permits: AtomicUsize<M>,
}

impl<M: Mode> Semaphore for Weak<M> {
    fn with_permits(name: &'static str, permits: usize) -> Self {
        let permits = AtomicUsize::new(permits).named(name);
        Self { permits }
    }

    #[track_caller]
    fn acquire(&self) {
        let (permits, mut backoff) = (&self.permits, Backoff::<M>::new());
        loop {
            match permits.get() {
                0 => backoff.wait(),
                n if permits.compare_exchange(n, n - 1, SeqCst, SeqCst).is_ok() => return,
                _ => {}
            }
        }
    }

    #[track_caller]
    fn release(&self) {
        self.permits.fetch_add(1, SeqCst);
    }
}
