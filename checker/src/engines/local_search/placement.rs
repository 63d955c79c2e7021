//! Finds the best place for one command, with all others left in their order.

use std::ops::RangeInclusive;

use super::arrangement::{Arrangement, Constraint, distance, updated};
use crate::binding::commands::{AccessId, CommandId, Commands, HandlingId, Update};
use crate::engines::random::Random;
use crate::types::id::IdVec;

/// It leaves room for leaving the order to be worth less than any constraint.
const FIRST_WEIGHT: u16 = 2;

/// What it costs to break each constraint.
pub(super) struct Weights {
    guards: IdVec<AccessId, u16>,
    turns: IdVec<HandlingId, u16>,
    raised: Vec<Constraint>,
}

impl Weights {
    pub(super) fn new(commands: &Commands<'_>) -> Weights {
        Weights {
            guards: vec![FIRST_WEIGHT; commands.accesses.len()].into(),
            turns: vec![FIRST_WEIGHT; commands.handlings.len()].into(),
            raised: Vec::new(),
        }
    }

    fn of(&mut self, constraint: Constraint) -> &mut u16 {
        match constraint {
            Constraint::Guard(access) => &mut self.guards[access],
            Constraint::Turn(sight) => &mut self.turns[sight],
        }
    }

    pub(super) fn raise(&mut self, constraint: Constraint) {
        let weight = *self.of(constraint);
        self.raised
            .extend((weight == FIRST_WEIGHT).then_some(constraint));
        *self.of(constraint) = weight.saturating_add(1);
    }

    pub(super) fn reset(&mut self) {
        while let Some(constraint) = self.raised.pop() {
            *self.of(constraint) = FIRST_WEIGHT;
        }
    }
}

/// The costs of a command's places. Only their differences mean anything.
#[derive(Default)]
pub(super) struct Costs {
    first_place: u32,
    costs: Vec<i64>,
    /// What the command's own constraints cost in its last place.
    own_at_last: i64,
    /// For one variable: the other accesses, each with what it finds without the command.
    others: Vec<(AccessId, i64)>,
}

impl Costs {
    pub(super) fn len(&self) -> usize {
        self.costs.len()
    }

    pub(super) fn places(&self) -> RangeInclusive<u32> {
        self.first_place..=self.first_place + self.costs.len() as u32 - 1
    }

    pub(super) fn at(&self, place: u32) -> i64 {
        self.costs[(place - self.first_place) as usize]
    }

    /// Makes the last place stand for being out of the order, which is cheaper than any place that
    /// is otherwise as good if it `is_preferred`.
    pub(super) fn allow_leaving(&mut self, is_preferred: bool) {
        *self.costs.last_mut().expect("it has a place") -=
            self.own_at_last + i64::from(is_preferred);
    }

    /// One of the cheapest places.
    pub(super) fn cheapest(&self, random: &mut Random) -> u32 {
        let least = self.costs.iter().copied().min().expect("it has a place");
        let cheapest = || self.places().zip(&self.costs).filter(|it| *it.1 == least);
        let chosen = cheapest().nth(random.below(cheapest().count()));
        chosen.expect("there are that many").0
    }

    /// Of the cheapest places, the nearest to this one.
    pub(super) fn cheapest_near(&self, target: u32) -> u32 {
        let by_cost = self
            .places()
            .min_by_key(|&place| (self.at(place), place.abs_diff(target)));
        by_cost.expect("it has a place")
    }

    /// Works them out for the places that "precedes" allows, back to at most `reach` from its own.
    pub(super) fn find(
        &mut self,
        arrangement: &Arrangement<'_>,
        weights: &Weights,
        command: CommandId,
        reach: usize,
    ) {
        let (order, place) = (&arrangement.order, arrangement.places[command] as usize);
        let earlier = order[..place].iter().rev().take(reach);
        let low = place
            - earlier
                .take_while(|&&it| !arrangement.precedes(it, command))
                .count();
        let later = order[place + 1..].iter();
        let high = place
            + later
                .take_while(|&&it| !arrangement.precedes(command, it))
                .count();
        // Each cost is first kept as the step from the place before.
        self.costs.clear();
        self.costs.resize(high - low + 1, 0);
        (self.first_place, self.own_at_last) = (low as u32, 0);
        for (id, _) in arrangement.accesses(command) {
            self.add_variable(arrangement, weights, id);
        }
        let commands = arrangement.commands;
        let handlings = commands.commands[command].handlings();
        if handlings.len() > 0 && arrangement.rivals.can_exist() {
            let own = |it: HandlingId| {
                i64::from(weights.turns[it]) * i64::from(arrangement.rivals.counts[it])
            };
            self.own_at_last += handlings.map(own).sum::<i64>();
            for (at, step) in (low..=high)
                .filter(|&at| at != place)
                .zip(&mut self.costs[1..])
            {
                arrangement.rivals.pass(
                    &arrangement.places,
                    [command, order[at]],
                    |sight, change| {
                        let change = i64::from(weights.turns[sight]) * i64::from(change);
                        *step += change;
                        if at > place && commands.handlings[sight].command == command {
                            self.own_at_last += change;
                        }
                    },
                );
            }
        }
        let mut cost = 0;
        for step in &mut self.costs {
            cost += *step;
            *step = cost;
        }
    }

    fn add_variable(&mut self, arrangement: &Arrangement<'_>, weights: &Weights, id: AccessId) {
        let accesses = &arrangement.commands.accesses;
        let (access, place) = (accesses[id], arrangement.place_of(id));
        let (low, high) = self.places().into_inner();
        let start = arrangement.index_in(access.variable, low);
        let mut value = arrangement.value_after(access.variable, start);
        let (mut inside, mut last_value) = (0, value);
        self.others.clear();
        for &(other, _) in arrangement.lists[access.variable][start..]
            .iter()
            .filter(|it| it.0 != id)
        {
            // Past the last place, a sum is the same wherever the command is. A register is too,
            // once it has been overwritten.
            let (is_inside, update) = (arrangement.place_of(other) <= high, accesses[other].update);
            if !is_inside && !matches!(access.update, Update::Set(_)) {
                break;
            }
            self.others.push((other, value));
            value = updated(update, value);
            if is_inside {
                (inside, last_value) = (inside + 1, value);
            } else if update != Update::Keep {
                break;
            }
        }
        let own = |found| i64::from(weights.guards[id]) * distance(access.guard, found);
        self.own_at_last += own(last_value);
        // What the command's update costs the accesses after a place, going backwards.
        let (mut downstream, mut later_cost) = (0, None);
        for (index, &(other, found)) in self.others.iter().enumerate().rev() {
            let after = later_cost.unwrap_or(own(last_value) + downstream);
            let theirs = &accesses[other];
            if matches!(theirs.update, Update::Set(_)) {
                downstream = 0;
            }
            let change = distance(theirs.guard, updated(access.update, found))
                - distance(theirs.guard, found);
            downstream += i64::from(weights.guards[other]) * change;
            if index < inside {
                let (before, at) = (own(found) + downstream, arrangement.place_of(other));
                self.costs[(at - low + u32::from(at < place)) as usize] += after - before;
                later_cost = Some(before);
            }
        }
    }
}
