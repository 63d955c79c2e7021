//! For a queue with repeated values: finds which enqueue each dequeue and peek saw.
//!
//! It orders only the operations at the front, and picks an enqueue when one of them needs it: any
//! with the right value that no unpicked enqueue precedes. Its state is then a position among the
//! enqueues and one among the others, whatever the length of the queue. It leaves out the capacity
//! and some of the program order between the two ends, so a failure is real, and a matching may
//! not be.

use foldhash::HashMap;

use super::agenda::Agenda;
use super::board::{Board, Kind, Move};
use crate::budget::{Footprint, Meter, Stop};
use crate::part::{NEVER, NONE};
use crate::search::{Order, Pending, Position, Slices};

/// An operation's index at its end, and its place among the pending ones or [`NONE`].
type Candidate = (u32, u32);

/// The operations at one end of the queue.
struct End {
    order: Order,
    /// Each one's index on the board.
    ops: Vec<u32>,
    pending: Pending,
    position: Position,
}

impl End {
    fn new(board: &Board, belongs: impl Fn(Move) -> bool) -> End {
        let (order, ops) = board.order.restrict(|op| belongs(board.get(op)));
        // With ties, one of two equal enqueues may be held back by its own thread at the other end.
        let class = |index: u32| match board.get(ops[index as usize]) {
            Move {
                kind: Kind::Insert, ..
            } if !order.is_by_clocks_alone() => index,
            step => step.value,
        };
        let pending = (order.completed()..order.len()).map(|index| (index, class(index).into()));
        End {
            pending: Pending::new(pending),
            position: order.start(),
            order,
            ops,
        }
    }

    /// The operations that can come next at this end and are called by `horizon`. Of equal ones,
    /// the one that returns soonest is the best to use up, if it is called by `harmless`.
    fn candidates(&self, board: &Board, used: u32, horizon: u64, harmless: u64) -> Vec<Candidate> {
        let (mut found, mut candidate) = (Vec::<Candidate>::new(), 0);
        let step = |index: u32| board.get(self.ops[index as usize]);
        while let Some((index, place)) =
            self.pending
                .candidate(&self.order, &self.position, used, &mut candidate)
        {
            candidate += 1;

            let has_sooner_twin = self.order.is_by_clocks_alone()
                && found.iter().any(|&(other, _)| {
                    step(other) == step(index) && self.order.slot(other).call <= harmless
                });
            if self.order.slot(index).call <= horizon && !has_sooner_twin {
                found.push((index, place));
            }
        }
        found
    }

    /// Whether an operation that is still to come at this end precedes one at the other.
    fn holds_back(&self, board: &Board, op: u32) -> bool {
        (self.position.eligible().iter())
            .any(|&index| board.order.precedes(self.ops[index as usize], op))
    }

    fn take(&mut self, used: &mut u32, (index, place): Candidate) -> Result<(), Stop> {
        match place {
            NONE => self.order.take(&mut self.position, index),
            _ => *used = self.pending.with(*used, place)?,
        }
        Ok(())
    }
}

#[derive(Copy, Clone)]
struct Node {
    /// The enqueue, on the board, of a value that a peek has seen and that is still at the front.
    head: u32,
    used: [u32; 2],
    /// The latest call at the front so far. It follows from the operations taken.
    now: u64,
    /// The last entry of the trail.
    trail: u32,
}

/// An operation at the front, the enqueue that it saw, and the entry before.
type Trail = (u32, u32, u32);

/// For each dequeue and peek by number, the number of its enqueue; or an operation near the fault.
pub(super) fn search(
    board: &Board,
    meter: &mut Meter<'_>,
) -> Result<Result<HashMap<u32, u32>, u32>, Stop> {
    let mut back = End::new(board, |step| step.kind == Kind::Insert);
    let mut front = End::new(board, |step| match step.kind {
        Kind::Remove | Kind::Empty => true,
        Kind::Peek => step.value != NONE,
        Kind::Insert | Kind::Full => false,
    });
    // Keyed by [head's value, used..., length of the back's position, both positions...].
    let mut seen = Slices::with_capacity(board.order.len().min(1024) as usize);
    let (mut trail, mut key, mut furthest) = (Vec::<Trail>::new(), Vec::new(), 0);
    let value = |op: u32| {
        if op == NONE {
            NONE
        } else {
            board.get(op).value
        }
    };
    let mut visit = |seen: &mut Slices, node: Node, back: &End, front: &End| {
        key.clear();
        key.extend([
            value(node.head),
            node.used[0],
            node.used[1],
            back.position.words().len() as u32,
        ]);
        key.extend(back.position.words().iter().chain(front.position.words()));
        seen.intern(&key, 0)
    };
    let restore = |key: &[u32], back: &mut End, front: &mut End| {
        back.position.set(&key[4..4 + key[3] as usize]);
        front.position.set(&key[4 + key[3] as usize..]);
    };
    let start = Node {
        head: NONE,
        used: [Pending::UNUSED; 2],
        now: 0,
        trail: NONE,
    };
    let mut agenda = Agenda::new((visit(&mut seen, start, &back, &front)?.0, start));
    while let Some(task) = agenda.next(|_| None) {
        let ((id, node), depth) = (task.node, task.depth);
        let bytes = || seen.bytes() + size_of_val(&trail[..]) + agenda.bytes();
        meter.step(depth as usize, || Footprint::flat(bytes()))?;
        restore(seen.get(id), &mut back, &mut front);
        let Some(&earliest) = front.position.eligible().first() else {
            let entries = std::iter::successors(trail.get(node.trail as usize), |entry| {
                trail.get(entry.2 as usize)
            });
            let number = |op: u32| board.order.slot(op).number;
            return Ok(Ok(entries
                .filter(|entry| entry.1 != NONE)
                .map(|entry| (number(entry.0), number(entry.1)))
                .collect()));
        };
        furthest = furthest.max(earliest);
        let moves = moves(board, &back, &front, node);
        meter.count_as(moves.len() / 16);
        let Some((step, pick)) = agenda.choose(task, &moves, uses_pending) else {
            continue;
        };
        let (op, mut next) = (front.ops[step.0 as usize], node);
        if let Some(pick) = pick {
            next.head = back.ops[pick.0 as usize];
            back.take(&mut next.used[0], pick)?;
        }
        front.take(&mut next.used[1], step)?;
        let entry = (op, next.head, node.trail);
        (next.now, next.trail) = (node.now.max(board.order.slot(op).call), trail.len() as u32);
        if board.get(op).kind == Kind::Remove {
            next.head = NONE;
        }
        if let (id, true) = visit(&mut seen, next, &back, &front)? {
            trail.push(entry);
            agenda.add((id, next), depth + 1);
        }
    }
    Ok(Err(front.order.slot(furthest).number))
}

/// Each operation that can come next at the front, with the enqueue that it picks, if any.
fn moves(
    board: &Board,
    back: &End,
    front: &End,
    node: Node,
) -> Vec<(Candidate, Option<Candidate>)> {
    let mut picks = back.candidates(
        board,
        node.used[0],
        front.order.horizon(&front.position),
        NEVER,
    );
    picks.retain(|pick| !front.holds_back(board, back.ops[pick.0 as usize]));
    // An "empty" comes before every unpicked enqueue, so it cannot follow a later call than this.
    let harmless = if board.has_empties {
        back.order.horizon(&back.position)
    } else {
        NEVER
    };
    let mut moves = Vec::new();
    for step in front.candidates(board, node.used[1], NEVER, harmless) {
        let op = front.ops[step.0 as usize];
        let Move { kind, value } = board.get(op);
        let fits = |insertion: u32| value == NONE || board.get(insertion).value == value;
        match kind {
            Kind::Empty
                if node.head == NONE
                    && !back.holds_back(board, op)
                    && node.now.max(board.order.slot(op).call) <= harmless =>
            {
                return vec![(step, None)];
            }
            Kind::Empty => {}
            _ if node.head == NONE => moves.extend(
                picks
                    .iter()
                    .filter(|pick| fits(back.ops[pick.0 as usize]))
                    .map(|&pick| (step, Some(pick))),
            ),
            Kind::Peek if fits(node.head) && board.order.slot(op).call <= harmless => {
                return vec![(step, None)];
            }
            _ => moves.extend(fits(node.head).then_some((step, None))),
        }
    }
    // The more overdue either of the two operations is, the sooner. A peek keeps the value in place.
    let seen = |index: u32| board.get(front.ops[index as usize]);
    let eligible = front.position.eligible().iter().map(|&index| seen(index));
    let peeked: Vec<u32> = eligible
        .filter(|step| step.kind == Kind::Peek)
        .map(|step| step.value)
        .collect();
    let lateness = |end: &End, index: u32| {
        end.order
            .slot(index)
            .ret
            .saturating_sub(end.order.horizon(&end.position))
    };
    moves.sort_by_cached_key(|&(step, pick)| {
        let is_hasty = seen(step.0).kind == Kind::Remove && peeked.contains(&seen(step.0).value);
        let lateness =
            lateness(front, step.0).saturating_add(pick.map_or(0, |pick| lateness(back, pick.0)));
        (uses_pending((step, pick)), is_hasty, lateness)
    });
    moves
}

fn uses_pending((step, pick): (Candidate, Option<Candidate>)) -> bool {
    step.1 != NONE || pick.is_some_and(|pick| pick.1 != NONE)
}
