//! The two ends of a channel, for roles to take.

use std::ops::RangeBounds;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Subject;
use super::definition::End;

/// A structure that comes as two ends, such as a producer and a consumer, from which each
/// [role](crate::Subject::role) takes or clones its own.
///
/// ```
/// # use linpoint_harness::{Ends, Subject};
/// Subject::new("channel", |_| Ends::from(std::sync::mpsc::channel()))
///     .senders(1..)
///     .send(|sender, value| sender.send(value))
///     .receiver()
///     .recv(|receiver| receiver.recv().ok())
///     .try_recv(|receiver| receiver.try_recv().ok());
/// ```
#[derive(Debug)]
pub struct Ends<A, B>(Mutex<(Shared<A>, Shared<B>)>);

#[derive(Debug)]
struct Shared<E> {
    end: Option<E>,
    /// How many threads have had their share of it.
    shares: usize,
}

impl<E> Shared<E> {
    fn new(end: E) -> Self {
        let (end, shares) = (Some(end), 0);
        Self { end, shares }
    }

    /// A clone, or for the last of the `holders` the end itself, so that none is left over.
    fn share(&mut self, holders: usize) -> E
    where
        E: Clone,
    {
        self.shares += 1;
        let is_last = self.shares == holders;
        let end = self.end.take_if(|_| is_last).or_else(|| self.end.clone());
        end.expect(TAKEN)
    }
}

const TAKEN: &str = "this end is already taken: a role that takes an end must have one thread";

impl<A, B> From<(A, B)> for Ends<A, B> {
    fn from((first, second): (A, B)) -> Self {
        Self(Mutex::new((Shared::new(first), Shared::new(second))))
    }
}

impl<A, B> Ends<A, B> {
    fn ends(&self) -> MutexGuard<'_, (Shared<A>, Shared<B>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first end. Panics if it has been taken.
    pub fn take_first(&self) -> A {
        self.ends().0.end.take().expect(TAKEN)
    }

    /// The second end. Panics if it has been taken.
    pub fn take_second(&self) -> B {
        self.ends().1.end.take().expect(TAKEN)
    }

    /// A clone of the first end. Panics if it has been taken.
    pub fn clone_first(&self) -> A
    where
        A: Clone,
    {
        self.ends().0.end.clone().expect(TAKEN)
    }

    /// A clone of the second end. Panics if it has been taken.
    pub fn clone_second(&self) -> B
    where
        B: Clone,
    {
        self.ends().1.end.clone().expect(TAKEN)
    }
}

/// The roles of a channel. Under the model `channel`, their threads sometimes end by dropping what
/// they hold, and the other side must then see the disconnection.
impl<A: Send + 'static, B: Send + 'static, H, S> Subject<Ends<A, B>, H, S> {
    /// Starts a [role](Self::role) whose threads each hold a clone of the first end.
    #[must_use]
    pub fn senders(self, threads: impl RangeBounds<usize>) -> Subject<Ends<A, B>, A, S>
    where
        A: Clone,
    {
        self.role_with_end(threads, Some(End::Sender), |ends, _, holders| {
            ends.ends().0.share(holders)
        })
    }

    /// Starts a role of one thread, which holds the first end.
    #[must_use]
    pub fn sender(self) -> Subject<Ends<A, B>, A, S> {
        self.role_with_end(1..=1, Some(End::Sender), |ends, _, _| ends.take_first())
    }

    /// Starts a role whose threads each hold a clone of the second end.
    #[must_use]
    pub fn receivers(self, threads: impl RangeBounds<usize>) -> Subject<Ends<A, B>, B, S>
    where
        B: Clone,
    {
        self.role_with_end(threads, Some(End::Receiver), |ends, _, holders| {
            ends.ends().1.share(holders)
        })
    }

    /// Starts a role of one thread, which holds the second end.
    #[must_use]
    pub fn receiver(self) -> Subject<Ends<A, B>, B, S> {
        self.role_with_end(1..=1, Some(End::Receiver), |ends, _, _| ends.take_second())
    }
}
