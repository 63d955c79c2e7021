//! An order of some commands that keeps to "precedes", and how far each is from being legal in it.
//!
//! Every command takes effect, whether or not its guards hold. So a move changes only what the
//! commands that it passes find, and those that read a register after it.

use super::rivals::{OUT, Places, Rivals};
use crate::binding::commands::{
    Access, AccessId, Command, CommandId, Commands, First, Guard, HandlingId, Instant, MemberId,
    Update, VariableId,
};
use crate::types::id::{IdVec, Maybe};

/// Keeps the sums of weighted costs from overflowing.
const MAX_DISTANCE: i64 = 1 << 20;

/// A broken sight is mended a rival at a time, so a few are enough to choose from.
const MAX_RIVALS: usize = 2;

/// Something that a command needs.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(super) enum Constraint {
    Guard(AccessId),
    /// The sight has no rival.
    Turn(HandlingId),
}

/// When a command can take effect. A guess borrows this from an unknown removal.
#[derive(Copy, Clone)]
pub(super) struct Window {
    pub(super) call: Instant,
    pub(super) ret: Instant,
    pub(super) previous: Maybe<CommandId>,
    /// The insertion of the first member that it sees.
    pub(super) source: Maybe<CommandId>,
}

pub(super) struct Arrangement<'a> {
    pub(super) commands: &'a Commands<'a>,
    pub(super) windows: IdVec<CommandId, Window>,
    pub(super) order: Vec<CommandId>,
    pub(super) places: Places,
    /// Each variable's accesses in the order, with the value that each finds.
    pub(super) lists: IdVec<VariableId, Vec<(AccessId, i64)>>,
    pub(super) rivals: Rivals<'a>,
    /// It has every constraint that is broken, and may have others, or some twice.
    pub(super) suspects: Vec<Constraint>,
}

/// By how much the guard misses a variable's value. A register's value is kept as its bits.
#[inline]
pub(super) fn distance(guard: Guard, value: i64) -> i64 {
    match guard {
        Guard::Always => 0,
        Guard::Within { least, most } => (least - value).max(value - most).clamp(0, MAX_DISTANCE),
        Guard::Is(wanted) => i64::from(wanted.to_bits().cast_signed() != value),
        Guard::IsNot(unwanted) => i64::from(unwanted.to_bits().cast_signed() == value),
        Guard::Never => 1,
    }
}

#[inline]
pub(super) fn updated(update: Update, value: i64) -> i64 {
    match update {
        Update::Keep => value,
        Update::Add(amount) => value + amount,
        Update::Set(new) => new.to_bits().cast_signed(),
    }
}

impl<'a> Arrangement<'a> {
    pub(super) fn new(commands: &'a Commands<'a>) -> Self {
        let window = |command: &Command| {
            let handlings = command.handlings().map(|it| commands.handlings[it]);
            let mut seen = handlings.filter(|it| it.pick.is_some());
            let insertion = seen
                .next()
                .and_then(|it| commands.members[it.member].insertion.get());
            Window {
                call: command.call,
                ret: command.ret,
                previous: command.previous,
                source: insertion.map(|it| commands.handlings[it].command).into(),
            }
        };
        Arrangement {
            commands,
            windows: commands.commands.iter().map(window).collect(),
            order: Vec::with_capacity(commands.commands.len()),
            places: vec![OUT; commands.commands.len()].into(),
            lists: vec![Vec::new(); commands.variables.len()].into(),
            rivals: Rivals::new(commands),
            suspects: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn has(&self, command: CommandId) -> bool {
        self.places[command] != OUT
    }

    /// Whether `first` must come before `second`. In a thread, only the next is looked at.
    #[inline]
    pub(super) fn precedes(&self, first: CommandId, second: CommandId) -> bool {
        let second = &self.windows[second];
        self.windows[first].ret < second.call
            || second.previous.is(first)
            || second.source.is(first)
    }

    /// The command's accesses that matter here.
    #[inline]
    pub(super) fn accesses(
        &self,
        command: CommandId,
    ) -> impl Iterator<Item = (AccessId, &'a Access)> + use<'a> {
        let commands = self.commands;
        (commands.commands[command].accesses())
            .map(|id| (id, &commands.accesses[id]))
            .filter(|(_, access)| !commands.variables[access.variable].is_redundant)
    }

    #[inline]
    pub(super) fn place_of(&self, access: AccessId) -> u32 {
        self.places[self.commands.accesses[access].command]
    }

    /// How many of the variable's accesses are before the place.
    #[inline]
    pub(super) fn index_in(&self, variable: VariableId, place: u32) -> usize {
        // Most moves are near the end, so the search gallops back from there.
        let list = &self.lists[variable];
        let is_before = |entry: &(AccessId, i64)| self.place_of(entry.0) < place;
        let mut reach = 8;
        while reach < list.len() && !is_before(&list[list.len() - reach]) {
            reach *= 4;
        }
        let start = list.len().saturating_sub(reach);
        start + list[start..].partition_point(is_before)
    }

    /// The variable's value after so many of its accesses.
    #[inline]
    pub(super) fn value_after(&self, variable: VariableId, count: usize) -> i64 {
        match (
            count.checked_sub(1),
            self.commands.variables[variable].first,
        ) {
            (Some(last), _) => {
                let (access, found) = self.lists[variable][last];
                updated(self.commands.accesses[access].update, found)
            }
            (None, First::Number(_)) => 0,
            (None, First::Register(first)) => first.to_bits().cast_signed(),
        }
    }

    pub(super) fn command_of(&self, constraint: Constraint) -> CommandId {
        match constraint {
            Constraint::Guard(access) => self.commands.accesses[access].command,
            Constraint::Turn(sight) => self.commands.handlings[sight].command,
        }
    }

    pub(super) fn is_broken(&self, constraint: Constraint) -> bool {
        self.has(self.command_of(constraint))
            && match constraint {
                Constraint::Guard(id) => {
                    let access = &self.commands.accesses[id];
                    let index = self.index_in(access.variable, self.place_of(id));
                    distance(access.guard, self.lists[access.variable][index].1) > 0
                }
                Constraint::Turn(sight) => self.rivals.counts[sight] > 0,
            }
    }

    /// Puts a command at the end.
    pub(super) fn push(&mut self, command: CommandId) {
        debug_assert!(!self.has(command));
        self.places[command] = self.order.len() as u32;
        self.order.push(command);
        for (id, access) in self.accesses(command) {
            let found = self.value_after(access.variable, self.lists[access.variable].len());
            self.lists[access.variable].push((id, found));
            if distance(access.guard, found) > 0 {
                self.suspects.push(Constraint::Guard(id));
            }
        }
        self.rivals.update(&self.places, command);
        let sights = self.commands.commands[command].handlings();
        (self.suspects).extend(
            sights
                .filter(|&it| self.rivals.counts[it] > 0)
                .map(Constraint::Turn),
        );
    }

    /// Takes the last command out.
    pub(super) fn pop(&mut self) -> CommandId {
        let command = self.order.pop().expect("the order is not empty");
        self.places[command] = OUT;
        for (_, access) in self.accesses(command) {
            self.lists[access.variable].pop();
        }
        self.rivals.update(&self.places, command);
        command
    }

    /// Whether a guess's member is already taken by the guess for another pick.
    pub(super) fn is_removed_by_another(&self, guess: CommandId) -> bool {
        let mut handlings = self.commands.commands[guess].handlings();
        handlings.any(|it| {
            self.rivals
                .is_removed(&self.places, self.commands.handlings[it].member)
        })
    }

    pub(super) fn lend_window(&mut self, removal: CommandId, guess: CommandId) {
        let source = self.windows[guess].source;
        self.windows[guess] = Window {
            source,
            ..self.windows[removal]
        };
    }

    /// How many commands come before the first that is illegal. It forgets the suspects, so the
    /// order must then be cut off there.
    pub(super) fn take_legal_length(&mut self) -> usize {
        let broken = std::mem::take(&mut self.suspects)
            .into_iter()
            .filter(|&it| self.is_broken(it));
        let places = broken.map(|it| self.places[self.command_of(it)] as usize);
        places.min().unwrap_or(self.order.len())
    }

    /// Some of a sight's rivals, of those that are removed within `reach` after it or not at all.
    pub(super) fn some_rivals(
        &self,
        sight: HandlingId,
        reach: usize,
    ) -> impl Iterator<Item = MemberId> {
        let commands = self.commands;
        let later = &self.order[self.places[commands.handlings[sight].command] as usize..];
        let handlings = (later.iter().take(4 * reach))
            .flat_map(|&it| commands.commands[it].handlings())
            .map(|it| commands.handlings[it]);
        let removed = handlings.filter(|it| it.removes).map(|it| it.member);
        let kept = self.rivals.may_be_rivals(&self.places, sight).take(reach);
        (removed.chain(kept))
            .filter(move |&it| self.rivals.is_rival(&self.places, sight, it))
            .take(MAX_RIVALS.min(self.rivals.counts[sight] as usize))
    }

    /// The command, and then those between it and another that "precedes" keeps on its far side.
    /// To take it past the other they must all go, the last first. Empty if the other is one of
    /// them, or there are more than `most`.
    pub(super) fn train(&self, command: CommandId, past: CommandId, most: usize) -> Vec<CommandId> {
        let (from, to) = (self.places[command], self.places[past]);
        if to == OUT {
            return Vec::new();
        }
        let mut train = vec![command];
        for distance in 1..=from.abs_diff(to) {
            let place = if from < to {
                from + distance
            } else {
                from - distance
            };
            let other = self.order[place as usize];
            let holds = |&it: &CommandId| match from < to {
                true => self.precedes(it, other),
                false => self.precedes(other, it),
            };
            if train.iter().any(holds) {
                if other == past || train.len() == most {
                    return Vec::new();
                }
                train.push(other);
            }
        }
        train
    }

    /// Moves a command to another place, which must be one that "precedes" allows.
    pub(super) fn shift(&mut self, command: CommandId, to: u32) {
        let from = self.places[command];
        if from == to {
            return;
        }
        let (low, high) = (from.min(to), from.max(to));
        let mut changes = Vec::new();
        if self.rivals.can_exist() {
            let sign = if from < to { 1 } else { -1 };
            for &passed in &self.order[low as usize..=high as usize] {
                if passed != command {
                    self.rivals
                        .pass(&self.places, [command, passed], |sight, change| {
                            changes.push((sight, sign * change))
                        });
                }
            }
        }
        for &(sight, change) in &changes {
            let count = &mut self.rivals.counts[sight];
            *count = count.wrapping_add_signed(change);
            if change > 0 {
                self.suspects.push(Constraint::Turn(sight));
            }
        }
        for (id, access) in self.accesses(command) {
            let variable = access.variable;
            let (start, end) = (
                self.index_in(variable, low),
                self.index_in(variable, high + 1),
            );
            let mut value = self.value_after(variable, start);
            let list = &mut self.lists[variable];
            match from < to {
                true => list[start..end].rotate_left(1),
                false => list[start..end].rotate_right(1),
            }
            debug_assert!([list[start].0, list[end - 1].0].contains(&id));
            for (index, (other, found)) in list.iter_mut().enumerate().skip(start) {
                if index >= end && *found == value {
                    break;
                }
                let Access { guard, update, .. } = self.commands.accesses[*other];
                if distance(guard, value) > 0 && distance(guard, *found) == 0 {
                    self.suspects.push(Constraint::Guard(*other));
                }
                *found = value;
                value = updated(update, value);
            }
        }
        let stretch = &mut self.order[low as usize..=high as usize];
        match from < to {
            true => stretch.rotate_left(1),
            false => stretch.rotate_right(1),
        }
        for (place, &command) in (low..).zip(&*stretch) {
            self.places[command] = place;
        }
    }
}
