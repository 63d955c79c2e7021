//! The buffered, or blocked-set, semaphore.

use super::Semaphore;
use crate::classic::variable::Variable;
use crate::sync::Ordering::SeqCst;
use crate::sync::{AtomicU64, Backoff, Mode, Native};

/// Hands each released permit straight to one of the waiters, chosen at random, so that no
/// newcomer can take it. A counter with a condition variable does not do that, and is only weak.
///
/// A thread takes a permit or joins the waiters in its very first step, by drawing a ticket. The
/// bounds of Udding's and Morris's locks rest on that.
#[derive(Debug)]
pub struct Buffered<M: Mode = Native> {
    /// The next ticket to draw. The waiters are the tickets below it that are not granted.
    tickets: AtomicU64<M>,
    /// A [`Granted`].
    granted: AtomicU64<M>,
}

impl<M: Mode> Semaphore for Buffered<M> {
    fn with_permits(name: &'static str, permits: usize) -> Self {
        let granted = AtomicU64::new((permits as u64) << WINDOW).named("granted");
        Self {
            tickets: AtomicU64::new(0)
                .named(name)
                .shown_as(|n| format!("ticket {n}")),
            granted: granted.shown_as(|bits| Granted(bits).describe()),
        }
    }

    #[track_caller]
    fn acquire(&self) {
        let mut backoff = Backoff::<M>::new();
        let ticket = self.tickets.fetch_add(1, SeqCst);
        while !Granted(self.granted.get()).has(ticket) {
            backoff.wait();
        }
    }

    #[track_caller]
    fn release(&self) {
        loop {
            let old = Granted(self.granted.get());
            let drawn = self.tickets.get();
            let waiters = || old.window().filter(|&t| t < drawn && !old.has(t));
            let choice = M::random(waiters().count().max(1));
            // With nobody waiting, the permit goes to the next ticket to be drawn.
            let new = old.with(waiters().nth(choice).unwrap_or(old.first()));
            if self
                .granted
                .compare_exchange(old.0, new.0, SeqCst, SeqCst)
                .is_ok()
            {
                return;
            }
        }
    }
}

/// How far out of order tickets can be granted.
const WINDOW: u64 = 16;

/// A set of tickets in one word: the first that is missing, and a bit for each in the window that
/// starts there.
#[derive(Clone, Copy)]
struct Granted(u64);

impl Granted {
    fn first(self) -> u64 {
        self.0 >> WINDOW
    }

    fn window(self) -> std::ops::Range<u64> {
        self.first()..self.first() + WINDOW
    }

    fn has(self, ticket: u64) -> bool {
        let offset = ticket.checked_sub(self.first());
        offset.is_none_or(|offset| offset < WINDOW && self.0 >> offset & 1 == 1)
    }

    fn with(self, ticket: u64) -> Self {
        let bits = (self.0 % (1 << WINDOW)) | (1 << (ticket - self.first()));
        let passed = u64::from(bits.trailing_ones());
        Self(((self.first() + passed) << WINDOW) | (bits >> passed))
    }

    fn describe(self) -> String {
        let early = self.window().filter(|&ticket| self.has(ticket));
        early.fold(format!("below {}", self.first()), |text, t| {
            format!("{text} and {t}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tickets_granted_out_of_order_are_remembered() {
        let early = Granted(3 << WINDOW).with(4).with(18);
        assert_eq!(early.describe(), "below 3 and 4 and 18");
        assert!(early.has(2) && !early.has(3) && !early.has(19));
        assert_eq!(early.with(3).describe(), "below 5 and 18");
    }
}
