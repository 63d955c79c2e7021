//! Decides a stack history with peeks, by repeatedly peeling off a value that can be at the bottom.
//!
//! A value can be at the bottom if each of its operations has an instant at which no other value
//! is certainly inside. A history is linearizable exactly when it is without such a value. It is
//! enough to look at the instants at which operations return: any free instant can slide up to one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::cover::{Cover, Freed};
use super::max_tree::MaxTree;
use super::sort::sorted_by;
use super::stack_witness::Span;
use super::value_table::{ValueId, ValueTable};
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, id, id_range};
use crate::types::sub_history::{NEVER, OpNumber};

/// Windows, their trees, and the segment tree of points.
pub(super) const BYTES_PER_OPERATION: usize = 200;

id! { struct WindowId; }

/// The points at which an operation can take effect.
struct Window {
    id: ValueId,
    first: u32,
    last: u32,
    is_met: bool,
}

/// Some windows, sorted so that those over a point can be found and taken out.
struct Waiting {
    windows: Vec<WindowId>,
    /// One more than each one's last point.
    ends: MaxTree,
}

impl Waiting {
    fn new(windows: Vec<WindowId>, all: &IdVec<WindowId, Window>) -> Waiting {
        let ends = MaxTree::new(
            windows
                .iter()
                .map(|&window| u64::from(all[window].last) + 1)
                .collect(),
        );
        Waiting { windows, ends }
    }

    /// Takes out a window over the point, from a range in which they are sorted by first point.
    fn take(
        &mut self,
        all: &IdVec<WindowId, Window>,
        among: Range<usize>,
        point: usize,
    ) -> Option<WindowId> {
        let place = self.ends.next_above(among.start, among.end, point as u64)?;
        let window = self.windows[place];
        (all[window].first as usize <= point).then(|| {
            self.ends.remove(place);
            window
        })
    }
}

/// The spans of all values but the instantaneous ones, in the order of their pushes, or else some
/// operations near the fault. The sweep must have accepted the "empty" answers.
pub(super) fn peel(
    table: &ValueTable,
    meter: &Meter<'_>,
) -> Result<Result<Vec<Span>, Vec<OpNumber>>, Stop> {
    let is_lasting =
        |&id: &ValueId| !table.lifetime(id).is_instantaneous() || table.lifetime(id).is_leftover();
    let ids: Vec<ValueId> = table.ids().filter(is_lasting).collect();
    let returns = ids
        .iter()
        .flat_map(|&id| [table.lifetime(id).in_ret, table.lifetime(id).out_ret]);
    let mut times: Vec<u64> = returns
        .chain(
            table
                .peeks
                .iter()
                .chain(&table.empties)
                .map(|read| read.ret),
        )
        .collect();
    times.sort_unstable();
    times.dedup();
    let point = |time: u64| times.partition_point(|&other| other < time);
    let window = |id, call, ret| Window {
        id,
        first: point(call) as u32,
        last: point(ret) as u32,
        is_met: false,
    };
    meter.on_time()?;

    // The peeks come first, so that they have the same places here as in the table.
    let mut windows: IdVec<WindowId, Window> = table
        .peeks
        .iter()
        .map(|peek| window(peek.value(), peek.call, peek.ret))
        .collect();
    let mut unmet = IdVec::<ValueId, usize>::from(vec![0; table.lifetimes.len()]);
    let mut inside = IdVec::<ValueId, _>::from(vec![0..0; table.lifetimes.len()]);
    for (turn, &id) in ids.iter().enumerate() {
        meter.on_time_at(turn)?;
        let lifetime = table.lifetime(id);
        let (push, pop) = (
            window(id, lifetime.in_call, lifetime.in_ret),
            window(id, lifetime.out_call.max(lifetime.in_ret), lifetime.out_ret),
        );
        inside[id] = push.last as usize + 1..pop.first as usize;
        windows.push(push);
        windows.push(pop);
        unmet[id] = 2 + table.peek_range(id).len();
    }
    let mut by_owner = Waiting::new(id_range(0..table.peeks.len()).collect(), &windows);
    let mut by_time = Waiting::new(
        sorted_by(windows.ids(), |window| windows[window].first.into()),
        &windows,
    );
    let mut cover = Cover::new(times.len(), ids.iter().map(|&id| (id, inside[id].clone())));
    let (mut clear, mut ready, mut spans) =
        (BTreeSet::new(), Vec::new(), Vec::with_capacity(ids.len()));
    for turn in 0.. {
        meter.on_time_at(turn)?;
        // Where only its own value is inside, a peek can take effect. Where none is, anything can.
        // A value is peeled off only once all such points have been reported.
        let (waiting, among, point) = match cover.freed() {
            Some(Freed::Sole { point, owner }) => (&mut by_owner, table.peek_range(owner), point),
            Some(Freed::Clear { point }) => {
                clear.insert(point);
                (&mut by_time, 0..windows.len(), point)
            }
            None => {
                let Some(id) = ready.pop() else { break };
                // It stays between the clear points on either side, so later spans nest in it.
                let inside: Range<usize> = inside[id].clone();
                let time = |point: Option<&usize>| point.map_or(NEVER, |&point| times[point]);
                let (from, until) = (
                    time(clear.range(..inside.start).next_back()),
                    time(clear.range(inside.end..).next()),
                );
                spans.push(Span { id, from, until });
                cover.remove(id, inside);
                continue;
            }
        };
        while let Some(window) = waiting.take(&windows, among.clone(), point) {
            let Window { id, is_met, .. } = &mut windows[window];
            let unmet = &mut unmet[*id];
            if !std::mem::replace(is_met, true) && *unmet > 0 {
                *unmet -= 1;
                ready.extend((*unmet == 0).then_some(*id));
            }
        }
    }
    if spans.len() == ids.len() {
        spans.sort_by_cached_key(|span| span.from);
        return Ok(Ok(spans));
    }
    // The fault lies among the values left. One that only its peeks hold back is at the edge of it.
    let is_stuck = |id: ValueId| unmet[id] > 0;
    let stuck_peeks = table
        .peeks
        .iter()
        .zip(windows.iter())
        .filter(|(peek, window)| !window.is_met && is_stuck(peek.value()));
    let peek = stuck_peeks
        .min_by_key(|(peek, _)| unmet[peek.value()])
        .map(|(peek, _)| peek.number);
    let push = ids
        .iter()
        .find(|&&id| is_stuck(id))
        .map(|&id| table.lifetime(id).insertion());
    Ok(Err(peek.into_iter().chain(push).collect()))
}
