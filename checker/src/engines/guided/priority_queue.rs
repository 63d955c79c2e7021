//! A search for priority queues whose states cost O(log n), however many values are held.
//!
//! What the queue holds follows from the operations taken, but for what pending polls took. So
//! the memo leaves the contents out, and they live in heaps that share their nodes.

use super::collection_history::{CollectionHistory, Kind, Label, ValueIndex, Visible};
use super::heaps::{Heap, Heaps};
use super::worklist::Worklist;
use crate::binding::contents::Priorities;
use crate::engines::decision::Decision;
use crate::engines::intern::SliceInterner;
use crate::engines::order::frontier::Frontier;
use crate::engines::order::pending::{Move, PendingSet};
use crate::types::budget::{Footprint, Meter, Stop};
use crate::types::id::{IdVec, Maybe, Word, id};
use crate::types::sub_history::OpIndex;

id! {
    /// A point, or a list of the values that pending polls took.
    struct MemoId;
    struct NodeId;
}

#[derive(Copy, Clone)]
struct Node {
    /// [pending operations used, what they took, frontier...].
    point: MemoId,
    heap: Heap,
    size: u32,
    /// The node before, and the operation between. The first node has neither.
    parent: Maybe<NodeId>,
    op: Maybe<OpIndex>,
}

pub(crate) fn search(
    history: &CollectionHistory,
    priorities: &dyn Priorities,
    is_distinct: bool,
    meter: &mut Meter<'_>,
) -> Result<Decision, Stop> {
    let priorities = history
        .values
        .iter()
        .map(|&value| priorities.priority(value));
    let mut heaps = Heaps::new(priorities.collect());
    let (mut pending, mut frontier) = (history.pending(), Frontier::start(&history.order));
    let mut memo = SliceInterner::<MemoId>::with_capacity(history.order.len().min(1024));
    let mut key = vec![PendingSet::EMPTY.word(), Maybe::<MemoId>::ABSENT.word()];
    frontier.encode(&mut key);
    let mut nodes = IdVec::<NodeId, Node>::default();
    let mut worklist = Worklist::new(nodes.push(Node {
        point: memo.intern(&key, ())?.0,
        heap: Heap::ABSENT,
        size: 0,
        parent: Maybe::ABSENT,
        op: Maybe::ABSENT,
    }));
    let (mut furthest, mut moves) = (OpIndex::default(), Vec::new());
    while let Some(task) = worklist.next(|_| None) {
        let bytes =
            || memo.bytes() + pending.bytes() + worklist.bytes() + nodes.bytes() + heaps.bytes();
        meter.step(task.depth as usize, || Footprint::flat(bytes()))?;
        let mut node = nodes[task.node];
        let words = memo.get(node.point);
        let mut used = PendingSet::from_word(words[0]);
        let mut taken = Maybe::<MemoId>::from_word(words[1]);
        frontier.decode(&words[2..]);
        let Some(&earliest) = frontier.minimal().first() else {
            let ancestors = std::iter::successors(Some(&node), |node| nodes.get(node.parent));
            let mut path: Vec<OpIndex> = ancestors.filter_map(|node| node.op.get()).collect();
            debug_assert_eq!(path.len(), task.depth as usize);
            path.reverse();
            return Ok(history.valid(path));
        };
        furthest = furthest.max(earliest);

        let largest = heaps.largest(node.heap);
        let visible = Visible {
            next: largest,
            size: node.size,
        };
        history.list_moves(&pending, &frontier, used, visible, is_distinct, &mut moves);
        let is_costly = |step: Move| step.is_pending() && !is_distinct;
        let is_put_off = |op| !is_awaited(history, &heaps, &frontier, largest, op);
        moves.sort_by_key(|&step| (is_costly(step), is_put_off(step.op)));
        let Some(step) = worklist.choose(task, &moves, is_costly) else {
            continue;
        };
        let kind = history.label(step.op).kind;
        match kind {
            Kind::Insert => {
                node.heap = heaps.insert(node.heap, history.inserted(step.op));
                node.size += 1;
            }
            Kind::Remove => (node.heap, node.size) = (heaps.remove(node.heap), node.size - 1),
            _ => {}
        }
        pending.take(&history.order, &mut frontier, &mut used, step)?;
        if step.is_pending() && kind == Kind::Remove {
            // A point has at least three words, so this cannot be taken for one.
            taken = memo.intern(&[taken.word(), largest.word()], ())?.0.into();
        }
        key.clear();
        key.extend([used.word(), taken.word()]);
        frontier.encode(&mut key);
        if let (point, true) = memo.intern(&key, ())? {
            let (parent, op) = (task.node.into(), step.op.into());
            worklist.add(
                nodes.push(Node {
                    point,
                    parent,
                    op,
                    ..node
                }),
                task.depth + 1,
            );
        }
    }
    Ok(history.invalid(furthest))
}

/// Whether the operation inserts a value that a minimal operation could see at once. Any other
/// insertion is best put off, since it can only get in the way.
fn is_awaited(
    history: &CollectionHistory,
    heaps: &Heaps,
    frontier: &Frontier,
    largest: Maybe<ValueIndex>,
    op: OpIndex,
) -> bool {
    let Label { kind, value } = history.label(op);
    let sees_it = |&other: &OpIndex| {
        history.label(other).value == value && history.label(other).kind != Kind::Insert
    };
    let is_smaller = |largest| heaps.priority(largest) < heaps.priority(history.inserted(op));
    kind == Kind::Insert
        && largest.get().is_none_or(is_smaller)
        && frontier.minimal().iter().any(sees_it)
}
