//! A search for stacks that shares all possible stacks in one graph, as a GLR parser does.
//!
//! What happens between a push and its pop does not depend on what lies beneath. So that stretch
//! is searched once, and its outcomes are reused for every stack that the push was made on. The
//! work is polynomial in the length of the history for a fixed number of threads.

use super::agenda::{Agenda, Task};
use super::board::{Board, Kind};
use super::stack_lookahead::Lookahead;
use crate::budget::{Footprint, Meter, Stop};
use crate::job::Answer;
use crate::part::NONE;
use crate::search::{Pending, Position, Slices};

/// `lookahead` is for distinct values.
pub(super) fn search(
    board: &Board,
    lookahead: Option<Lookahead<'_>>,
    meter: &mut Meter<'_>,
) -> Result<Answer, Stop> {
    let slices = || Slices::with_capacity(board.order.len().min(1024) as usize);
    let floor = Top {
        value: NONE,
        size: 0,
        depth: 0,
        deadlines: Lookahead::NO_DEADLINES,
        entrances: NONE,
        exits: NONE,
    };
    let mut search = Search {
        board,
        lookahead,
        pending: board.pending(),
        position: board.order.start(),
        points: slices(),
        top_ids: slices(),
        node_ids: slices(),
        tops: vec![floor],
        nodes: Vec::new(),
        links: Vec::new(),
        agenda: Agenda::new(0),
        deepest_top: 0,
        joins: 0,
        scratch: Vec::new(),
    };
    let path = search.run(meter)?;
    Ok(board.answer(path))
}

/// A value that was pushed to reach some point, on top of any of several stacks.
#[derive(Copy, Clone)]
struct Top {
    value: u32,
    size: u32,
    /// How many operations come before it, its push included.
    depth: u32,
    deadlines: u32,
    /// Lists of links: the pushes that lead here, and the pops found so far.
    entrances: u32,
    exits: u32,
}

/// A point in the history with a top of the stack, and how it was first reached since that push.
#[derive(Copy, Clone)]
struct Node {
    point: u32,
    top: u32,
    origin: Origin,
}

#[derive(Copy, Clone)]
enum Origin {
    Push,
    /// An operation that changes nothing.
    Glance {
        from: u32,
        op: u32,
    },
    /// A push, and its pop.
    Excursion {
        entrance: u32,
        exit: u32,
    },
}

/// A push or a pop, from a node to a point.
#[derive(Copy, Clone)]
struct Link {
    from: u32,
    op: u32,
    to: u32,
    depth: u32,
    next: u32,
}

struct Search<'a, 'b> {
    board: &'a Board,
    lookahead: Option<Lookahead<'b>>,
    pending: Pending,
    position: Position,
    /// Keyed by [pending operations used, position...].
    points: Slices,
    /// Keyed by [point, value, deadlines] and by [point, top]. The tags are indices.
    top_ids: Slices,
    node_ids: Slices,
    tops: Vec<Top>,
    nodes: Vec<Node>,
    links: Vec<Link>,
    agenda: Agenda<u32>,
    deepest_top: u32,
    /// How many entrances have been paired with exits.
    joins: usize,
    scratch: Vec<u32>,
}

impl Search<'_, '_> {
    /// A legal order, or the furthest operation reached.
    fn run(&mut self, meter: &mut Meter<'_>) -> Result<Result<Vec<u32>, u32>, Stop> {
        let start = self.point(Pending::UNUSED)?;
        self.nodes.push(Node {
            point: start,
            top: 0,
            origin: Origin::Push,
        });
        let (mut furthest, mut moves) = (0, Vec::new());
        while let Some(task) = self.next_task() {
            let (id, depth) = (task.node, task.depth);
            meter.step(depth as usize, || self.footprint())?;
            let node = self.nodes[id as usize];
            let (top, words) = (self.tops[node.top as usize], self.points.get(node.point));
            let used = words[0];
            self.position.set(&words[1..]);
            let Some(&earliest) = self.position.eligible().first() else {
                return Ok(Ok(self.path_to(id)));
            };
            furthest = furthest.max(earliest);

            let held = (top.value, top.size as usize);
            self.board.list_moves(
                &self.pending,
                &self.position,
                used,
                held,
                self.lookahead.is_some(),
                &mut moves,
            );
            if let Some(lookahead) = &self.lookahead {
                moves.sort_by_key(|&(op, _)| lookahead.rank(op));
            }
            let is_costly = |(_, place)| place != NONE && self.lookahead.is_none();
            if let Some(step) = self.agenda.choose(task, &moves, is_costly) {
                let before = self.joins;
                self.make_move(id, used, step, depth + 1)?;
                meter.count_as((self.joins - before) / 16);
            }
        }
        Ok(Err(furthest))
    }

    /// A dead end is as likely to be due to the pushes of the top few values as to the last moves.
    fn next_task(&mut self) -> Option<Task<u32>> {
        self.agenda.next(|random| {
            let beneath = |top: &Top| {
                Some(
                    self.tops[self.nodes[self.links.get(top.entrances as usize)?.from as usize].top
                        as usize],
                )
            };
            let mut tops =
                std::iter::successors(Some(self.tops[self.deepest_top as usize]), beneath);
            let levels = (random >> 2).trailing_zeros() as usize;
            tops.nth(levels)
                .filter(|_| random % 4 != 0)
                .map(|top| top.depth)
        })
    }

    fn make_move(
        &mut self,
        from: u32,
        mut used: u32,
        (op, place): (u32, u32),
        depth: u32,
    ) -> Result<(), Stop> {
        let (step, top_id) = (self.board.get(op), self.nodes[from as usize].top);
        let top = self.tops[top_id as usize];
        let deadlines = match &mut self.lookahead {
            Some(lookahead) if step.kind == Kind::Insert => {
                lookahead.push(&self.position, top.deadlines, op)?
            }
            _ => Some(top.deadlines),
        };
        let Some(deadlines) = deadlines else {
            return Ok(());
        };
        match place {
            NONE => self.board.order.take(&mut self.position, op),
            _ => used = self.pending.with(used, place)?,
        }
        let (to, link) = (self.point(used)?, self.links.len() as u32);
        match step.kind {
            Kind::Insert => {
                let (id, is_new) = self
                    .top_ids
                    .intern(&[to, step.value, deadlines], self.tops.len() as u32)?;
                let pushed = *self.top_ids.tag(id);
                if is_new {
                    self.tops.push(Top {
                        value: step.value,
                        size: top.size + 1,
                        depth,
                        deadlines,
                        entrances: NONE,
                        exits: NONE,
                    });
                    self.reach(to, pushed, depth, Origin::Push)?;
                }
                let pushed = &mut self.tops[pushed as usize];
                self.links.push(Link {
                    from,
                    op,
                    to,
                    depth,
                    next: std::mem::replace(&mut pushed.entrances, link),
                });
                let exits = pushed.exits;
                self.join(exits, |exit| (link, exit))
            }
            Kind::Remove => {
                let next = std::mem::replace(&mut self.tops[top_id as usize].exits, link);
                self.links.push(Link {
                    from,
                    op,
                    to,
                    depth,
                    next,
                });
                self.join(top.entrances, |entrance| (entrance, link))
            }
            _ => self.reach(to, top_id, depth, Origin::Glance { from, op }),
        }
    }

    /// Pairs a new entrance or exit with each of a list of the other kind.
    fn join(&mut self, mut other: u32, pair: impl Fn(u32) -> (u32, u32)) -> Result<(), Stop> {
        while other != NONE {
            self.joins += 1;
            let (entrance, exit) = pair(other);
            let beneath = self.nodes[self.links[entrance as usize].from as usize].top;
            let Link { to, depth, .. } = self.links[exit as usize];
            self.reach(to, beneath, depth, Origin::Excursion { entrance, exit })?;
            other = self.links[other as usize].next;
        }
        Ok(())
    }

    fn point(&mut self, used: u32) -> Result<u32, Stop> {
        self.scratch.clear();
        self.scratch.push(used);
        self.scratch.extend_from_slice(self.position.words());
        Ok(self.points.intern(&self.scratch, 0)?.0)
    }

    fn reach(&mut self, point: u32, top: u32, depth: u32, origin: Origin) -> Result<(), Stop> {
        if self.node_ids.intern(&[point, top], 0)?.1 {
            if depth > self.agenda.deepest() {
                self.deepest_top = top;
            }
            self.agenda.add(self.nodes.len() as u32, depth);
            self.nodes.push(Node { point, top, origin });
        }
        Ok(())
    }

    /// Follows the origins backwards.
    fn path_to(&self, mut id: u32) -> Vec<u32> {
        // The entrances of the excursions that the walk is inside.
        let (mut path, mut entered) = (Vec::new(), Vec::new());
        loop {
            let node = self.nodes[id as usize];
            let (from, op) = match node.origin {
                Origin::Glance { from, op } => (from, op),
                Origin::Excursion { entrance, exit } => {
                    entered.push(entrance);
                    (self.links[exit as usize].from, self.links[exit as usize].op)
                }
                Origin::Push => {
                    let entrance = entered
                        .pop()
                        .unwrap_or(self.tops[node.top as usize].entrances);
                    let Some(link) = self.links.get(entrance as usize) else {
                        break;
                    };
                    (link.from, link.op)
                }
            };
            path.push(op);
            id = from;
        }
        path.reverse();
        path
    }

    fn footprint(&self) -> Footprint {
        let tables = self.points.bytes()
            + self.top_ids.bytes()
            + self.node_ids.bytes()
            + self.pending.bytes();
        let lists = size_of_val(&self.tops[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.links[..])
            + self.agenda.bytes();
        Footprint::flat(tables + lists + self.lookahead.as_ref().map_or(0, Lookahead::bytes))
    }
}
