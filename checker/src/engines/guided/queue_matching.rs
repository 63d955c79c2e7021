//! For a queue with repeated values: finds which enqueue each dequeue and peek saw.
//!
//! It orders only the operations at the front, and picks an enqueue when one of them needs it: any
//! with the right value that no unpicked enqueue precedes. Its state is then a frontier among the
//! enqueues and one among the others, whatever the length of the queue. It leaves out the capacity
//! and some of the program order between the two ends, so a failure is real, and a matching may
//! not be.

use foldhash::HashMap;

use super::collection_history::{CollectionHistory, Kind, Label, ValueIndex};
use super::worklist::Worklist;
use crate::engines::intern::SliceInterner;
use crate::engines::order::frontier::Frontier;
use crate::engines::order::partial_order::PartialOrder;
use crate::engines::order::pending::{Move, MoveCursor, PendingOps, PendingSet};
use crate::types::budget::{Footprint, Meter, Stop};
use crate::types::id::{IdVec, Maybe, Word, id};
use crate::types::sub_history::{NEVER, OpIndex, OpNumber};

id! {
    struct MemoId;
    struct MatchId;
}

/// A node's moves are pairs, so there can be hundreds, and listing so many costs about a step.
const MOVES_PER_STEP: usize = 16;

/// The operations at one end of the queue. Its moves have indices in its own order.
struct End {
    order: PartialOrder,
    /// Each one's index in the whole history's order.
    ops: IdVec<OpIndex, OpIndex>,
    pending: PendingOps,
    frontier: Frontier,
}

impl End {
    fn new(history: &CollectionHistory, belongs: impl Fn(Label) -> bool) -> End {
        let (order, ops) = history.order.restrict(|op| belongs(history.label(op)));
        // With ties, one of two equal enqueues may be held back by its own thread at the other
        // end, so each is a class of its own.
        let class = |index: OpIndex| {
            let Label { kind, value } = history.label(ops[index]);
            (
                value,
                (kind == Kind::Insert && !order.is_by_clocks_alone()).then_some(index),
            )
        };
        End {
            pending: PendingOps::new(order.pending().map(|index| (index, class(index)))),
            frontier: Frontier::start(&order),
            order,
            ops,
        }
    }

    fn horizon(&self) -> u64 {
        self.frontier.horizon(&self.order)
    }

    /// The operations that can come next at this end and are called by `horizon`. Of equal ones,
    /// the one that returns soonest is the best to use up, if it is called by `harmless`.
    fn moves(
        &self,
        history: &CollectionHistory,
        used: PendingSet,
        horizon: u64,
        harmless: u64,
    ) -> Vec<Move> {
        let (mut found, mut cursor) = (Vec::<Move>::new(), MoveCursor::default());
        let label = |step: &Move| history.label(self.ops[step.op]);
        while let Some(step) = self
            .pending
            .move_at(&self.order, &self.frontier, used, &mut cursor)
        {
            cursor.advance();
            let is_as_good = |other: &Move| {
                label(other) == label(&step) && self.order[other.op].call <= harmless
            };
            let has_sooner_equal = self.order.is_by_clocks_alone() && found.iter().any(is_as_good);
            if self.order[step.op].call <= horizon && !has_sooner_equal {
                found.push(step);
            }
        }
        found
    }

    /// Whether an operation that is still to come at this end precedes one at the other.
    fn holds_back(&self, history: &CollectionHistory, op: OpIndex) -> bool {
        (self.frontier.minimal().iter()).any(|&index| history.order.precedes(self.ops[index], op))
    }

    fn take(&mut self, used: &mut PendingSet, step: Move) -> Result<(), Stop> {
        self.pending
            .take(&self.order, &mut self.frontier, used, step)
    }
}

#[derive(Copy, Clone)]
struct Node {
    /// The enqueue of a value that a peek has seen and that is still at the front.
    head: Maybe<OpIndex>,
    used_at_back: PendingSet,
    used_at_front: PendingSet,
    /// The latest call at the front so far. It follows from the operations taken.
    now: u64,
    last_match: Maybe<MatchId>,
}

/// An operation at the front, and the enqueue that it saw unless it found the queue empty.
struct Match {
    op: OpIndex,
    enqueue: Maybe<OpIndex>,
    previous: Maybe<MatchId>,
}

/// The enqueue of each dequeue and peek, or else an operation near the fault.
pub(crate) fn search(
    history: &CollectionHistory,
    meter: &mut Meter<'_>,
) -> Result<Result<HashMap<OpNumber, OpNumber>, OpNumber>, Stop> {
    let mut back = End::new(history, |label| label.kind == Kind::Insert);
    let mut front = End::new(history, |label| match label.kind {
        Kind::Remove | Kind::Empty => true,
        Kind::Peek => label.value.is_some(),
        Kind::Insert | Kind::Full => false,
    });
    // Keyed by [head's value, both sets used, length of the back's frontier, both frontiers...].
    let mut memo = SliceInterner::<MemoId>::with_capacity(history.order.len().min(1024));
    let mut matches = IdVec::<MatchId, Match>::default();
    let (mut key, mut furthest) = (Vec::new(), OpIndex::default());
    let mut visit = |memo: &mut SliceInterner<MemoId>, node: Node, back: &End, front: &End| {
        // Later operations can tell the head's value, but not which enqueue it came from.
        let head = node
            .head
            .get()
            .map_or(Maybe::ABSENT, |op| history.label(op).value);
        key.clear();
        key.extend([
            head.word(),
            node.used_at_back.word(),
            node.used_at_front.word(),
            back.frontier.encoded_len(),
        ]);
        back.frontier.encode(&mut key);
        front.frontier.encode(&mut key);
        memo.intern(&key, ())
    };
    let restore = |key: &[u32], back: &mut End, front: &mut End| {
        let (at_back, at_front) = key[4..].split_at(key[3] as usize);
        back.frontier.decode(at_back);
        front.frontier.decode(at_front);
    };
    let start = Node {
        head: Maybe::ABSENT,
        used_at_back: PendingSet::EMPTY,
        used_at_front: PendingSet::EMPTY,
        now: 0,
        last_match: Maybe::ABSENT,
    };
    let mut worklist = Worklist::new((visit(&mut memo, start, &back, &front)?.0, start));
    while let Some(task) = worklist.next(|_| None) {
        let ((id, node), depth) = (task.node, task.depth);
        let bytes = || memo.bytes() + matches.bytes() + worklist.bytes();
        meter.step(depth as usize, || Footprint::flat(bytes()))?;
        restore(memo.get(id), &mut back, &mut front);
        // Enqueues that were never picked can go in behind all the others.
        let Some(&earliest) = front.frontier.minimal().first() else {
            let last = matches.get(node.last_match);
            let all = std::iter::successors(last, |found| matches.get(found.previous));
            let number = |op: OpIndex| history.order[op].number;
            let numbered = |found: &Match| Some((number(found.op), number(found.enqueue.get()?)));
            return Ok(Ok(all.filter_map(numbered).collect()));
        };
        furthest = furthest.max(earliest);
        let moves = moves(history, &back, &front, node);
        meter.count_as(moves.len() / MOVES_PER_STEP);
        let Some((step, pick)) = worklist.choose(task, &moves, uses_pending) else {
            continue;
        };
        let (op, mut next) = (front.ops[step.op], node);
        if let Some(pick) = pick {
            debug_assert!(node.head.is_none(), "one value is at the front at a time");
            next.head = back.ops[pick.op].into();
            back.take(&mut next.used_at_back, pick)?;
        }
        front.take(&mut next.used_at_front, step)?;
        let found = Match {
            op,
            enqueue: next.head,
            previous: node.last_match,
        };
        next.now = node.now.max(history.order[op].call);
        if history.label(op).kind == Kind::Remove {
            next.head = Maybe::ABSENT;
        }
        if let (id, true) = visit(&mut memo, next, &back, &front)? {
            next.last_match = matches.push(found).into();
            worklist.add((id, next), depth + 1);
        }
    }
    Ok(Err(front.order[furthest].number))
}

/// Each operation that can come next at the front, with the enqueue that it picks, if any.
fn moves(
    history: &CollectionHistory,
    back: &End,
    front: &End,
    node: Node,
) -> Vec<(Move, Option<Move>)> {
    let mut picks = back.moves(history, node.used_at_back, front.horizon(), NEVER);
    picks.retain(|pick| !front.holds_back(history, back.ops[pick.op]));
    // An "empty" comes before every unpicked enqueue, so it cannot follow a later call than this.
    let harmless = if history.has_empties {
        back.horizon()
    } else {
        NEVER
    };
    let mut moves = Vec::new();
    for step in front.moves(history, node.used_at_front, NEVER, harmless) {
        let op = front.ops[step.op];
        let (Label { kind, value }, call) = (history.label(op), history.order[op].call);
        let fits = |enqueue: OpIndex| value.is_none() || history.label(enqueue).value == value;
        // An operation that changes nothing and rules out no later "empty" is taken at once.
        match (kind, node.head.get()) {
            (Kind::Empty, None)
                if !back.holds_back(history, op) && node.now.max(call) <= harmless =>
            {
                return vec![(step, None)];
            }
            (Kind::Empty, _) => {}
            (_, None) => {
                let fitting = picks.iter().filter(|pick| fits(back.ops[pick.op]));
                moves.extend(fitting.map(|&pick| (step, Some(pick))));
            }
            (Kind::Peek, Some(head)) if fits(head) && call <= harmless => {
                return vec![(step, None)];
            }
            (_, Some(head)) => moves.extend(fits(head).then_some((step, None))),
        }
    }
    // The more overdue either of the two operations is, the sooner. A peek keeps the value in place.
    let label = |index: OpIndex| history.label(front.ops[index]);
    let minimal = front.frontier.minimal().iter().map(|&index| label(index));
    let peeked: Vec<Maybe<ValueIndex>> = minimal
        .filter(|label| label.kind == Kind::Peek)
        .map(|label| label.value)
        .collect();
    let lateness = |end: &End, step: Move| end.order[step.op].ret.saturating_sub(end.horizon());
    moves.sort_by_cached_key(|&(step, pick)| {
        let Label { kind, value } = label(step.op);
        let is_premature = kind == Kind::Remove && peeked.contains(&value);
        let lateness =
            lateness(front, step).saturating_add(pick.map_or(0, |pick| lateness(back, pick)));
        (uses_pending((step, pick)), is_premature, lateness)
    });
    moves
}

fn uses_pending((step, pick): (Move, Option<Move>)) -> bool {
    step.is_pending() || pick.is_some_and(Move::is_pending)
}
