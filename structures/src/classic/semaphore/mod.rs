//! Semaphores, which differ in whom a release lets through.

pub(super) mod barz;
pub(super) mod binary;
pub(super) mod buffered;
pub(super) mod strong;
pub(super) mod weak;

/// A counting semaphore. A trace gives its steps the line of the algorithm that uses it.
pub trait Semaphore: Send + Sync {
    /// A semaphore with this many permits, which traces call `name`.
    fn with_permits(name: &'static str, permits: usize) -> Self
    where
        Self: Sized;

    /// Dijkstra's P: waits for a permit, and takes it.
    fn acquire(&self);

    /// Dijkstra's V: gives a permit.
    fn release(&self);
}
