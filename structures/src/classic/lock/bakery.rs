//! Lamport's bakery (1974).

use super::{Lock, rivals};
use crate::classic::variable::{Variable, array};
use crate::sync::{AtomicBool, AtomicU64, Mark, Mode, Native, spin_until};

/// Each thread draws a ticket, and the lowest goes first. First come, first served: nobody who
/// starts after a thread has its ticket enters before it.
#[derive(Debug)]
pub struct Bakery<M: Mode = Native> {
    /// Whether a thread is in the doorway, drawing its ticket.
    drawing: Box<[AtomicBool<M>]>,
    /// 0 for a thread that does not want the lock. Two threads can draw the same ticket.
    ticket: Box<[AtomicU64<M>]>,
}

impl<M: Mode> Bakery<M> {
    fn draw(&self, me: usize) -> u64 {
        let seen = rivals(me, self.ticket.len()).map(|rival| self.ticket[rival].get());
        let mine = 1 + seen.max().unwrap_or(0);
        self.ticket[me].set(mine);
        mine
    }

    fn wait_behind(&self, rival: usize, me: usize, mine: u64) {
        spin_until::<M>(|| {
            let theirs = self.ticket[rival].get();
            theirs == 0 || (mine, me) < (theirs, rival)
        });
    }
}

impl<M: Mode> Lock for Bakery<M> {
    fn for_threads(threads: usize) -> Self {
        let (drawing, ticket) = (array("drawing", threads), array("ticket", threads));
        Self { drawing, ticket }
    }

    fn lock(&self, me: usize) {
        self.drawing[me].set(true);
        let mine = self.draw(me);
        self.drawing[me].set(false);
        M::mark(Mark::Doorway);
        for rival in rivals(me, self.ticket.len()) {
            spin_until::<M>(|| !self.drawing[rival].get());
            self.wait_behind(rival, me, mine);
        }
    }

    fn unlock(&self, me: usize) {
        self.ticket[me].set(0);
    }
}

/// The bakery without its `drawing` flags.
///
/// **The bug.** Two threads compute the same ticket. The one with the higher number stores its
/// own, sees 0 for the other, and enters. The other then stores its ticket, wins the tie, and
/// enters too.
///
/// **The cure.** Wait for a rival to finish drawing before looking at its ticket.
#[derive(Debug)]
pub struct BakeryWithoutDrawing<M: Mode = Native>(Bakery<M>);

impl<M: Mode> Lock for BakeryWithoutDrawing<M> {
    twin_of!(Bakery<M>);

    fn lock(&self, me: usize) {
        let mine = self.0.draw(me);
        for rival in rivals(me, self.0.ticket.len()) {
            self.0.wait_behind(rival, me, mine);
        }
    }
}
