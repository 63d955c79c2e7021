//! The priority queue monitor.
//!
//! Smaller values never hinder larger ones, so it goes from the largest value down. Each peek and
//! poll needs an instant at which no larger value is inside. Each value is kept inside for as short
//! a time as possible: beyond where it is certainly inside, only while a larger one is too.

use std::collections::BTreeMap;

use super::ledger::Ledger;
use super::sort::sorted_by;
use super::{Reply, answer};
use crate::budget::{Meter, Stop};
use crate::job::Answer;
use crate::part::NEVER;

/// `rank` gives the rank of the value that an operation inserts.
pub(crate) fn decide(
    mut ledger: Ledger,
    rank: impl Fn(u32) -> i64,
    meter: &mut Meter<'_>,
) -> Result<Reply, Stop> {
    meter.reserve(ledger.operations() * 2 * super::BYTES_PER_OPERATION)?;
    if let Some(suspects) = ledger.untimely.take() {
        return Ok(Some(Answer::Invalid(suspects)));
    }
    let descending = sorted_by(ledger.ids(), |id| {
        i64::MAX.abs_diff(rank(ledger.life(id).insertion))
    });
    if ledger.pending_removals.is_empty() || ledger.leftovers().next().is_none() {
        return Ok(Some(answer(
            run(&ledger, &descending, meter)?.map(sequence),
        )));
    }
    // With a poll of their own for all leftover values, the queue is occupied only when it
    // must be. So what is found here holds for every real assignment.
    ledger.assign_first_to_all();
    let events = match run(&ledger, &descending, meter)? {
        Ok(events) => events,
        Err(suspects) => return Ok(Some(Answer::Invalid(suspects))),
    };
    let due = deadlines(&ledger, &descending, events);
    let call = |turn: usize| {
        ledger
            .pending_removals
            .get(turn)
            .map_or(NEVER, |removal| removal.0)
    };
    if let Some((_, &(_, id))) = due
        .iter()
        .enumerate()
        .find(|&(turn, due)| call(turn) > due.0)
    {
        return Ok(Some(Answer::Invalid(vec![ledger.life(id).insertion])));
    }
    let ids: Vec<u32> = due.into_iter().map(|(_, id)| id).collect();
    ids.iter().for_each(|&id| ledger.assign(id, (NEVER, 0)));
    ledger.assign_in_turn(&ids);
    Ok(run(&ledger, &descending, meter)?
        .ok()
        .map(|events| answer(Ok(sequence(events)))))
}

/// Disjoint open intervals in which some value is inside, from start to end.
#[derive(Default)]
struct Occupied(BTreeMap<u64, (u64, u32)>);

impl Occupied {
    /// The interval around the instant, as (start, end, the insertion of a value that ends it).
    fn around(&self, time: u64) -> Option<(u64, u64, u32)> {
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
    fn add(&mut self, start: u64, end: u64, holder: u32) {
        let start = match self.around(start) {
            Some((_, covered, _)) if covered >= end => return,
            around => around.map_or(start, |interval| interval.0),
        };
        if start < end {
            self.0.extract_if(start..end, |_, _| true).for_each(drop);
            self.0.insert(start, (end, holder));
        }
    }

    fn suspects(&self, number: u32, time: u64) -> Vec<u32> {
        [number]
            .into_iter()
            .chain(self.around(time).map(|interval| interval.2))
            .collect()
    }
}

/// An operation at its instant.
struct Event {
    time: u64,
    /// For a completed peek or poll, the earliest and latest instants that any order could give
    /// it. For other operations `latest` is [`NEVER`].
    earliest: u64,
    latest: u64,
    /// Its value's place in descending order. An "empty" comes after all.
    place: u32,
    number: u32,
    stage: Stage,
}

/// Within an instant, values that were inside before leave, largest first. Then come all other
/// operations, smallest first.
#[derive(Copy, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    LastPeek,
    Leave,
    Insert,
    Peek,
    Poll,
}

fn run(
    ledger: &Ledger,
    descending: &[u32],
    meter: &Meter<'_>,
) -> Result<Result<Vec<Event>, Vec<u32>>, Stop> {
    let mut occupied = Occupied::default();
    let mut events = Vec::with_capacity(ledger.operations());
    for (place, &id) in (0..).zip(descending) {
        meter.on_time_at(place as usize)?;
        let life = ledger.life(id);
        let death = occupied.first_free(life.out_call);
        if death > life.out_ret {
            return Ok(Err(occupied.suspects(life.removal, life.out_call)));
        }
        let birth = life
            .in_ret
            .min(occupied.last_free(ledger.front_ret(id)))
            .min(death)
            .max(life.in_call);
        let leaves_at = |time| time == death && birth < death;
        events.push(Event {
            time: birth,
            earliest: life.in_call,
            latest: NEVER,
            place,
            number: life.insertion,
            stage: Stage::Insert,
        });
        for peek in ledger.peeks_of(id) {
            let time = occupied.first_free(peek.call.max(birth));
            if time > peek.ret {
                return Ok(Err(occupied.suspects(peek.number, peek.ret)));
            }
            let stage = if leaves_at(time) {
                Stage::LastPeek
            } else {
                Stage::Peek
            };
            events.push(Event {
                time,
                earliest: occupied.first_free(peek.call.max(life.in_call)),
                latest: occupied.last_free(peek.ret),
                place,
                number: peek.number,
                stage,
            });
        }
        if death != NEVER {
            let stage = if leaves_at(death) {
                Stage::Leave
            } else {
                Stage::Poll
            };
            let latest = if ledger.pending_removals.is_empty() {
                NEVER
            } else {
                occupied.last_free(life.out_ret)
            };
            events.push(Event {
                time: death,
                earliest: death,
                latest,
                place,
                number: life.removal,
                stage,
            });
        }
        occupied.add(birth, death, life.insertion);
    }
    for empty in &ledger.empties {
        let time = occupied.first_free(empty.call);
        if time > empty.ret {
            return Ok(Err(occupied.suspects(empty.number, empty.call)));
        }
        let (latest, place) = (occupied.last_free(empty.ret), descending.len() as u32);
        events.push(Event {
            time,
            earliest: time,
            latest,
            place,
            number: empty.number,
            stage: Stage::Peek,
        });
    }
    Ok(Ok(events))
}

fn sequence(events: Vec<Event>) -> Vec<u32> {
    let event = |index: u32| &events[index as usize];
    let mut order = sorted_by(0..events.len() as u32, |index| event(index).time);
    for instant in order.chunk_by_mut(|&a, &b| event(a).time == event(b).time) {
        instant.sort_unstable_by_key(|&index| {
            let Event { place, stage, .. } = *event(index);
            let is_late = stage >= Stage::Insert;
            (is_late, if is_late { !place } else { place }, stage)
        });
    }
    order
        .iter_mut()
        .for_each(|index| *index = event(*index).number);
    order
}

/// Each leftover value with the time by which it must be gone, because an operation then sees a
/// smaller value or none. The earliest come first.
fn deadlines(ledger: &Ledger, descending: &[u32], mut events: Vec<Event>) -> Vec<(u64, u32)> {
    events.retain(|event| event.latest != NEVER);
    events.sort_unstable_by_key(|event| event.earliest);
    let mut leftovers: Vec<(u32, u32)> = (0..)
        .zip(descending.iter().copied())
        .filter(|&(_, id)| ledger.life(id).is_leftover())
        .collect();
    leftovers.sort_unstable_by_key(|&(_, id)| std::cmp::Reverse(ledger.life(id).in_ret));
    // A Fenwick tree of the least `latest`, by place from the smallest value up.
    let mut least = vec![NEVER; descending.len() + 2];
    let mut due = Vec::with_capacity(leftovers.len());
    for (place, id) in leftovers {
        while let Some(event) = events.pop_if(|event| event.earliest > ledger.life(id).in_ret) {
            let mut index = descending.len() + 1 - event.place as usize;
            while let Some(least) = least.get_mut(index) {
                *least = event.latest.min(*least);
                index += index & index.wrapping_neg();
            }
        }
        let (mut index, mut deadline) = (descending.len() - place as usize, NEVER);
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
