//! The two ends of a channel, for roles to take.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A structure that comes as two ends, such as a producer and a consumer, from which each
/// [role](crate::Subject::role) takes or clones its own.
///
/// ```
/// # use linpoint_harness::{Ends, Subject};
/// Subject::new("queue", |_| Ends::from(std::sync::mpsc::channel()))
///     .role(1.., |ends, _| ends.clone_first())
///     .enqueue(|sender, value| sender.send(value).unwrap())
///     .role(1..=1, |ends, _| ends.take_second())
///     .dequeue(|receiver| receiver.try_recv().ok());
/// ```
#[derive(Debug)]
pub struct Ends<A, B>(Mutex<(Option<A>, Option<B>)>);

const TAKEN: &str = "this end is already taken: a role that takes an end must have one thread";

impl<A, B> From<(A, B)> for Ends<A, B> {
    fn from((first, second): (A, B)) -> Self {
        Self(Mutex::new((Some(first), Some(second))))
    }
}

impl<A, B> Ends<A, B> {
    fn ends(&self) -> MutexGuard<'_, (Option<A>, Option<B>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first end. Panics if it has been taken.
    pub fn take_first(&self) -> A {
        self.ends().0.take().expect(TAKEN)
    }

    /// The second end. Panics if it has been taken.
    pub fn take_second(&self) -> B {
        self.ends().1.take().expect(TAKEN)
    }

    /// A clone of the first end. Panics if it has been taken.
    pub fn clone_first(&self) -> A
    where
        A: Clone,
    {
        self.ends().0.clone().expect(TAKEN)
    }

    /// A clone of the second end. Panics if it has been taken.
    pub fn clone_second(&self) -> B
    where
        B: Clone,
    {
        self.ends().1.clone().expect(TAKEN)
    }
}
