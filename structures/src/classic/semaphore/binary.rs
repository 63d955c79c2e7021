//! The binary semaphore from which the other algorithms are built.

use crate::classic::variable::Variable;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicBool, Backoff, Mode};

/// A weak semaphore that is either open or closed: releasing an open one changes nothing.
#[derive(Debug)]
pub(crate) struct Binary<M: Mode> {
    open: AtomicBool<M>,
}

impl<M: Mode> Binary<M> {
    pub(crate) fn new(name: &'static str, open: bool) -> Self {
        let show = |open| if open == 0 { "closed" } else { "open" }.to_owned();
        let open = AtomicBool::new(open).named(name).shown_as(show);
        Self { open }
    }

    pub(crate) fn open(name: &'static str) -> Self {
        Self::new(name, true)
    }

    pub(crate) fn closed(name: &'static str) -> Self {
        Self::new(name, false)
    }

    /// `length` open ones.
    pub(crate) fn array(name: &'static str, length: usize) -> Box<[Self]> {
        let open = (0..length).map(|index| Self::open(name).open.indexed(name, index));
        open.map(|open| Self { open }).collect()
    }

    #[track_caller]
    pub(crate) fn acquire(&self) {
        let mut backoff = Backoff::<M>::new();
        while !self.open.swap(false, SeqCst) {
            backoff.wait();
        }
    }

    #[track_caller]
    pub(crate) fn release(&self) {
        self.open.set(true);
    }
}
