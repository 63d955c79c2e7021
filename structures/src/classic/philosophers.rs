//! Dijkstra's dining philosophers.

use super::semaphore::binary::Binary;
use crate::sync::{Mode, Native};

/// A round table with a fork between each two seats. Seat i needs the forks i and i + 1.
pub trait Table: Send + Sync {
    /// A table with all forks down.
    ///
    /// # Panics
    ///
    /// If there are fewer than 2 seats.
    fn with_seats(seats: usize) -> Self
    where
        Self: Sized;

    /// Waits until the philosopher at `seat` holds both forks.
    fn pick_up(&self, seat: usize);

    /// Puts both down.
    fn put_down(&self, seat: usize);
}

/// Everybody takes the fork with the lower number first, so there is no cycle of waiting.
#[derive(Debug)]
pub struct Philosophers<M: Mode = Native> {
    forks: Box<[Binary<M>]>,
}

impl<M: Mode> Philosophers<M> {
    fn beside(&self, seat: usize) -> (usize, usize) {
        (seat, (seat + 1) % self.forks.len())
    }
}

impl<M: Mode> Table for Philosophers<M> {
    fn with_seats(seats: usize) -> Self {
        assert!(seats >= 2, "a philosopher needs two forks");
        let forks = Binary::array("fork", seats);
        Self { forks }
    }

    fn pick_up(&self, seat: usize) {
        let (left, right) = self.beside(seat);
        self.forks[left.min(right)].acquire();
        self.forks[left.max(right)].acquire();
    }

    fn put_down(&self, seat: usize) {
        let (left, right) = self.beside(seat);
        self.forks[left].release();
        self.forks[right].release();
    }
}

/// Everybody takes the left fork first.
///
/// **The bug.** If all do so at once, each waits for ever for the neighbour's.
///
/// **The cure.** Take the forks in one global order.
#[derive(Debug)]
pub struct LeftFirstPhilosophers<M: Mode = Native>(Philosophers<M>);

impl<M: Mode> Table for LeftFirstPhilosophers<M> {
    fn with_seats(seats: usize) -> Self {
        Self(Philosophers::with_seats(seats))
    }

    fn pick_up(&self, seat: usize) {
        let (left, right) = self.0.beside(seat);
        self.0.forks[left].acquire();
        self.0.forks[right].acquire();
    }

    fn put_down(&self, seat: usize) {
        self.0.put_down(seat);
    }
}
