//! Bounds on the variables that are only added to.
//!
//! A number is at most its first value, plus every increase that has been called, less every
//! decrease that has returned. An operation that has returned is also an *anchor*: its guard held,
//! so the same sum can start from there. The lower bound is the upper bound of the negated number.
//!
//! ```text
//! a  [- add 2 -]                   time        1  2  3  4  5  6  7
//! b      [-------- add 1 --------] at most     2  3  3  3  3  3  3
//! c               [- read: 3 -]    at least    0  0  2  2  3  3  3
//! ```
//!
//! A read that is called after `c` returns cannot find 2, although `b` is still in flight.

use super::violation::Reason;
use crate::binding::commands::{
    Access, AccessId, CommandId, Commands, First, Instant, Origin, UNBOUNDED, VariableId,
};
use crate::types::id::IdVec;

/// The signs of the two sides: the number's upper bound, and its negation's.
const SIGNS: [i64; 2] = [1, -1];

pub(super) struct Numbers<'a> {
    commands: &'a Commands<'a>,
    sides: IdVec<VariableId, [Side; 2]>,
    /// Each side's `returned_gains` when the access was called.
    gains_at_call: IdVec<AccessId, [i64; 2]>,
    certain: Certain,
}

/// An upper bound, as the calls and returns go by.
#[derive(Clone, Default)]
struct Side {
    called_gains: i64,
    returned_gains: i64,
    called_losses: i64,
    returned_losses: i64,
    /// The best anchors' bounds, less `called_gains`. The second also counts the losses that
    /// certainly came after its anchor, and so is less `called_gains - returned_losses`.
    anchors: [i64; 2],
    /// No legal order takes the number below this.
    floor: i64,
    /// The bound from each instant on, of those that no later one reaches. So the first that
    /// follows an instant is the greatest since then.
    peaks: Vec<(Instant, i64)>,
}

/// How many members are certainly inside: their insertions have returned, and their removals are
/// yet to be called. The sum for the size counts a removal in flight against any member, where
/// this counts it against its own.
#[derive(Default)]
struct Certain {
    removed_later: i64,
    /// Each unknown removal may take some of those that no completed removal does.
    leftovers: i64,
    unknown: i64,
}

impl Certain {
    fn count(&self) -> i64 {
        self.removed_later + (self.leftovers - self.unknown).max(0)
    }
}

/// An access as one side sees it.
struct Signed {
    least: i64,
    most: i64,
    gain: i64,
    loss: i64,
}

impl Signed {
    fn new(access: &Access, sign: i64) -> Signed {
        let ((least, most), amount) = (access.guard.range(), sign * access.update.amount());
        Signed {
            least: if sign > 0 { least } else { -most },
            most: if sign > 0 { most } else { -least },
            gain: amount.max(0),
            loss: (-amount).max(0),
        }
    }
}

impl Side {
    fn note(&mut self, now: Instant, ceiling: i64) {
        let [loose, tight] = self.anchors;
        let bound = ceiling.min(self.called_gains + loose.min(tight - self.returned_losses));
        while self.peaks.pop_if(|peak| peak.1 <= bound).is_some() {}
        self.peaks.push((now, bound));
    }

    fn greatest_since(&self, instant: Instant) -> i64 {
        self.peaks[self.peaks.partition_point(|peak| peak.0 < instant)].1
    }
}

impl<'a> Numbers<'a> {
    pub(super) fn new(commands: &'a Commands<'a>) -> Self {
        let mut sides = IdVec::from(vec![<[Side; 2]>::default(); commands.variables.len()]);
        for access in commands.accesses.iter() {
            for (side, sign) in sides[access.variable].iter_mut().zip(SIGNS) {
                let Signed { least, loss, .. } = Signed::new(access, sign);
                if loss > 0 {
                    side.floor = side.floor.min(least - loss);
                }
            }
        }
        Numbers {
            commands,
            sides,
            gains_at_call: vec![[0; 2]; commands.accesses.len()].into(),
            certain: Certain::default(),
        }
    }

    fn accesses(&self, id: CommandId) -> impl Iterator<Item = (AccessId, &'a Access)> + use<'a> {
        let commands = self.commands;
        (commands.commands[id].accesses())
            .map(|id| (id, &commands.accesses[id]))
            .filter(|(_, it)| matches!(commands.variables[it.variable].first, First::Number(_)))
    }

    /// What else bounds each side of the variable.
    fn ceilings(&self, variable: VariableId) -> [i64; 2] {
        match self.commands.size.is(variable) {
            true => [UNBOUNDED, -self.certain.count()],
            false => [UNBOUNDED; 2],
        }
    }

    pub(super) fn call(&mut self, id: CommandId) {
        let (commands, command) = (self.commands, &self.commands.commands[id]);
        for handling in command.handlings().map(|it| commands.handlings[it]) {
            let insertion = commands.members[handling.member].insertion.get();
            let is_inside = insertion.is_some_and(|it| commands.command_of(it).ret < command.call);
            self.certain.removed_later -= i64::from(handling.removes && is_inside);
        }
        for (id, access) in self.accesses(id) {
            if matches!(command.origin, Origin::UnknownRemoval(..))
                && commands.size.is(access.variable)
            {
                self.certain.unknown -= access.update.amount();
            }
            let ceilings = self.ceilings(access.variable);
            for (at, side) in self.sides[access.variable].iter_mut().enumerate() {
                let Signed { gain, loss, .. } = Signed::new(access, SIGNS[at]);
                side.called_gains += gain;
                side.called_losses += loss;
                self.gains_at_call[id][at] = side.returned_gains;
                side.note(command.call, ceilings[at]);
            }
        }
    }

    pub(super) fn ret(&mut self, id: CommandId) -> Option<Reason> {
        let (commands, command) = (self.commands, &self.commands.commands[id]);
        let mut has_become_certain = false;
        for handling in command.handlings().map(|it| commands.handlings[it]) {
            match commands.removal_call(handling.member) {
                _ if handling.pick.is_some() => continue,
                Some(call) if call < command.ret => continue,
                Some(_) => self.certain.removed_later += 1,
                None => self.certain.leftovers += 1,
            }
            has_become_certain = true;
        }
        for (id, access) in self.accesses(id) {
            let number = access.variable;
            let ceilings = self.ceilings(number);
            let sides = &mut self.sides[number];
            let signed = SIGNS.map(|sign| Signed::new(access, sign));
            // Its own gain is in the sums, but comes after its guard. The count of certain members
            // leaves it out already, so to take it off that would be too much.
            let own = |at: usize| match ceilings[at] {
                UNBOUNDED => signed[at].gain,
                _ => 0,
            };
            let [most, negated] = [0, 1].map(|at| sides[at].greatest_since(command.call) - own(at));
            let (is_low, is_high) = (most < signed[0].least, negated < signed[1].least);
            if is_low || is_high {
                let is_exact = most == -negated;
                return Some(Reason::Outside {
                    number,
                    least: (is_exact || !is_low).then_some(-negated),
                    most: (is_exact || is_low).then_some(most),
                    counts_all_sooner: false,
                });
            }
            for (at, side) in sides.iter_mut().enumerate() {
                let Signed {
                    most, gain, loss, ..
                } = signed[at];
                side.returned_gains += gain;
                side.returned_losses += loss;
                // Each guard may hold at some instant of a long call, and yet not all together.
                let mut bound = side.called_gains - side.returned_losses;
                if has_become_certain {
                    bound = bound.min(ceilings[at]);
                }
                if loss > 0 && bound < side.floor {
                    let limit = Some(SIGNS[at] * (bound + loss));
                    let (least, most) = (limit.filter(|_| at == 1), limit.filter(|_| at == 0));
                    return Some(Reason::Outside {
                        number,
                        least,
                        most,
                        counts_all_sooner: true,
                    });
                }
                if most < UNBOUNDED {
                    // The gains that had not returned by its call may come after it.
                    let after = most - loss - self.gains_at_call[id][at];
                    let anchors = [after, after + side.called_losses];
                    side.anchors = [0, 1].map(|it| side.anchors[it].min(anchors[it]));
                }
                side.note(command.ret, ceilings[at]);
            }
        }
        None
    }
}
