//! A search for stacks that shares all possible stacks in one graph, as a GLR parser does.
//!
//! What happens between a push and its pop does not depend on what lies beneath. So that stretch
//! is searched once, and its outcomes are reused for every stack that the push was made on. The
//! work is polynomial in the length of the history for a fixed number of threads.
//!
//! ```text
//! a  [- push(1) -]
//! b  [- push(2) -]
//! c                 [- push(1) -]
//! d                                [- pop: 1 -]
//! e                                              [- pop: 1 -]
//!
//! bottom -- a --> top 1 -- b --> top 2 -- c --.
//!        `- b --> top 2 -- a --> top 1 -- c --+--> top 1 -- d --> ...
//! ```
//!
//! A node holds only the top of its stack. Both orders of `a` and `b` push 1 with `c` and arrive at
//! the same frontier, so they share one [`Top`], which lists both pushes. Its pop `d` is found
//! once and paired with each of them. That gives two nodes after `d`: one with 2 on top, where `e`
//! is illegal, and one with 1 on top, which leads to the witness `b a c d e`.

use super::collection_history::{CollectionHistory, Kind, Visible};
use super::stack_lookahead::{Deadlines, StackLookahead};
use super::worklist::{Task, Worklist};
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
    lookahead: Option<StackLookahead<'_>>,
    meter: &mut Meter<'_>,
) -> Result<Decision, Stop> {
    let capacity = history.order.len().min(1024);
    let bottom = Top {
        visible: Visible {
            next: Maybe::ABSENT,
            size: 0,
        },
        depth: 0,
        deadlines: Maybe::ABSENT,
        pushes: Maybe::ABSENT,
        pops: Maybe::ABSENT,
    };
    let mut search = Search {
        history,
        lookahead,
        pending: history.pending(),
        frontier: Frontier::start(&history.order),
        points: SliceInterner::with_capacity(capacity),
        top_ids: SliceInterner::with_capacity(capacity),
        seen: SliceInterner::with_capacity(capacity),
        tops: vec![bottom].into(),
        nodes: IdVec::default(),
        edges: IdVec::default(),
        worklist: Worklist::new(START),
        deepest_top: BOTTOM,
        pairings: 0,
        key: Vec::new(),
    };
    search.run(meter)
}

id! {
    /// A frontier, and the pending operations used.
    struct PointId;
    struct TopId;
    struct NodeId;
    struct EdgeId;
    struct KeyId;
}

/// The top of the empty stack.
const BOTTOM: TopId = TopId::new(0);
const START: NodeId = NodeId::new(0);

/// A pairing is one look-up in a table, and a step is several and a list of moves. Pairings are
/// counted because one move can make any number of them.
const PAIRINGS_PER_STEP: usize = 16;

/// A value that was pushed to reach some point, on top of any of several stacks.
#[derive(Copy, Clone)]
struct Top {
    visible: Visible,
    /// How many operations come before it, its push included.
    depth: u32,
    deadlines: Maybe<Deadlines>,
    /// Lists of edges: the pushes that lead here, and the pops found so far.
    pushes: Maybe<EdgeId>,
    pops: Maybe<EdgeId>,
}

/// A point in the history with a top of the stack, and how it was first reached since that push.
#[derive(Copy, Clone)]
struct Node {
    point: PointId,
    top: TopId,
    origin: Origin,
}

#[derive(Copy, Clone)]
enum Origin {
    /// The push of the node's own top.
    Push,
    /// An operation that changes nothing.
    ReadOnly { from: NodeId, op: OpIndex },
    /// The push of another value, and its pop.
    Pair { push: EdgeId, pop: EdgeId },
}

/// A push or a pop, from a node to a point.
#[derive(Copy, Clone)]
struct Edge {
    from: NodeId,
    op: OpIndex,
    to: PointId,
    depth: u32,
    next: Maybe<EdgeId>,
}

struct Search<'a, 'b> {
    history: &'a CollectionHistory,
    lookahead: Option<StackLookahead<'b>>,
    pending: PendingOps,
    frontier: Frontier,
    /// Keyed by [pending operations used, frontier...].
    points: SliceInterner<PointId>,
    /// Keyed by [point, value, deadlines].
    top_ids: SliceInterner<KeyId, TopId>,
    /// The [point, top] of each node.
    seen: SliceInterner<KeyId>,
    tops: IdVec<TopId, Top>,
    nodes: IdVec<NodeId, Node>,
    edges: IdVec<EdgeId, Edge>,
    worklist: Worklist<NodeId>,
    deepest_top: TopId,
    /// How many times a push has been paired with a pop.
    pairings: usize,
    key: Vec<u32>,
}

impl Search<'_, '_> {
    fn run(&mut self, meter: &mut Meter<'_>) -> Result<Decision, Stop> {
        let point = self.point(PendingSet::EMPTY)?;
        self.nodes.push(Node {
            point,
            top: BOTTOM,
            origin: Origin::Push,
        });
        let is_distinct = self.lookahead.is_some();
        let (mut furthest, mut moves) = (OpIndex::default(), Vec::new());
        while let Some(task) = self.next_task() {
            meter.step(task.depth as usize, || self.footprint())?;
            let node = self.nodes[task.node];
            let words = self.points.get(node.point);
            let used = PendingSet::from_word(words[0]);
            self.frontier.decode(&words[1..]);
            let Some(&earliest) = self.frontier.minimal().first() else {
                return Ok(self.history.valid(self.path_to(task.node)));
            };
            furthest = furthest.max(earliest);

            // A task keeps only the number of its next move, so the list is made again.
            let visible = self.tops[node.top].visible;
            (self.history).list_moves(
                &self.pending,
                &self.frontier,
                used,
                visible,
                is_distinct,
                &mut moves,
            );
            if let Some(lookahead) = &self.lookahead {
                moves.sort_by_key(|step| lookahead.turn(step.op));
            }
            let is_costly = |step: Move| step.is_pending() && !is_distinct;
            if let Some(step) = self.worklist.choose(task, &moves, is_costly) {
                let before = self.pairings;
                self.make_move(task.node, used, step, task.depth + 1)?;
                meter.count_as((self.pairings - before) / PAIRINGS_PER_STEP);
            }
        }
        Ok(self.history.invalid(furthest))
    }

    /// A dead end is as likely to be due to the pushes of the top few values as to the last moves.
    fn next_task(&mut self) -> Option<Task<NodeId>> {
        self.worklist.next(|random| {
            let beneath = |top: &Top| {
                let push = self.edges.get(top.pushes)?;
                Some(self.tops[self.nodes[push.from].top])
            };
            let mut tops = std::iter::successors(Some(self.tops[self.deepest_top]), beneath);
            // Each level down is half as likely, and one jump in four blames the dead end itself.
            let levels = (random >> 2).trailing_zeros() as usize;
            tops.nth(levels)
                .filter(|_| random % 4 != 0)
                .map(|top| top.depth)
        })
    }

    fn make_move(
        &mut self,
        from: NodeId,
        mut used: PendingSet,
        step: Move,
        depth: u32,
    ) -> Result<(), Stop> {
        let (op, top_id) = (step.op, self.nodes[from].top);
        let (label, top) = (self.history.label(op), self.tops[top_id]);
        let deadlines = match &mut self.lookahead {
            Some(lookahead) if label.kind == Kind::Insert => {
                lookahead.push(&self.frontier, top.deadlines, op)?
            }
            _ => Some(top.deadlines),
        };
        let Some(deadlines) = deadlines else {
            return Ok(());
        };
        (self.pending).take(&self.history.order, &mut self.frontier, &mut used, step)?;
        let (to, edge) = (self.point(used)?, self.edges.next_id());
        match label.kind {
            Kind::Insert => {
                let size = top.visible.size + 1;
                let key = [to.word(), label.value.word(), deadlines.word()];
                let (key, is_new) = self.top_ids.intern(&key, self.tops.next_id())?;
                let pushed = self.top_ids.tag(key);
                if is_new {
                    self.tops.push(Top {
                        visible: Visible {
                            next: label.value,
                            size,
                        },
                        depth,
                        deadlines,
                        pushes: Maybe::ABSENT,
                        pops: Maybe::ABSENT,
                    });
                    self.reach(to, pushed, depth, Origin::Push)?;
                }
                let pushed = &mut self.tops[pushed];
                debug_assert_eq!(pushed.visible.size, size, "the point fixes the size");
                let next = std::mem::replace(&mut pushed.pushes, edge.into());
                self.edges.push(Edge {
                    from,
                    op,
                    to,
                    depth,
                    next,
                });
                // The ways to pop this top that are already known serve the new stack too.
                let pops = pushed.pops;
                self.pair_with_each(pops, |pop| (edge, pop))
            }
            Kind::Remove => {
                debug_assert_ne!(top_id, BOTTOM);
                let next = std::mem::replace(&mut self.tops[top_id].pops, edge.into());
                self.edges.push(Edge {
                    from,
                    op,
                    to,
                    depth,
                    next,
                });
                // The pop uncovers each of the stacks that this top was pushed on.
                self.pair_with_each(top.pushes, |push| (push, edge))
            }
            _ => self.reach(to, top_id, depth, Origin::ReadOnly { from, op }),
        }
    }

    /// Pairs a new push or pop with each of a list of the other kind.
    fn pair_with_each(
        &mut self,
        mut list: Maybe<EdgeId>,
        pair: impl Fn(EdgeId) -> (EdgeId, EdgeId),
    ) -> Result<(), Stop> {
        while let Some(other) = list.get() {
            self.pairings += 1;
            let (push, pop) = pair(other);
            let beneath = self.nodes[self.edges[push].from].top;
            let Edge { to, depth, .. } = self.edges[pop];
            self.reach(to, beneath, depth, Origin::Pair { push, pop })?;
            list = self.edges[other].next;
        }
        Ok(())
    }

    fn point(&mut self, used: PendingSet) -> Result<PointId, Stop> {
        self.key.clear();
        self.key.push(used.word());
        self.frontier.encode(&mut self.key);
        Ok(self.points.intern(&self.key, ())?.0)
    }

    fn reach(
        &mut self,
        point: PointId,
        top: TopId,
        depth: u32,
        origin: Origin,
    ) -> Result<(), Stop> {
        if self.seen.intern(&[point.word(), top.word()], ())?.1 {
            if depth > self.worklist.deepest() {
                self.deepest_top = top;
            }
            let id = self.nodes.push(Node { point, top, origin });
            self.worklist.add(id, depth);
        }
        Ok(())
    }

    /// Follows the origins backwards.
    fn path_to(&self, mut id: NodeId) -> Vec<OpIndex> {
        // The pushes whose pops have been passed, innermost last.
        let (mut path, mut unmatched) = (Vec::new(), Vec::<EdgeId>::new());
        loop {
            let node = self.nodes[id];
            let (from, op) = match node.origin {
                Origin::ReadOnly { from, op } => (from, op),
                Origin::Pair { push, pop } => {
                    unmatched.push(push);
                    (self.edges[pop].from, self.edges[pop].op)
                }
                Origin::Push => {
                    // If the value is never popped, nothing sees beneath it and any push will do.
                    let push = unmatched.pop().or(self.tops[node.top].pushes.get());
                    let Some(push) = push else { break };
                    (self.edges[push].from, self.edges[push].op)
                }
            };
            path.push(op);
            id = from;
        }
        debug_assert_eq!(id, START);
        path.reverse();
        path
    }

    fn footprint(&self) -> Footprint {
        let tables =
            self.points.bytes() + self.top_ids.bytes() + self.seen.bytes() + self.pending.bytes();
        let lists =
            self.tops.bytes() + self.nodes.bytes() + self.edges.bytes() + self.worklist.bytes();
        Footprint::flat(tables + lists + self.lookahead.as_ref().map_or(0, StackLookahead::bytes))
    }
}
