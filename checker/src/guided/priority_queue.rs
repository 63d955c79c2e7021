//! A search for priority queues whose states cost O(log n), however many values are held.
//!
//! What the queue holds follows from the operations taken, but for what pending polls took. So
//! the memo leaves the contents out, and they live in heaps that share their nodes.

use linpoint_histories::Value;

use super::agenda::Agenda;
use super::board::{Board, Kind};
use crate::budget::{Footprint, Meter, Stop};
use crate::job::Answer;
use crate::part::NONE;
use crate::search::{Pending, Position, Slices};

#[derive(Copy, Clone)]
struct Node {
    /// Its entry in the memo: [pending operations used, what they took, position...].
    point: u32,
    heap: u32,
    size: u32,
    /// The node before, and the operation between.
    parent: u32,
    op: u32,
}

pub(super) fn search(
    board: &Board,
    rank: &dyn Fn(Value) -> i64,
    is_distinct: bool,
    meter: &mut Meter<'_>,
) -> Result<Answer, Stop> {
    let ranks: &[i64] = &board
        .values
        .iter()
        .map(|&value| rank(value))
        .collect::<Vec<_>>();
    let mut heaps = Heaps {
        ranks,
        cells: Vec::new(),
    };
    let (mut pending, mut position) = (board.pending(), board.order.start());
    let mut points = Slices::with_capacity(board.order.len().min(1024) as usize);
    let mut key: Vec<u32> = [Pending::UNUSED, NONE]
        .into_iter()
        .chain(position.words().iter().copied())
        .collect();
    let mut nodes = vec![Node {
        point: points.intern(&key, 0)?.0,
        heap: NONE,
        size: 0,
        parent: NONE,
        op: NONE,
    }];
    let mut agenda = Agenda::new(0);
    let (mut furthest, mut moves) = (0, Vec::new());
    while let Some(task) = agenda.next(|_| None) {
        let (id, depth) = (task.node, task.depth);
        let bytes = || {
            points.bytes()
                + pending.bytes()
                + agenda.bytes()
                + size_of_val(&nodes[..])
                + size_of_val(&heaps.cells[..])
        };
        meter.step(depth as usize, || Footprint::flat(bytes()))?;
        let mut node = nodes[id as usize];
        let words = points.get(node.point);
        let (mut used, mut taken) = (words[0], words[1]);
        position.set(&words[2..]);
        let Some(&earliest) = position.eligible().first() else {
            let steps = std::iter::successors(Some(&node), |node| nodes.get(node.parent as usize));
            let mut path: Vec<u32> = steps.map(|node| node.op).take(depth as usize).collect();
            path.reverse();
            return Ok(board.answer(Ok(path)));
        };
        furthest = furthest.max(earliest);

        let largest = heaps.largest(node.heap);
        board.list_moves(
            &pending,
            &position,
            used,
            (largest, node.size as usize),
            is_distinct,
            &mut moves,
        );
        let is_costly = |(_, place)| place != NONE && !is_distinct;
        moves.sort_by_key(|&step| {
            (
                is_costly(step),
                !is_awaited(board, ranks, &position, largest, step.0),
            )
        });
        let Some((op, place)) = agenda.choose(task, &moves, is_costly) else {
            continue;
        };
        match board.get(op).kind {
            Kind::Insert => {
                (node.heap, node.size) =
                    (heaps.insert(node.heap, board.get(op).value), node.size + 1)
            }
            Kind::Remove => (node.heap, node.size) = (heaps.remove(node.heap), node.size - 1),
            _ => {}
        }
        match place {
            NONE => board.order.take(&mut position, op),
            _ => used = pending.with(used, place)?,
        }
        if place != NONE && board.get(op).kind == Kind::Remove {
            // A point has at least three words, so this cannot be taken for one.
            taken = points.intern(&[taken, largest], 0)?.0;
        }
        key.clear();
        key.extend([used, taken].iter().chain(position.words()));
        if let (point, true) = points.intern(&key, 0)? {
            agenda.add(nodes.len() as u32, depth + 1);
            nodes.push(Node {
                point,
                parent: id,
                op,
                ..node
            });
        }
    }
    Ok(board.answer(Err(furthest)))
}

/// Whether the operation inserts a value that an eligible operation could see at once. Any other
/// insertion is best put off, since it can only get in the way.
fn is_awaited(board: &Board, ranks: &[i64], position: &Position, largest: u32, op: u32) -> bool {
    let step = board.get(op);
    let sees_it = |&other: &u32| {
        board.get(other).value == step.value && board.get(other).kind != Kind::Insert
    };
    step.kind == Kind::Insert
        && ranks
            .get(largest as usize)
            .is_none_or(|&rank| rank < ranks[step.value as usize])
        && position.eligible().iter().any(sees_it)
}

/// Leftist heaps that are never changed once made. [`NONE`] is the empty one.
struct Heaps<'a> {
    ranks: &'a [i64],
    cells: Vec<Cell>,
}

#[derive(Copy, Clone)]
struct Cell {
    value: u32,
    left: u32,
    right: u32,
    /// The length of the path to the right, which is the shortest one down.
    spine: u32,
}

impl Heaps<'_> {
    fn largest(&self, heap: u32) -> u32 {
        self.cells
            .get(heap as usize)
            .map_or(NONE, |cell| cell.value)
    }

    fn insert(&mut self, heap: u32, value: u32) -> u32 {
        let single = self.make(value, NONE, NONE);
        self.merge(heap, single)
    }

    fn remove(&mut self, heap: u32) -> u32 {
        let Cell { left, right, .. } = self.cells[heap as usize];
        self.merge(left, right)
    }

    fn merge(&mut self, a: u32, b: u32) -> u32 {
        if a == NONE || b == NONE {
            return a.min(b);
        }
        let rank = |heap: u32| self.ranks[self.largest(heap) as usize];
        let (top, other) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        let top = self.cells[top as usize];
        let merged = self.merge(top.right, other);
        self.make(top.value, top.left, merged)
    }

    fn make(&mut self, value: u32, a: u32, b: u32) -> u32 {
        let spine = |heap: u32| self.cells.get(heap as usize).map_or(0, |cell| cell.spine);
        let (left, right) = if spine(a) >= spine(b) { (a, b) } else { (b, a) };
        self.cells.push(Cell {
            value,
            left,
            right,
            spine: spine(right) + 1,
        });
        self.cells.len() as u32 - 1
    }
}
