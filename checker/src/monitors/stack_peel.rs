//! Decides a stack history with peeks, by repeatedly peeling off a value that can be at the bottom.
//!
//! A value can be at the bottom if each of its operations has an instant at which no other value
//! is certainly inside. A history is linearizable exactly when it is without such a value. It is
//! enough to look at the instants at which operations return: any free instant can slide up to one.

use std::collections::BTreeSet;
use std::ops::Range;

use super::cover::{Cover, Freed};
use super::ledger::Ledger;
use super::max_tree::MaxTree;
use super::sort::sorted_by;
use super::stack::Stay;
use crate::budget::{Meter, Stop};
use crate::part::NEVER;

pub(super) const BYTES_PER_OPERATION: usize = 200;

/// The points at which an operation can take effect.
struct Window {
    id: u32,
    first: u32,
    last: u32,
    is_met: bool,
}

/// Some windows, sorted so that those over a point can be found and taken out.
struct Waiting {
    windows: Vec<u32>,
    /// One more than each one's last point.
    ends: MaxTree,
}

impl Waiting {
    fn new(windows: Vec<u32>, all: &[Window]) -> Waiting {
        let ends = MaxTree::new(
            windows
                .iter()
                .map(|&window| u64::from(all[window as usize].last) + 1)
                .collect(),
        );
        Waiting { windows, ends }
    }

    /// Takes out a window over the point, from a range in which they are sorted by first point.
    fn take(&mut self, all: &[Window], among: Range<usize>, point: usize) -> Option<usize> {
        let place = self.ends.next_above(among.start, among.end, point as u64)?;
        let window = self.windows[place] as usize;
        (all[window].first as usize <= point).then(|| {
            self.ends.remove(place);
            window
        })
    }
}

/// The stays of all values but the fleeting ones, in the order of their pushes, or else some
/// operations near the fault. The sweep must have accepted the "empty" answers.
pub(super) fn peel(
    ledger: &Ledger,
    meter: &Meter<'_>,
) -> Result<Result<Vec<Stay>, Vec<u32>>, Stop> {
    let is_lasting = |&id: &u32| !ledger.life(id).is_fleeting() || ledger.life(id).is_leftover();
    let ids: Vec<u32> = ledger.ids().filter(is_lasting).collect();
    let returns = ids
        .iter()
        .flat_map(|&id| [ledger.life(id).in_ret, ledger.life(id).out_ret]);
    let mut times: Vec<u64> = returns
        .chain(
            ledger
                .peeks
                .iter()
                .chain(&ledger.empties)
                .map(|glance| glance.ret),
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

    // The peeks come first, so that they have the same places here as in the ledger.
    let mut windows: Vec<Window> = ledger
        .peeks
        .iter()
        .map(|peek| window(peek.life, peek.call, peek.ret))
        .collect();
    let mut unmet = vec![0; ledger.lives.len()];
    let mut inside = vec![0..0; ledger.lives.len()];
    for (turn, &id) in ids.iter().enumerate() {
        meter.on_time_at(turn)?;
        let life = ledger.life(id);
        let (push, pop) = (
            window(id, life.in_call, life.in_ret),
            window(id, life.out_call.max(life.in_ret), life.out_ret),
        );
        inside[id as usize] = push.last as usize + 1..pop.first as usize;
        windows.extend([push, pop]);
        unmet[id as usize] = 2 + ledger.peek_range(id).len();
    }
    let mut by_owner = Waiting::new((0..ledger.peeks.len() as u32).collect(), &windows);
    let mut by_time = Waiting::new(
        sorted_by(0..windows.len() as u32, |window| {
            windows[window as usize].first.into()
        }),
        &windows,
    );
    let mut cover = Cover::new(
        times.len(),
        ids.iter().map(|&id| (id, inside[id as usize].clone())),
    );
    let (mut clear, mut ready, mut stays) =
        (BTreeSet::new(), Vec::new(), Vec::with_capacity(ids.len()));
    for turn in 0.. {
        meter.on_time_at(turn)?;
        let (waiting, among, point) = match cover.freed() {
            Some(Freed::Sole { point, owner }) => (&mut by_owner, ledger.peek_range(owner), point),
            Some(Freed::Clear { point }) => {
                clear.insert(point);
                (&mut by_time, 0..windows.len(), point)
            }
            None => {
                let Some(id) = ready.pop() else { break };
                // It stays between the clear points on either side, so later stays nest in it.
                let inside: Range<usize> = inside[id as usize].clone();
                let time = |point: Option<&usize>| point.map_or(NEVER, |&point| times[point]);
                let (from, until) = (
                    time(clear.range(..inside.start).next_back()),
                    time(clear.range(inside.end..).next()),
                );
                stays.push(Stay { id, from, until });
                cover.remove(id, inside);
                continue;
            }
        };
        while let Some(window) = waiting.take(&windows, among.clone(), point) {
            let Window { id, is_met, .. } = &mut windows[window];
            let unmet = &mut unmet[*id as usize];
            if !std::mem::replace(is_met, true) && *unmet > 0 {
                *unmet -= 1;
                ready.extend((*unmet == 0).then_some(*id));
            }
        }
    }
    if stays.len() == ids.len() {
        stays.sort_by_key(|stay| stay.from);
        return Ok(Ok(stays));
    }
    // The fault lies among the values left. One that only its peeks hold back is at the edge of it.
    let is_stuck = |id: u32| unmet[id as usize] > 0;
    let stuck_peeks = ledger
        .peeks
        .iter()
        .zip(&windows)
        .filter(|(peek, window)| !window.is_met && is_stuck(peek.life));
    let peek = stuck_peeks
        .min_by_key(|(peek, _)| unmet[peek.life as usize])
        .map(|(peek, _)| peek.number);
    let push = ids
        .iter()
        .find(|&&id| is_stuck(id))
        .map(|&id| ledger.life(id).insertion);
    Ok(Err(peek.into_iter().chain(push).collect()))
}
