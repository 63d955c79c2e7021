//! Grows a legal order return by return, and repairs it with hindsight.
//!
//! A depth-first search must guess early what a later operation will need, and undoes a wrong guess
//! only after trying every order of what came since. Here an operation joins the order when it
//! returns, at the best place in its past. If something is then illegal, single operations are
//! moved, or brought in from those in flight, until nothing is. Take a register that holds 0:
//!
//! ```text
//! a  [- write(1) -]
//! b    [------------ write(2) ------------]
//! c      [------ read: 2 ------]
//! d                 [- read: 1 -]
//!
//! a returns    a
//! c returns    a c!       no place gives it 2, so b is brought in
//!              a b c
//! d returns    a d b c    it goes where it finds 1
//! ```
//!
//! This is min-conflicts search with the breakout method's weights: a constraint that stays broken
//! grows heavier, until it is cheaper to break its neighbours. Some moves are forced whatever they
//! cost, as in WalkSAT, and a repair that takes too long starts afresh from further back.
//! The shares and limits below come from trials on generated histories of every model.

use super::arrangement::{Arrangement, Constraint};
use super::candidates::Candidates;
use super::placement::{Costs, Weights};
use super::remedies::{Remedies, Remedy};
use crate::binding::commands::{CommandId, Commands, Instant, Step};
use crate::engines::random::Random;
use crate::types::budget::{Footprint, Meter, Stop};

/// Of 100 moves, those of the command that is illegal, and those of any command near it. The rest
/// are of a command that could help.
const OWN_MOVES: usize = 25;
const NEARBY_MOVES: usize = 15;
/// Of 100 remedies, those that are forced.
const FORCED_REMEDIES: usize = 8;
/// Of 100 other moves, those that go to any place.
const RANDOM_MOVES: usize = 1;
/// Of 100 moves that gain nothing, those that make the constraint heavier.
const RAISES: usize = 40;
/// The moves that a repair gets, for each operation in flight.
const PATIENCE: usize = 100;
/// The moves before a [distant](Candidates::is_distant) command is brought in where another could
/// help, likewise.
const MOVES_BEFORE_DISTANT: usize = 12;
/// Of 100 commands that are brought in, those that give way to an equal one which returns sooner.
/// With ties, that one's thread may be in the way.
const MOST_URGENT: usize = 90;
/// How far back a pending command is looked for, to blame a failure on.
const MAX_BLAME_DISTANCE: usize = 1 << 14;
/// The most commands that are dragged along with one.
const MAX_TRAIN: usize = 6;
/// Costing this many places takes about as long as a step of the depth-first search.
const PLACES_PER_STEP: usize = 8;

pub(crate) struct LocalSearch<'a> {
    commands: &'a Commands<'a>,
    arrangement: Arrangement<'a>,
    candidates: Candidates<'a>,
    remedies: Remedies,
    weights: Weights,
    costs: Costs,
    random: Random,
    /// The next call or return. Every command that returned before it is in the order.
    now: Instant,
    /// The latest return that it has got to, and how often it has backed up since.
    furthest: Instant,
    failures: usize,
}

/// Which of a command's places it goes to.
#[derive(Copy, Clone)]
enum Aim {
    Cheapest,
    /// Of the cheapest, the nearest to this one. That may clear the way for another move.
    Toward(u32),
    Anywhere,
}

impl<'a> LocalSearch<'a> {
    pub(crate) fn new(commands: &'a Commands<'a>) -> Self {
        let arrangement = Arrangement::new(commands);
        LocalSearch {
            commands,
            candidates: Candidates::new(&arrangement),
            arrangement,
            remedies: Remedies::default(),
            weights: Weights::new(commands),
            costs: Costs::default(),
            random: Random::default(),
            now: Instant::default(),
            furthest: Instant::default(),
            failures: 0,
        }
    }

    /// An order that satisfies the commands. `None` once it has
    /// got no further for as many steps as `patience` allows at that width. It can then go on.
    pub(crate) fn run(
        &mut self,
        patience: impl Fn(usize) -> u64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Step>>, Stop> {
        let mut last_progress = meter.steps();
        while let Some(&id) = self.commands.events.get(self.now) {
            let command = &self.commands.commands[id];
            if self.now > self.furthest {
                (self.furthest, self.failures, last_progress) = (self.now, 0, meter.steps());
            }
            if command.call == self.now {
                (self.candidates.in_flight).extend((!command.is_pending()).then_some(id));
            } else if self.settle(id, meter)? {
                self.candidates.in_flight.retain(|&it| it != id);
            } else {
                let is_stalled = meter.steps() - last_progress > patience(self.width());
                self.back_up();
                match is_stalled {
                    true => return Ok(None),
                    false => continue,
                }
            }
            self.now = Instant::new(self.now.index() + 1);
        }
        Ok(Some(self.candidates.steps(&self.arrangement)))
    }

    /// About how many operations overlap here.
    fn width(&self) -> usize {
        self.candidates.in_flight.len() + 2
    }

    /// 1, 2, 1, 4, 1, 2, 1, 8 and so on, as the failures go by. How far back the cause lies, and
    /// how long its repair takes, is not known, and this spends about the same on each scale.
    fn scale(&self) -> usize {
        1 << (self.failures + 1).trailing_zeros()
    }

    /// Cuts the order off some way before its first illegal command.
    fn back_up(&mut self) {
        let stride = 2 * self.width() * self.scale();
        let mut kept = self.arrangement.take_legal_length();
        // The price of a pending command that was wrongly brought in can show at any distance.
        if self.failures % 4 == 2 {
            let is_pending =
                |&place: &usize| self.commands.commands[self.arrangement.order[place]].is_pending();
            let skipped = self.random.below(2 + self.failures.ilog2() as usize * 2);
            let recent = (0..kept).rev().take(MAX_BLAME_DISTANCE);
            kept = recent
                .filter(is_pending)
                .take(skipped + 1)
                .last()
                .unwrap_or(kept);
        }
        let kept = kept.saturating_sub(stride);
        let mut target = self.now;
        while self.arrangement.order.len() > kept {
            let id = self.candidates.withdraw(&mut self.arrangement);
            target = target.min(self.commands.commands[id].ret);
        }
        while self.now > target {
            self.now = Instant::new(self.now.index() - 1);
            let id = self.commands.events[self.now];
            match self.commands.commands[id].call == self.now {
                true => self.candidates.in_flight.retain(|&it| it != id),
                false => self.candidates.in_flight.push(id),
            }
        }
        self.weights.reset();
        self.failures += 1;
    }

    /// Takes in a command that returns now. Whether the order is legal again.
    fn settle(&mut self, id: CommandId, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        meter.step(self.arrangement.order.len(), Footprint::default)?;
        if !self.arrangement.has(id) {
            if !self.bring_in(id) {
                return Ok(false);
            }
            if !self.arrangement.suspects.is_empty() {
                self.improve(id, Aim::Cheapest, meter);
            }
        }
        for moves in 0..PATIENCE * self.width() * self.scale() {
            let Some(constraint) = self.pick_broken() else {
                return Ok(true);
            };
            meter.step(self.arrangement.order.len(), Footprint::default)?;
            let has_gained = self.make_move(constraint, moves / self.width(), meter);
            if !has_gained && self.random.percent(RAISES) && self.arrangement.is_broken(constraint)
            {
                self.weights.raise(constraint);
            }
        }
        Ok(false)
    }

    fn bring_in(&mut self, id: CommandId) -> bool {
        self.arrangement.has(id) || self.candidates.admit(&mut self.arrangement, id, self.now)
    }

    fn pick_broken(&mut self) -> Option<Constraint> {
        loop {
            let index = self.random.below(self.arrangement.suspects.len());
            let constraint = *self.arrangement.suspects.get(index)?;
            if self.arrangement.is_broken(constraint) {
                return Some(constraint);
            }
            self.arrangement.suspects.swap_remove(index);
        }
    }

    /// Whether it gained. `rounds` is the moves of this repair so far, for each operation in flight.
    fn make_move(&mut self, constraint: Constraint, rounds: usize, meter: &mut Meter<'_>) -> bool {
        let owner = self.arrangement.command_of(constraint);
        let roll = self.random.below(100);
        if roll >= OWN_MOVES + NEARBY_MOVES {
            let wants_distant = rounds > MOVES_BEFORE_DISTANT && self.random.percent(25);
            let (arrangement, candidates) = (&self.arrangement, &self.candidates);
            let remedies =
                self.remedies
                    .find(arrangement, candidates, constraint, self.now, wants_distant);
            meter.count_as(self.candidates.in_flight.len() / PLACES_PER_STEP);
            if let Some(remedy) = self.random.pick(remedies) {
                return self.apply(remedy, meter);
            }
        }
        let mut chosen = owner;
        if (OWN_MOVES..OWN_MOVES + NEARBY_MOVES).contains(&roll) {
            // Mostly near, and now and then further off, the more so the longer the repair lasts.
            let doublings = self.random.below(1 << 16).trailing_zeros();
            let reach = self.width() << doublings.min((rounds + 1).ilog2() / 2);
            let (order, place) = (
                &self.arrangement.order,
                self.arrangement.places[owner] as usize,
            );
            let near = &order[place.saturating_sub(reach)..order.len().min(place + reach)];
            chosen = self.random.pick(near).unwrap_or(owner);
        }
        let is_random =
            self.random.percent(RANDOM_MOVES) && !self.commands.commands[chosen].is_pending();
        self.improve(
            chosen,
            if is_random {
                Aim::Anywhere
            } else {
                Aim::Cheapest
            },
            meter,
        )
    }

    fn apply(
        &mut self,
        Remedy {
            mut mover,
            mut past,
        }: Remedy,
        meter: &mut Meter<'_>,
    ) -> bool {
        if !self.arrangement.has(mover) && self.random.percent(MOST_URGENT) {
            mover = self.candidates.most_urgent(
                &self.arrangement,
                mover,
                self.arrangement.windows[past].ret,
            );
        }
        if !self.bring_in(mover) {
            return false;
        }
        // A distant command is not forced, and is moved itself, so that it leaves if it is no use.
        let is_distant = self.candidates.is_distant(mover, self.now);
        if !is_distant && self.arrangement.has(past) && self.random.below(3) == 0 {
            (mover, past) = (past, mover);
        }
        let train = self.arrangement.train(mover, past, MAX_TRAIN);
        if !is_distant && self.random.percent(FORCED_REMEDIES) {
            for &id in train.iter().rev() {
                self.arrangement.shift(id, self.arrangement.places[past]);
            }
            return true;
        }
        for &id in train.iter().skip(1).rev() {
            self.improve(id, Aim::Toward(self.arrangement.places[past]), meter);
        }
        self.improve(mover, Aim::Toward(self.arrangement.places[past]), meter)
    }

    /// Moves one command, perhaps out of the order. Whether that gained.
    fn improve(&mut self, id: CommandId, aim: Aim, meter: &mut Meter<'_>) -> bool {
        let ret = self.commands.commands[id].ret;
        // A long call could go back all the way, but is mostly needed near where it is.
        let reach = (2 * self.width()) << (self.random.below(1 << 16).trailing_zeros() / 2);
        self.costs.find(&self.arrangement, &self.weights, id, reach);
        meter.count_as(self.costs.len() / PLACES_PER_STEP);
        let last = self.arrangement.order.len() as u32 - 1;
        let may_leave = ret > self.now && *self.costs.places().end() == last;
        if may_leave {
            self.costs
                .allow_leaving(self.candidates.is_distant(id, self.now));
        }
        let from = self.arrangement.places[id];
        let to = match aim {
            Aim::Cheapest => self.costs.cheapest(&mut self.random),
            Aim::Toward(place) => self.costs.cheapest_near(place),
            Aim::Anywhere => {
                self.costs.places().start() + self.random.below(self.costs.len()) as u32
            }
        };
        self.arrangement.shift(id, to);
        if may_leave && to == last {
            self.candidates.withdraw(&mut self.arrangement);
        }
        self.costs.at(to) < self.costs.at(from)
    }
}
