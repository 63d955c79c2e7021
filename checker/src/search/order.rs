//! The partial order of a part's operations, and positions in it.

use foldhash::HashMap;

use super::View;
use crate::part::{Member, NEVER, NONE, Part};

/// An operation's place in the order.
#[derive(Copy, Clone)]
pub(crate) struct Slot {
    pub(crate) call: u64,
    pub(crate) ret: u64,
    pub(crate) number: u32,
    pub(super) lane: u32,
    /// How many completed operations are called before it.
    rank: u32,
    /// The thread's next completed operation, if the clocks alone do not put it after this one.
    follower: u32,
}

/// Operations are indexed by return, and the pending ones come last, by call.
#[derive(Clone)]
pub(crate) struct Order {
    slots: Vec<Slot>,
    /// The completed operations, by call.
    by_call: Vec<u32>,
    /// A precedes B by the clocks if `A.ret + slack < B.call`.
    slack: u64,
    /// Whether program order may relate operations that the clocks do not.
    has_thread_order: bool,
    /// If so, by rank, the rank of the operation whose follower this one is, or [`NONE`].
    leaders: Vec<u32>,
}

/// A set of completed operations that holds the predecessors of each of its members.
///
/// Its size depends on how many operations overlap, not on the length of the history. The first
/// word counts the operations that are called by the earliest return outside the set. The other
/// words are those that can be added next, in ascending order. Equal sets have equal words.
#[derive(Clone, Default)]
pub(crate) struct Position(Vec<u32>);

impl Position {
    #[inline]
    pub(crate) fn words(&self) -> &[u32] {
        &self.0
    }

    #[inline]
    pub(crate) fn set(&mut self, words: &[u32]) {
        self.0.clear();
        self.0.extend_from_slice(words);
    }

    /// The completed operations that can come next, earliest return first.
    #[inline]
    pub(crate) fn eligible(&self) -> &[u32] {
        &self.0[1..]
    }

    #[inline]
    pub(crate) fn is_end(&self) -> bool {
        self.0.len() == 1
    }

    #[inline]
    fn called(&self) -> u32 {
        self.0[0]
    }

    #[inline]
    fn insert(&mut self, op: u32) {
        let mut at = self.0.len();
        self.0.push(op);
        while at > 1 && self.0[at - 1] > op {
            self.0[at] = self.0[at - 1];
            at -= 1;
        }
        self.0[at] = op;
    }
}

impl Order {
    /// What an order costs while it is built.
    pub(crate) const BYTES_PER_OPERATION: usize = 2 * size_of::<Slot>() + 20;

    pub(crate) fn new(part: &Part<'_>, view: View) -> Order {
        let slot = |member: Member<'_>| {
            let Member {
                call, ret, number, ..
            } = member;
            Slot {
                call,
                ret,
                number,
                lane: member.lane(),
                rank: 0,
                follower: NONE,
            }
        };
        let mut called: Vec<Slot> = part.iter().map(slot).collect();
        called.sort_by_key(|slot| slot.call);
        let slack = view.apply(&mut called);
        Order::from_called(
            called,
            slack,
            part.history.has_ties() || view != View::REAL_TIME,
        )
    }

    /// The order among some of the operations, and the index here of each of them.
    pub(crate) fn restrict(&self, keep: impl Fn(u32) -> bool) -> (Order, Vec<u32>) {
        let mut ops: Vec<u32> = (0..self.len()).filter(|&op| keep(op)).collect();
        let kept = ops.clone();
        // A pending operation shares its rank with the next completed one to be called.
        ops.sort_by_key(|&op| (self.slot(op).rank, op < self.completed()));
        let called = ops
            .iter()
            .map(|&op| Slot {
                follower: NONE,
                ..*self.slot(op)
            })
            .collect();
        (
            Order::from_called(called, self.slack, self.has_thread_order),
            kept,
        )
    }

    /// The same operations, ordered by the clocks alone.
    pub(crate) fn without_threads(&self) -> Order {
        let slots = self
            .slots
            .iter()
            .map(|&slot| Slot {
                lane: NONE,
                follower: NONE,
                ..slot
            })
            .collect();
        Order {
            slots,
            by_call: self.by_call.clone(),
            slack: self.slack,
            has_thread_order: false,
            leaders: Vec::new(),
        }
    }

    fn from_called(mut slots: Vec<Slot>, slack: u64, has_thread_order: bool) -> Order {
        let mut completed = 0;
        for slot in &mut slots {
            slot.rank = completed;
            completed += u32::from(slot.ret != NEVER);
        }
        slots.sort_by_key(|slot| slot.ret);
        let mut by_call = vec![0; completed as usize];
        for (op, slot) in (0..completed).zip(&slots) {
            by_call[slot.rank as usize] = op;
        }
        let mut order = Order {
            slots,
            by_call,
            slack,
            has_thread_order,
            leaders: Vec::new(),
        };
        if has_thread_order {
            order.link_followers();
        }
        order
    }

    /// Whether program order adds nothing, which makes this an interval order.
    #[inline]
    pub(crate) fn is_by_clocks_alone(&self) -> bool {
        !self.has_thread_order
    }

    fn link_followers(&mut self) {
        self.leaders = vec![NONE; self.by_call.len()];
        let mut last: HashMap<u32, u32> = HashMap::default();
        for &op in &self.by_call {
            let Slot {
                lane, call, rank, ..
            } = self.slots[op as usize];
            let Some(previous) = last.insert(lane, op) else {
                continue;
            };
            let previous = &mut self.slots[previous as usize];
            if previous.ret.saturating_add(self.slack) >= call {
                previous.follower = op;
                self.leaders[rank as usize] = previous.rank;
            }
        }
    }

    pub(crate) fn len(&self) -> u32 {
        self.slots.len() as u32
    }

    /// The number of completed operations, and so the index of the first pending one.
    #[inline]
    pub(crate) fn completed(&self) -> u32 {
        self.by_call.len() as u32
    }

    #[inline]
    pub(crate) fn slot(&self, op: u32) -> &Slot {
        &self.slots[op as usize]
    }

    /// The operations' numbers in the history.
    pub(crate) fn numbers(&self) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.slots.iter().map(|slot| slot.number)
    }

    /// The position before any operation.
    pub(crate) fn start(&self) -> Position {
        let mut position = Position(Vec::with_capacity(16));
        position.0.push(0);
        self.admit(&mut position);
        position
    }

    /// Moves past an eligible completed operation.
    #[inline]
    pub(crate) fn take(&self, position: &mut Position, op: u32) {
        let at = position.eligible().iter().position(|&other| other == op);
        position
            .0
            .remove(1 + at.expect("only an eligible operation is taken"));
        let follower = self.slot(op).follower;
        if follower != NONE && self.slot(follower).rank < position.called() {
            position.insert(follower);
        }
        self.admit(position);
    }

    /// Makes eligible what is called by the horizon, unless it has to wait for its own thread.
    #[inline]
    fn admit(&self, position: &mut Position) {
        let first = position.called();
        while let Some(&op) = self.by_call.get(position.called() as usize) {
            if self.slot(op).call > self.horizon(position) {
                break;
            }
            let leader = self
                .leaders
                .get(position.called() as usize)
                .copied()
                .unwrap_or(NONE);
            position.0[0] += 1;
            // A leader that has only just been called cannot have been taken.
            if leader == NONE || (leader < first && !self.waits_for_thread(position, op)) {
                position.insert(op);
            }
        }
    }

    /// The latest call that an eligible operation can have.
    #[inline]
    pub(crate) fn horizon(&self, position: &Position) -> u64 {
        (position.eligible().first()).map_or(NEVER, |&op| self.limit(op))
    }

    /// The latest call of an operation that can come before this one.
    #[inline]
    pub(crate) fn limit(&self, op: u32) -> u64 {
        self.slot(op).ret.saturating_add(self.slack)
    }

    /// Whether an earlier operation of its thread is still to be taken.
    #[inline]
    pub(crate) fn waits_for_thread(&self, position: &Position, op: u32) -> bool {
        self.has_thread_order
            && (position.eligible().iter()).any(|&other| self.is_earlier_in_thread(other, op))
    }

    #[inline]
    fn is_earlier_in_thread(&self, first: u32, second: u32) -> bool {
        let (first, second) = (self.slot(first), self.slot(second));
        first.lane == second.lane
            && first.lane != NONE
            && first.rank < second.rank
            && first.ret != NEVER
    }

    #[inline]
    pub(crate) fn precedes(&self, first: u32, second: u32) -> bool {
        self.limit(first) < self.slot(second).call || self.is_earlier_in_thread(first, second)
    }

    /// Whether a completed operation has been taken.
    pub(crate) fn is_taken(&self, position: &Position, op: u32) -> bool {
        self.slot(op).rank < position.called()
            && !position.eligible().contains(&op)
            && !self.waits_for_thread(position, op)
    }

    /// The completed operations that are still to be taken: those called by the horizon in any
    /// order, and then the rest by call.
    pub(crate) fn remaining<'a>(
        &'a self,
        position: &'a Position,
    ) -> impl Iterator<Item = u32> + 'a {
        let follower = |&op: &u32| {
            let follower = self.slot(op).follower;
            (follower != NONE && self.slot(follower).rank < position.called()).then_some(follower)
        };
        (position.eligible().iter())
            .flat_map(move |&op| std::iter::successors(Some(op), follower))
            .chain(self.by_call[position.called() as usize..].iter().copied())
    }
}
