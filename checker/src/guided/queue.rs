//! A depth-first search for queues that remembers which values each failure depended on.
//!
//! A search from some point that fails after looking only at the first few values in the queue
//! would fail whatever lay behind them. The memo records just those few. After a wrong guess, the
//! search therefore does not try the combinations of the guesses that it made since.

use super::board::{Board, Kind, Move};
use super::queue_lookahead::Lookahead;
use crate::budget::{Footprint, Meter, Stop};
use crate::job::Answer;
use crate::part::NONE;
use crate::search::{Pending, Position, Slices};

/// `lookahead` is for distinct values.
pub(super) fn search(
    board: &Board,
    lookahead: Option<&Lookahead>,
    meter: &mut Meter<'_>,
) -> Result<Answer, Stop> {
    let mut search = Search {
        board,
        lookahead,
        pending: board.pending(),
        position: board.order.start(),
        ahead: lookahead.map(Lookahead::start).unwrap_or_default(),
        points: Slices::with_capacity(board.order.len().min(1024) as usize),
        failures: Vec::new(),
        entries: Vec::new(),
        line: Vec::new(),
        path: Vec::new(),
        frames: Vec::new(),
        key: Vec::new(),
        moves: Vec::new(),
        furthest: 0,
    };
    let is_valid = search.run(meter)?;
    Ok(board.answer(if is_valid {
        Ok(search.path)
    } else {
        Err(search.furthest)
    }))
}

/// Counts of the values that have gone in and come out, and the pending operations used.
#[derive(Copy, Clone)]
struct Node {
    head: u32,
    tail: u32,
    leftovers: u32,
    used: u32,
}

struct Frame {
    node: Node,
    point: u32,
    path_length: u32,
    /// How many of its moves have been made.
    made: u32,
    /// How far along the line the failed searches from here have looked.
    examined: u32,
}

/// An enqueued value, and the entry before it. Entries outlive the line, for the failures.
#[derive(Copy, Clone)]
struct Entry {
    value: u32,
    previous: u32,
}

/// The search fails from a point if the line up to `examined` ends as it did at `entry`.
#[derive(Copy, Clone)]
struct Failure {
    examined: u32,
    entry: u32,
    next: u32,
}

struct Search<'a> {
    board: &'a Board,
    lookahead: Option<&'a Lookahead>,
    pending: Pending,
    position: Position,
    ahead: Position,
    /// Keyed by [used, length of position, position..., ahead...]. The tag heads a list of failures.
    points: Slices,
    failures: Vec<Failure>,
    entries: Vec<Entry>,
    /// The entries of all values enqueued on the current path.
    line: Vec<u32>,
    path: Vec<u32>,
    frames: Vec<Frame>,
    key: Vec<u32>,
    moves: Vec<(u32, u32)>,
    furthest: u32,
}

impl Search<'_> {
    fn run(&mut self, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let mut node = Node {
            head: 0,
            tail: 0,
            leftovers: 0,
            used: Pending::UNUSED,
        };
        loop {
            while let Some(op) = self.board.forced(
                &self.position,
                self.front(node),
                size(node),
                self.lookahead.is_some(),
            ) {
                self.apply(&mut node, op);
            }
            if self.position.is_end() {
                return Ok(true);
            }
            self.furthest = self.furthest.max(self.position.eligible()[0]);
            let point = self.point(node)?;
            let mut examined = self.known_failure(point, node).unwrap_or_else(|| {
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
    fn front(&self, node: Node) -> u32 {
        (self.line.get(node.head as usize))
            .map_or(NONE, |&entry| self.entries[entry as usize].value)
    }

    fn next_move(
        &mut self,
        frame: &mut Frame,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Node>, Stop> {
        let (board, held) = (self.board, (self.front(frame.node), size(frame.node)));
        board.list_moves(
            &self.pending,
            &self.position,
            frame.node.used,
            held,
            self.lookahead.is_some(),
            &mut self.moves,
        );
        if self.lookahead.is_some() {
            Lookahead::sort(board, &mut self.moves);
        }
        while let Some(&(op, place)) = self.moves.get(frame.made as usize) {
            frame.made += 1;
            meter.step(self.path.len(), || self.footprint())?;
            let (mut node, Move { kind, value }) = (frame.node, board.get(op));
            if let (Kind::Insert, Some(lookahead)) = (kind, self.lookahead)
                && !lookahead.pass_value(board, &mut self.ahead, &mut node.leftovers, value)
            {
                self.restore_positions(frame.point);
                continue;
            }
            if place != NONE {
                node.used = self.pending.with(node.used, place)?;
            }
            self.apply(&mut node, op);
            return Ok(Some(node));
        }
        Ok(None)
    }

    #[inline]
    fn apply(&mut self, node: &mut Node, op: u32) {
        let Move { kind, value } = self.board.get(op);
        match (kind, self.lookahead) {
            (Kind::Insert, _) => {
                self.entries.push(Entry {
                    value,
                    previous: self.line.last().copied().unwrap_or(NONE),
                });
                self.line.push(self.entries.len() as u32 - 1);
                node.tail += 1;
            }
            (Kind::Remove, _) => node.head += 1,
            (Kind::Empty, Some(lookahead)) => lookahead.pass_empty(&mut self.ahead, op),
            _ => {}
        }
        if op < self.board.order.completed() {
            self.board.order.take(&mut self.position, op);
        }
        self.path.push(op);
    }

    fn point(&mut self, node: Node) -> Result<u32, Stop> {
        self.key.clear();
        self.key
            .extend([node.used, self.position.words().len() as u32]);
        self.key.extend_from_slice(self.position.words());
        self.key.extend_from_slice(self.ahead.words());
        Ok(self.points.intern(&self.key, NONE)?.0)
    }

    fn restore_positions(&mut self, point: u32) {
        let key = self.points.get(point);
        let (position, ahead) = key[2..].split_at(key[1] as usize);
        self.position.set(position);
        self.ahead.set(ahead);
    }

    fn return_to(&mut self, frame: &Frame) {
        if self.path.len() > frame.path_length as usize {
            self.path.truncate(frame.path_length as usize);
            self.line.truncate(frame.node.tail as usize);
            self.restore_positions(frame.point);
        }
    }

    /// The entry that ends the first `length` of the line.
    fn entry_ending(&self, length: u32) -> u32 {
        length
            .checked_sub(1)
            .map_or(NONE, |last| self.line[last as usize])
    }

    /// If an earlier failure at this point applies, how far it looked.
    fn known_failure(&mut self, point: u32, node: Node) -> Option<u32> {
        let first = *self.points.tag(point);
        let mut failures = std::iter::successors(self.failures.get(first as usize), |failure| {
            self.failures.get(failure.next as usize)
        });
        let applies = |failure: &&Failure| {
            let (mut ours, mut theirs) = (self.entry_ending(failure.examined), failure.entry);
            for _ in node.head..failure.examined {
                if ours == theirs {
                    break;
                }
                let (our_entry, their_entry) =
                    (self.entries[ours as usize], self.entries[theirs as usize]);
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
        let next = std::mem::replace(self.points.tag(frame.point), self.failures.len() as u32);
        self.failures.push(Failure {
            examined,
            entry,
            next,
        });
    }

    fn footprint(&self) -> Footprint {
        let lists = size_of_val(&self.failures[..])
            + size_of_val(&self.entries[..])
            + size_of_val(&self.frames[..]);
        Footprint::flat(lists + self.points.bytes() + self.pending.bytes())
    }
}

fn size(node: Node) -> usize {
    (node.tail - node.head) as usize
}
