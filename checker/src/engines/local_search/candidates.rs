//! The commands that have been called and are not in the order, which a repair can bring in.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::HashMap;
use foldhash::fast::FixedState;
use linpoint_histories::Value;

use super::arrangement::Arrangement;
use crate::binding::commands::{
    AccessId, CommandId, Commands, Instant, MemberId, Origin, Pick, Step, Update, VariableId,
};
use crate::types::id::{IdVec, Maybe};

/// A usual operation lasts for two instants for each that is in flight, and this is five times that.
const DISTANT: usize = 10;

/// A pending removal, and the guess at what it took if it is in the order.
struct UnknownRemoval {
    command: CommandId,
    pick: Pick,
    guess: Maybe<CommandId>,
}

pub(super) struct Candidates<'a> {
    commands: &'a Commands<'a>,
    /// The completed commands that have been called and are yet to return.
    pub(super) in_flight: Vec<CommandId>,
    /// Each variable's updates by pending commands, by the instant from which they are of use.
    pending: IdVec<VariableId, Vec<(Instant, AccessId)>>,
    /// By call.
    unknown: Vec<UnknownRemoval>,
    guesses: HashMap<Value, Vec<CommandId>>,
    /// Commands that need and do the same have the same hash.
    kinds: IdVec<CommandId, u64>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(arrangement: &Arrangement<'a>) -> Self {
        let commands = arrangement.commands;
        let mut candidates = Candidates {
            commands,
            in_flight: Vec::new(),
            pending: vec![Vec::new(); commands.variables.len()].into(),
            unknown: Vec::new(),
            guesses: HashMap::default(),
            kinds: commands
                .commands
                .ids()
                .map(|id| {
                    let mut hasher = FixedState::default().build_hasher();
                    arrangement
                        .accesses(id)
                        .for_each(|(_, it)| (it.variable, it.guard, it.update).hash(&mut hasher));
                    hasher.finish()
                })
                .collect(),
        };
        for (id, command) in commands.commands.with_ids().filter(|it| it.1.is_pending()) {
            let since = match command.origin {
                Origin::UnknownRemoval(_, pick) => {
                    let guess = Maybe::ABSENT;
                    candidates.unknown.push(UnknownRemoval {
                        command: id,
                        pick,
                        guess,
                    });
                    continue;
                }
                Origin::Guess(value, _) => {
                    candidates.guesses.entry(value).or_default().push(id);
                    let insertion = commands.commands.get(arrangement.windows[id].source);
                    insertion.map_or(Instant::default(), |it| it.call)
                }
                _ => command.call,
            };
            for (id, access) in arrangement
                .accesses(id)
                .filter(|it| it.1.update != Update::Keep)
            {
                candidates.pending[access.variable].push((since, id));
            }
        }
        candidates
            .pending
            .iter_mut()
            .for_each(|list| list.sort_unstable());
        candidates
    }

    /// The pending updates of the variable that are called before the instant, the latest first.
    pub(super) fn pending(
        &self,
        variable: VariableId,
        before: Instant,
    ) -> impl Iterator<Item = AccessId> {
        let list = &self.pending[variable];
        list[..list.partition_point(|it| it.0 < before)]
            .iter()
            .rev()
            .map(|it| it.1)
    }

    /// The first to return of the commands in flight and out of the order that are the same as this
    /// one and are called before the instant. That leaves the most freedom for later.
    pub(super) fn most_urgent(
        &self,
        arrangement: &Arrangement<'_>,
        id: CommandId,
        before: Instant,
    ) -> CommandId {
        let is_same = |&it: &CommandId| {
            self.kinds[it] == self.kinds[id]
                && !arrangement.has(it)
                && arrangement.windows[it].call < before
        };
        self.in_flight
            .iter()
            .copied()
            .filter(is_same)
            .fold(id, CommandId::min)
    }

    /// Whether the command is pending, or returns so much later that it is as good as pending. To
    /// bring one in gets past almost any dead end, and the price shows only much later.
    pub(super) fn is_distant(&self, id: CommandId, now: Instant) -> bool {
        let ret = self.commands.commands[id].ret;
        ret == Instant::NEVER || ret.index() > now.index() + DISTANT * (self.in_flight.len() + 2)
    }

    pub(super) fn guesses(&self, member: MemberId) -> &[CommandId] {
        let value = self.commands.members[member].value;
        self.guesses.get(&value).map_or(&[], |guesses| guesses)
    }

    /// Puts a command at the end, after any that must come first. False if it cannot come yet.
    pub(super) fn admit(
        &mut self,
        arrangement: &mut Arrangement<'_>,
        id: CommandId,
        now: Instant,
    ) -> bool {
        let mut removal = None;
        if let Origin::Guess(_, pick) = self.commands.commands[id].origin {
            // The earliest call leaves the most room.
            removal = (self.unknown.iter_mut()).find(|it| it.pick == pick && it.guess.is_none());
            match &removal {
                Some(removal) if !arrangement.is_removed_by_another(id) => {
                    arrangement.lend_window(removal.command, id)
                }
                _ => return false,
            }
        }
        let mut chain = vec![id];
        while let Some(&last) = chain.last() {
            let window = arrangement.windows[last];
            let mut earlier = [window.previous, window.source]
                .into_iter()
                .filter_map(Maybe::get);
            match earlier.find(|&it| !arrangement.has(it)) {
                _ if window.call > now => return false,
                Some(first) if chain.contains(&first) => return false,
                Some(first) => chain.push(first),
                None => {
                    arrangement.push(last);
                    chain.pop();
                }
            }
        }
        if let Some(removal) = removal {
            removal.guess = id.into();
        }
        true
    }

    /// Takes the last command out of the order.
    pub(super) fn withdraw(&mut self, arrangement: &mut Arrangement<'_>) -> CommandId {
        let id = arrangement.pop();
        if let Origin::Guess(..) = self.commands.commands[id].origin {
            let removal = self.unknown.iter_mut().find(|it| it.guess.is(id));
            removal.expect("a guess in the order has a removal").guess = Maybe::ABSENT;
        }
        id
    }

    /// The operations in the order.
    pub(super) fn steps(&self, arrangement: &Arrangement<'_>) -> Vec<Step> {
        let number = |id: CommandId| self.commands.commands[id].number();
        let lent = |it: &UnknownRemoval| Some((it.guess.get()?, it.command));
        let removals: HashMap<_, _> = self.unknown.iter().filter_map(lent).collect();
        let step = |&id: &CommandId| match self.commands.commands[id].origin {
            Origin::Guess(value, _) => Some((number(removals[&id])?, Some(value))),
            _ => Some((number(id)?, None)),
        };
        arrangement.order.iter().filter_map(step).collect()
    }
}
