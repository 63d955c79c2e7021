//! A depth-first search for queues that remembers which values each failure depended on.
//!
//! A search from some point that fails after looking only at the first few values in the queue
//! would fail whatever lay behind them. The memo records just those few. After a wrong guess, the
//! search therefore does not try the combinations of the guesses that it made since.

use super::collection_history::{CollectionHistory, Kind, Label, ValueIndex, Visible};
use super::queue_lookahead::QueueLookahead;
use crate::engines::decision::Decision;
use crate::engines::intern::SliceInterner;
use crate::engines::order::frontier::Frontier;
use crate::engines::order::pending::{Move, PendingOps, PendingSet};
use crate::types::budget::{Footprint, Meter, Stop};
use crate::types::id::{IdVec, Maybe, Word, id};
use crate::types::sub_history::OpIndex;

/// `lookahead` is for distinct values.
pub(crate) fn search(
    history: &CollectionHistory,
    lookahead: Option<&QueueLookahead>,
    meter: &mut Meter<'_>,
) -> Result<Decision, Stop> {
    let mut search = Search {
        history,
        lookahead,
        pending: history.pending(),
        frontier: Frontier::start(&history.order),
        ahead: lookahead.map(QueueLookahead::start).unwrap_or_default(),
        points: SliceInterner::with_capacity(history.order.len().min(1024)),
        failures: IdVec::default(),
        entries: IdVec::default(),
        enqueued: Vec::new(),
        path: Vec::new(),
        frames: Vec::new(),
        key: Vec::new(),
        moves: Vec::new(),
        furthest: OpIndex::default(),
    };
    Ok(match search.run(meter)? {
        true => history.valid(search.path),
        false => history.invalid(search.furthest),
    })
}

id! {
    /// The frontiers, and the pending operations used.
    struct PointId;
    struct EntryId;
    struct FailureId;
}

#[derive(Copy, Clone)]
struct Node {
    /// How many values have come out and gone in. The queue is `enqueued[head..tail]`.
    head: u32,
    tail: u32,
    /// How many have gone in that no completed dequeue takes.
    leftovers: u32,
    used: PendingSet,
}

struct Frame {
    node: Node,
    point: PointId,
    path_length: u32,
    /// How many of its moves have been made.
    made: u32,
    /// How many of the values enqueued the failed searches from here have looked at.
    examined: u32,
}

/// An enqueued value, and the entry before it. Entries outlive the path, for the failures.
#[derive(Copy, Clone)]
struct Entry {
    value: Maybe<ValueIndex>,
    previous: Maybe<EntryId>,
}

/// The search fails from a point if the first `examined` values end as they did at `entry`.
#[derive(Copy, Clone)]
struct Failure {
    examined: u32,
    entry: Maybe<EntryId>,
    next: Maybe<FailureId>,
}

struct Search<'a> {
    history: &'a CollectionHistory,
    lookahead: Option<&'a QueueLookahead>,
    pending: PendingOps,
    frontier: Frontier,
    /// The lookahead's frontier, if there is one.
    ahead: Frontier,
    /// Keyed by [used, length of frontier, frontier..., ahead...]. The tag heads a list of failures.
    points: SliceInterner<PointId, Maybe<FailureId>>,
    failures: IdVec<FailureId, Failure>,
    entries: IdVec<EntryId, Entry>,
    /// All values enqueued on the current path.
    enqueued: Vec<EntryId>,
    path: Vec<OpIndex>,
    frames: Vec<Frame>,
    key: Vec<u32>,
    moves: Vec<Move>,
    furthest: OpIndex,
}

impl Search<'_> {
    /// Whether there is a legal order. If so, `path` holds it.
    fn run(&mut self, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let mut node = Node {
            head: 0,
            tail: 0,
            leftovers: 0,
            used: PendingSet::EMPTY,
        };
        let is_distinct = self.lookahead.is_some();
        loop {
            while let Some(op) =
                self.history
                    .forced(&self.frontier, self.visible(node), is_distinct)
            {
                self.apply(&mut node, op);
            }
            if self.frontier.is_end() {
                return Ok(true);
            }
            self.furthest = self.furthest.max(self.frontier.minimal()[0]);
            let point = self.point(node)?;
            let mut examined = self.known_failure(point, node).unwrap_or_else(|| {
                // Listing the node's moves looks at the value at the front.
                let (path_length, examined) = (self.path.len() as u32, node.head + 1);
                self.frames.push(Frame {
                    node,
                    point,
                    path_length,
                    made: 0,
                    examined,
                });
                0
            });
            node = loop {
                let Some(mut frame) = self.frames.pop() else {
                    return Ok(false);
                };
                // A node's failure depends on all that its children's did, but for the values
                // past its own tail: it tries every way to enqueue those.
                frame.examined = frame.examined.max(examined).min(frame.node.tail);
                self.return_to(&frame);
                if let Some(next) = self.next_move(&mut frame, meter)? {
                    self.frames.push(frame);
                    break next;
                }
                examined = frame.examined;
                self.record_failure(&frame);
            };
        }
    }

    #[inline]
    fn visible(&self, node: Node) -> Visible {
        debug_assert_eq!(self.enqueued.len(), node.tail as usize);
        let front = self.enqueued.get(node.head as usize);
        Visible {
            next: front.map_or(Maybe::ABSENT, |&entry| self.entries[entry].value),
            size: node.tail - node.head,
        }
    }

    fn next_move(
        &mut self,
        frame: &mut Frame,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Node>, Stop> {
        let (history, is_distinct) = (self.history, self.lookahead.is_some());
        let (used, visible) = (frame.node.used, self.visible(frame.node));
        history.list_moves(
            &self.pending,
            &self.frontier,
            used,
            visible,
            is_distinct,
            &mut self.moves,
        );
        if is_distinct {
            QueueLookahead::sort(history, &mut self.moves);
        }
        while let Some(&Move { op, pending }) = self.moves.get(frame.made as usize) {
            frame.made += 1;
            meter.step(self.path.len(), || self.footprint())?;
            let mut node = frame.node;
            if let (Kind::Insert, Some(lookahead)) = (history.label(op).kind, self.lookahead)
                && !lookahead.pass_value(history, &mut self.ahead, &mut node.leftovers, op)
            {
                // The lookahead may have moved past some of the value's peeks before it failed.
                self.restore_frontiers(frame.point);
                continue;
            }
            if let Some(index) = pending.get() {
                node.used = self.pending.with(node.used, index)?;
            }
            self.apply(&mut node, op);
            return Ok(Some(node));
        }
        Ok(None)
    }

    #[inline]
    fn apply(&mut self, node: &mut Node, op: OpIndex) {
        let Label { kind, value } = self.history.label(op);
        match (kind, self.lookahead) {
            (Kind::Insert, _) => {
                let previous = self.enqueued.last().copied().into();
                self.enqueued
                    .push(self.entries.push(Entry { value, previous }));
                node.tail += 1;
            }
            (Kind::Remove, _) => node.head += 1,
            (Kind::Empty, Some(lookahead)) => lookahead.pass_empty(&mut self.ahead, op),
            _ => {}
        }
        debug_assert!(node.head <= node.tail);
        if self.history.order.is_completed(op) {
            self.frontier.take(&self.history.order, op);
        }
        self.path.push(op);
    }

    fn point(&mut self, node: Node) -> Result<PointId, Stop> {
        self.key.clear();
        self.key
            .extend([node.used.word(), self.frontier.encoded_len()]);
        self.frontier.encode(&mut self.key);
        if self.lookahead.is_some() {
            self.ahead.encode(&mut self.key);
        }
        Ok(self.points.intern(&self.key, Maybe::ABSENT)?.0)
    }

    fn restore_frontiers(&mut self, point: PointId) {
        let key = self.points.get(point);
        let (frontier, ahead) = key[2..].split_at(key[1] as usize);
        self.frontier.decode(frontier);
        if self.lookahead.is_some() {
            self.ahead.decode(ahead);
        }
    }

    fn return_to(&mut self, frame: &Frame) {
        if self.path.len() > frame.path_length as usize {
            self.path.truncate(frame.path_length as usize);
            self.enqueued.truncate(frame.node.tail as usize);
            self.restore_frontiers(frame.point);
        }
    }

    /// The entry of the last of the first `count` values enqueued.
    fn entry_ending(&self, count: u32) -> Maybe<EntryId> {
        count
            .checked_sub(1)
            .map(|last| self.enqueued[last as usize])
            .into()
    }

    /// If an earlier failure at this point applies, how far it looked.
    fn known_failure(&self, point: PointId, node: Node) -> Option<u32> {
        let first = self.failures.get(self.points.tag(point));
        let mut failures = std::iter::successors(first, |failure| self.failures.get(failure.next));
        let applies = |failure: &&Failure| {
            // The point fixes how many values have gone in and out, so the two lists line up.
            let (mut ours, mut theirs) = (self.entry_ending(failure.examined), failure.entry);
            for _ in node.head..failure.examined {
                // From a shared entry back, the two are the same list.
                if ours == theirs {
                    break;
                }
                let entry = |id| self.entries.get(id).expect("the lists are equally long");
                let (our_entry, their_entry) = (entry(ours), entry(theirs));
                if our_entry.value != their_entry.value {
                    return false;
                }
                (ours, theirs) = (our_entry.previous, their_entry.previous);
            }
            true
        };
        failures.find(applies).map(|failure| failure.examined)
    }

    fn record_failure(&mut self, frame: &Frame) {
        let (examined, entry) = (frame.examined, self.entry_ending(frame.examined));
        let next = self.points.tag(frame.point);
        let failure = self.failures.push(Failure {
            examined,
            entry,
            next,
        });
        self.points.set_tag(frame.point, failure.into());
    }

    fn footprint(&self) -> Footprint {
        let lists = self.failures.bytes() + self.entries.bytes() + size_of_val(&self.frames[..]);
        Footprint::flat(lists + self.points.bytes() + self.pending.bytes())
    }
}
