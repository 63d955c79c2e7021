//! What could mend a broken constraint.

use super::arrangement::{Arrangement, Constraint, distance, updated};
use super::candidates::Candidates;
use crate::binding::commands::{AccessId, CommandId, Guard, HandlingId, Instant, Pick, Update};

/// Pending commands pile up, and those that were called last are the likeliest to be needed.
const MAX_PENDING: usize = 64;

/// Two commands that would be better in the other order. The mover may be out of the order.
#[derive(Copy, Clone)]
pub(super) struct Remedy {
    pub(super) mover: CommandId,
    pub(super) past: CommandId,
}

#[derive(Default)]
pub(super) struct Remedies(Vec<Remedy>);

impl Remedies {
    /// Distant commands are offered only if they are wanted, or nothing else is.
    pub(super) fn find(
        &mut self,
        arrangement: &Arrangement<'_>,
        candidates: &Candidates<'_>,
        constraint: Constraint,
        now: Instant,
        wants_distant: bool,
    ) -> &[Remedy] {
        self.0.clear();
        match constraint {
            Constraint::Guard(id) => {
                self.for_guard(arrangement, candidates, id, now, wants_distant)
            }
            Constraint::Turn(sight) => self.for_turn(arrangement, candidates, sight, now),
        }
        &self.0
    }

    fn for_guard(
        &mut self,
        arrangement: &Arrangement<'_>,
        candidates: &Candidates<'_>,
        id: AccessId,
        now: Instant,
        wants_distant: bool,
    ) {
        let (commands, windows) = (arrangement.commands, &arrangement.windows);
        let access = commands.accesses[id];
        let (past, variable) = (access.command, access.variable);
        let list = &arrangement.lists[variable];
        let index = arrangement.index_in(variable, arrangement.places[past]);
        let found = list[index].1;
        let is_low = matches!(access.guard, Guard::Within { least, .. } if found < least);
        let helps = |update: Update| match update {
            Update::Keep => false,
            Update::Add(amount) => (amount > 0) == is_low,
            Update::Set(_) => distance(access.guard, updated(update, found)) == 0,
        };
        let is_useful = |id: AccessId| {
            let access = &commands.accesses[id];
            access.variable == variable && helps(access.update)
        };
        let remedy = |mover| Remedy { mover, past };
        let can_come_first = |&it: &CommandId| windows[it].call < windows[past].ret;
        let out = |is_distant: bool| {
            (candidates.in_flight.iter().copied()).filter(move |&it| {
                !arrangement.has(it)
                    && candidates.is_distant(it, now) == is_distant
                    && commands.commands[it].accesses().any(is_useful)
            })
        };
        let distant = || {
            let useful = (candidates.pending(variable, windows[past].ret.min(now)))
                .filter(|&it| is_useful(it));
            let movers = useful.map(|it| commands.accesses[it].command);
            // To insert a value only to guess that it was removed would waste an unknown removal.
            let is_ready = |it| {
                windows[it]
                    .source
                    .get()
                    .is_none_or(|source| arrangement.has(source))
            };
            let movers = movers
                .filter(move |&it| !arrangement.has(it) && is_ready(it))
                .take(MAX_PENDING);
            out(true).filter(can_come_first).chain(movers).map(remedy)
        };
        if wants_distant {
            self.0.extend(distant());
            if !self.0.is_empty() {
                return;
            }
        }
        let reach = 2 * candidates.in_flight.len() + 4;
        let theirs = |entry: &(AccessId, i64)| commands.accesses[entry.0];
        let mut is_last_write = true;
        for other in list[..index].iter().rev().take(reach).map(theirs) {
            let is_in_the_way = match other.update {
                Update::Keep => false,
                Update::Add(_) => {
                    !helps(other.update) && windows[other.command].ret > windows[past].call
                }
                // An earlier write of the right value is not in the way, but could come later.
                Update::Set(_) => std::mem::take(&mut is_last_write) || helps(other.update),
            };
            self.0.extend(is_in_the_way.then(|| remedy(other.command)));
        }
        let later = list[index + 1..].iter().take(reach).map(theirs);
        let later = later.filter(|it| helps(it.update)).map(|it| it.command);
        self.0
            .extend(later.chain(out(false)).filter(can_come_first).map(remedy));
        if self.0.is_empty() {
            self.0.extend(distant());
        }
    }

    /// A rival could be inserted later, or removed sooner, or the two insertions could swap.
    fn for_turn(
        &mut self,
        arrangement: &Arrangement<'_>,
        candidates: &Candidates<'_>,
        sight: HandlingId,
        now: Instant,
    ) {
        let commands = arrangement.commands;
        let handling = commands.handlings[sight];
        let insertion = |member| {
            Some(
                commands
                    .handlings
                    .get(commands.members[member].insertion)?
                    .command,
            )
        };
        let mut offer = |mover, past| {
            let overlap = !arrangement.precedes(mover, past) && !arrangement.precedes(past, mover);
            if overlap && commands.commands[mover].call <= now {
                self.0.push(Remedy { mover, past });
            }
        };
        let mut guesses = Vec::new();
        for rival in arrangement.some_rivals(sight, 2 * candidates.in_flight.len() + 4) {
            let theirs = insertion(rival).expect("a rival is inside");
            offer(theirs, handling.command);
            if let (Some(ours), false) = (
                insertion(handling.member),
                handling.pick == Some(Pick::Greatest),
            ) {
                offer(theirs, ours);
                offer(ours, theirs);
            }
            let removal = commands
                .handlings
                .get(arrangement.rivals.removal(rival))
                .map(|it| it.command);
            match removal {
                Some(removal) if !commands.commands[removal].is_pending() => {
                    offer(removal, handling.command)
                }
                Some(guess) if arrangement.has(guess) => guesses.push(guess),
                _ => guesses.extend(candidates.guesses(rival)),
            }
        }
        let past = handling.command;
        self.0
            .extend(guesses.into_iter().map(|mover| Remedy { mover, past }));
    }
}
