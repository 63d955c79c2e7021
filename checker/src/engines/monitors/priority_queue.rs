//! The priority queue monitor.
//!
//! Smaller values never hinder larger ones, so it goes from the largest value down. Each peek and
//! poll needs an instant at which no larger value is inside. Each value is kept inside for as short
//! a time as possible: beyond where it is certainly inside, only while a larger one is too.

use std::collections::BTreeMap;

use super::sort::sorted_by;
use super::value_table::{ValueId, ValueTable};
use crate::engines::decision::Decision;
use crate::types::budget::{Meter, Stop};
use crate::types::id::{IdVec, Word, id, id_range};
use crate::types::sub_history::{NEVER, OpNumber};

/// An event and its place in a sort, and a share of the tree of intervals.
const BYTES_PER_OPERATION: usize = 112;

/// `priority` gives the priority of the value that an operation inserts.
pub(crate) fn decide(
    mut table: ValueTable,
    priority: impl Fn(OpNumber) -> i64,
    meter: &mut Meter<'_>,
) -> Result<Option<Decision>, Stop> {
    meter.reserve(table.operations() * BYTES_PER_OPERATION)?;
    if let Some(suspect) = table.untimely {
        return Ok(Some(Decision::invalid(suspect)));
    }
    let descending = sorted_by(table.ids(), |id| {
        i64::MAX.abs_diff(priority(table.lifetime(id).insertion()))
    });
    if table.pending_removals.is_empty() || table.leftovers().next().is_none() {
        let events = run(&table, &descending, meter)?;
        return Ok(Some(events.map_or_else(Decision::Invalid, in_order)));
    }
    // With a poll of their own for all leftover values, the queue is occupied only when it
    // must be. So what is found here holds for every real assignment.
    table.assign_first_to_all();
    let events = match run(&table, &descending, meter)? {
        Ok(events) => events,
        Err(suspects) => return Ok(Some(Decision::Invalid(suspects))),
    };
    let due = deadlines(&table, &descending, events);
    // Earliest deadline first: if that order misses one, every assignment does.
    let call = |turn: usize| {
        table
            .pending_removals
            .get(turn)
            .map_or(NEVER, |removal| removal.call)
    };
    if let Some((_, &(_, id))) = due
        .iter()
        .enumerate()
        .find(|&(turn, due)| call(turn) > due.0)
    {
        return Ok(Some(Decision::Invalid(vec![
            table.lifetime(id).insertion(),
        ])));
    }
    // A real assignment keeps some values longer, so its failure proves nothing.
    let ids: Vec<ValueId> = due.into_iter().map(|(_, id)| id).collect();
    ids.iter().for_each(|&id| table.unassign(id));
    table.assign_in_turn(&ids);
    Ok(run(&table, &descending, meter)?.ok().map(in_order))
}

/// Disjoint open intervals in which some value is inside, from start to end.
#[derive(Default)]
struct Occupied(BTreeMap<u64, (u64, OpNumber)>);

impl Occupied {
    /// The interval around the instant, as (start, end, the insertion of a value that ends it).
    fn around(&self, time: u64) -> Option<(u64, u64, OpNumber)> {
        let (&start, &(end, holder)) = self.0.range(..time).next_back()?;
        (end > time).then_some((start, end, holder))
    }

    fn first_free(&self, time: u64) -> u64 {
        self.around(time).map_or(time, |interval| interval.1)
    }

    fn last_free(&self, time: u64) -> u64 {
        self.around(time).map_or(time, |interval| interval.0)
    }

    /// `end` is free.
    fn add(&mut self, start: u64, end: u64, holder: OpNumber) {
        let start = match self.around(start) {
            Some((_, covered, _)) if covered >= end => return,
            around => around.map_or(start, |interval| interval.0),
        };
        if start < end {
            self.0.extract_if(start..end, |_, _| true).for_each(drop);
            self.0.insert(start, (end, holder));
        }
    }

    fn suspects(&self, number: OpNumber, time: u64) -> Vec<OpNumber> {
        [number]
            .into_iter()
            .chain(self.around(time).map(|interval| interval.2))
            .collect()
    }
}

id! {
/// A value's place in descending order.
struct Place; struct EventId; }

/// An operation at its instant.
struct Event {
    time: u64,
    /// For a completed peek or poll, the earliest and latest instants that any order could give
    /// it. For other operations `latest` is [`NEVER`].
    earliest: u64,
    latest: u64,
    /// An "empty" comes after all values.
    place: Place,
    number: OpNumber,
    phase: Phase,
}

/// Within an instant, values that were inside before leave, largest first. Then come all other
/// operations, smallest first.
#[derive(Copy, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    LastPeek,
    Leave,
    Insert,
    Peek,
    Poll,
}

fn run(
    table: &ValueTable,
    descending: &[ValueId],
    meter: &Meter<'_>,
) -> Result<Result<Vec<Event>, Vec<OpNumber>>, Stop> {
    let mut occupied = Occupied::default();
    let mut events = Vec::with_capacity(table.operations());
    for (place, &id) in id_range::<Place>(0..descending.len()).zip(descending) {
        meter.on_time_at(place.index())?;
        let lifetime = table.lifetime(id);
        // It leaves at the first instant at which no larger value is inside.
        let leaves = occupied.first_free(lifetime.out_call);
        if leaves > lifetime.out_ret {
            return Ok(Err(occupied.suspects(
                lifetime.removal.expect("the value leaves"),
                lifetime.out_call,
            )));
        }
        // It enters as late as it can and still be seen in time.
        let enters = lifetime
            .in_ret
            .min(occupied.last_free(table.front_ret(id)))
            .min(leaves)
            .max(lifetime.in_call);
        let is_leaving = |time| time == leaves && enters < leaves;
        events.push(Event {
            time: enters,
            earliest: lifetime.in_call,
            latest: NEVER,
            place,
            number: lifetime.insertion(),
            phase: Phase::Insert,
        });
        for peek in table.peeks_of(id) {
            let time = occupied.first_free(peek.call.max(enters));
            if time > peek.ret {
                return Ok(Err(occupied.suspects(peek.number, peek.ret)));
            }
            let phase = if is_leaving(time) {
                Phase::LastPeek
            } else {
                Phase::Peek
            };
            events.push(Event {
                time,
                earliest: occupied.first_free(peek.call.max(lifetime.in_call)),
                latest: occupied.last_free(peek.ret),
                place,
                number: peek.number,
                phase,
            });
        }
        if leaves != NEVER {
            let phase = if is_leaving(leaves) {
                Phase::Leave
            } else {
                Phase::Poll
            };
            let latest = if table.pending_removals.is_empty() {
                NEVER
            } else {
                occupied.last_free(lifetime.out_ret)
            };
            events.push(Event {
                time: leaves,
                earliest: leaves,
                latest,
                place,
                number: lifetime.removal.expect("the value leaves"),
                phase,
            });
        }
        occupied.add(enters, leaves, lifetime.insertion());
    }
    for empty in &table.empties {
        let time = occupied.first_free(empty.call);
        if time > empty.ret {
            return Ok(Err(occupied.suspects(empty.number, empty.call)));
        }
        let (latest, place) = (occupied.last_free(empty.ret), Place::new(descending.len()));
        events.push(Event {
            time,
            earliest: time,
            latest,
            place,
            number: empty.number,
            phase: Phase::Peek,
        });
    }
    Ok(Ok(events))
}

fn in_order(events: Vec<Event>) -> Decision {
    let events: IdVec<EventId, Event> = events.into();
    let mut order = sorted_by(events.ids(), |id| events[id].time);
    for instant in order.chunk_by_mut(|&a, &b| events[a].time == events[b].time) {
        instant.sort_unstable_by_key(|&id| {
            let Event { place, phase, .. } = events[id];
            let is_late = phase >= Phase::Insert;
            (
                is_late,
                if is_late { !place.word() } else { place.word() },
                phase,
            )
        });
    }
    Decision::valid(order.into_iter().map(|id| events[id].number).collect())
}

/// Each leftover value with the time by which it must be gone, because an operation then sees a
/// smaller value or none. The earliest come first.
fn deadlines(
    table: &ValueTable,
    descending: &[ValueId],
    mut events: Vec<Event>,
) -> Vec<(u64, ValueId)> {
    events.retain(|event| event.latest != NEVER);
    events.sort_unstable_by_key(|event| event.earliest);
    let mut leftovers: Vec<(Place, ValueId)> = id_range(0..descending.len())
        .zip(descending.iter().copied())
        .filter(|&(_, id)| table.lifetime(id).is_leftover())
        .collect();
    leftovers.sort_unstable_by_key(|&(_, id)| std::cmp::Reverse(table.lifetime(id).in_ret));
    // A Fenwick tree of the least `latest`, by place from the smallest value up.
    let mut least = vec![NEVER; descending.len() + 2];
    let mut due = Vec::with_capacity(leftovers.len());
    for (place, id) in leftovers {
        while let Some(event) = events.pop_if(|event| event.earliest > table.lifetime(id).in_ret) {
            let mut index = descending.len() + 1 - event.place.index();
            while let Some(least) = least.get_mut(index) {
                *least = event.latest.min(*least);
                index += index & index.wrapping_neg();
            }
        }
        let (mut index, mut deadline) = (descending.len() - place.index(), NEVER);
        while index > 0 {
            (deadline, index) = (deadline.min(least[index]), index & (index - 1));
        }
        due.push((deadline, place, id));
    }
    due.sort_unstable();
    due.into_iter()
        .map(|(deadline, _, id)| (deadline, id))
        .collect()
}
