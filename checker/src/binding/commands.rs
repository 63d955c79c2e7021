//! A sub-history as guarded commands on a few variables.
//!
//! A spec only says whether an operation is legal. In this form an engine also sees what the
//! operation depends on, and by how much it misses. A transfer of 3 from account 0 to account 1
//! that succeeded is the command
//!
//! ```text
//! balance 0 is at least 3  ->  add -3 to balance 0, add 3 to balance 1
//! ```
//!
//! Every legal order must satisfy the guards, so commands can refute. They may leave out some of
//! what the spec demands, so an order that satisfies them must still be tried on the spec.

use std::ops::Range;

use linpoint_histories::{Value, Values};

use crate::types::id::{IdVec, Maybe, id, id_range};
use crate::types::sub_history::OpNumber;
use crate::types::text::clip;

id! {
    /// Completed commands come first, by return. Then come the pending ones by call, and last the
    /// [`Origin::Guess`]es.
    pub(crate) struct CommandId;
    pub(crate) struct VariableId;
    pub(crate) struct AccessId;
    /// A value of a collection in which no value is inserted twice.
    pub(crate) struct MemberId;
    pub(crate) struct HandlingId;
    /// A place in the order of all calls and returns. Of equal times, the calls come first.
    pub(crate) struct Instant;
}

impl Instant {
    pub(crate) const NEVER: Instant = Instant(u32::MAX);
}

/// No number's changes add up to more than this, so a guard that reaches it is no limit.
pub(crate) const UNBOUNDED: i64 = 1 << 60;

pub(crate) struct Commands<'a> {
    pub(crate) commands: IdVec<CommandId, Command>,
    pub(crate) variables: IdVec<VariableId, Variable<'a>>,
    pub(crate) accesses: IdVec<AccessId, Access>,
    /// The command that is called, or that returns, at each instant.
    pub(crate) events: IdVec<Instant, CommandId>,
    /// Both are empty unless this is a collection with distinct values.
    pub(crate) members: IdVec<MemberId, Member>,
    pub(crate) handlings: IdVec<HandlingId, Handling>,
    /// The variable that counts the members.
    pub(crate) size: Maybe<VariableId>,
    /// False if they leave out so much that an order which satisfies them is unlikely to be legal.
    pub(crate) are_faithful: bool,
    pub(super) values: &'a Values,
}

pub(crate) struct Command {
    pub(crate) origin: Origin,
    pub(crate) call: Instant,
    pub(crate) ret: Instant,
    /// The thread's last completed command, if the clocks have ties.
    pub(crate) previous: Maybe<CommandId>,
    pub(super) accesses: Range<u32>,
    pub(super) handlings: Range<u32>,
}

/// What a command stands for.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    /// An operation. A pending one is described as it is if it changes anything.
    Operation(OpNumber),
    /// The insertion of a value that a collection starts with.
    FirstMember,
    /// A pending removal, which may take any value.
    UnknownRemoval(OpNumber, Pick),
    /// One thing that an unknown removal may have done: it took this value, which no completed
    /// removal took.
    Guess(Value, Pick),
}

/// Which of a collection's values an operation sees.
#[derive(Copy, Clone, PartialEq, Eq)]
pub(crate) enum Pick {
    Oldest,
    Newest,
    Greatest,
    Any,
}

pub(crate) struct Variable<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) first: First,
    /// Whether the other variables imply its guards. It may still have tighter bounds than they do.
    pub(crate) is_redundant: bool,
}

/// A variable's first value, which also tells its kind.
#[derive(Copy, Clone)]
pub(crate) enum First {
    /// It is only added to. Guards count from this.
    Number(i128),
    /// It is only overwritten.
    Register(Value),
}

/// A variable as a sentence names it: "the balance of account" and `3`.
#[derive(Copy, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Name<'a> {
    /// It means nothing to a user. The text only tells it from others.
    Internal(&'static str),
    Plain(&'static str),
    Indexed(&'static str, usize),
    Labelled(&'static str, &'a str),
    Keyed(&'static str, Value),
    /// Whether the key is in a set.
    Member(Value),
    /// What was last put in a key, or appended to it.
    LastPiece,
    /// How often a party has arrived at a barrier.
    Arrivals(usize),
}

/// What one command needs of one variable, and does to it.
#[derive(Copy, Clone)]
pub(crate) struct Access {
    pub(crate) command: CommandId,
    pub(crate) variable: VariableId,
    pub(crate) guard: Guard,
    pub(crate) update: Update,
}

#[derive(Copy, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Guard {
    Always,
    Within { least: i64, most: i64 },
    Is(Value),
    IsNot(Value),
    Never,
}

#[derive(Copy, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Update {
    Keep,
    Add(i64),
    Set(Value),
}

impl Guard {
    /// For a number.
    #[inline]
    pub(crate) fn range(self) -> (i64, i64) {
        match self {
            Guard::Within { least, most } => (least, most),
            _ => (-UNBOUNDED, UNBOUNDED),
        }
    }
}

impl Update {
    /// For a number.
    #[inline]
    pub(crate) fn amount(self) -> i64 {
        match self {
            Update::Add(amount) => amount,
            _ => 0,
        }
    }
}

pub(crate) struct Member {
    pub(crate) value: Value,
    pub(crate) priority: i64,
    pub(crate) insertion: Maybe<HandlingId>,
    /// By a completed operation.
    pub(crate) removal: Maybe<HandlingId>,
}

/// What a command does with a member.
#[derive(Copy, Clone)]
pub(crate) struct Handling {
    pub(crate) command: CommandId,
    pub(crate) member: MemberId,
    /// `None` for its insertion.
    pub(crate) pick: Option<Pick>,
    pub(crate) removes: bool,
}

/// What the clocks tell of a member's turn to come out. The lower, the sooner.
#[derive(Copy, Clone)]
pub(crate) struct Rank {
    pub(crate) best: i64,
    pub(crate) worst: i64,
}

/// An operation of an order. An unknown removal comes with the value that it takes.
pub(crate) type Step = (OpNumber, Option<Value>);

impl Command {
    #[inline]
    pub(crate) fn accesses(&self) -> impl ExactSizeIterator<Item = AccessId> + Clone + use<> {
        id_range(self.accesses.start as usize..self.accesses.end as usize)
    }

    #[inline]
    pub(crate) fn handlings(&self) -> impl ExactSizeIterator<Item = HandlingId> + Clone + use<> {
        id_range(self.handlings.start as usize..self.handlings.end as usize)
    }

    #[inline]
    pub(crate) fn is_pending(&self) -> bool {
        self.ret == Instant::NEVER
    }

    pub(crate) fn number(&self) -> Option<OpNumber> {
        match self.origin {
            Origin::Operation(number) | Origin::UnknownRemoval(number, _) => Some(number),
            Origin::FirstMember | Origin::Guess(..) => None,
        }
    }
}

impl Commands<'_> {
    /// Roughly, with what an engine keeps beside them.
    pub(crate) fn bytes(&self) -> usize {
        let tables = self.commands.bytes() + self.accesses.bytes() + self.handlings.bytes();
        2 * (tables + self.members.bytes()) + 4 * self.variables.bytes()
    }

    pub(super) fn forget_members(&mut self) {
        (self.members, self.handlings) = Default::default();
        self.commands.iter_mut().for_each(|it| it.handlings = 0..0);
    }

    #[inline]
    pub(crate) fn command_of(&self, handling: HandlingId) -> &Command {
        &self.commands[self.handlings[handling].command]
    }

    /// The call of the completed operation that removes the member.
    pub(crate) fn removal_call(&self, member: MemberId) -> Option<Instant> {
        Some(self.command_of(self.members[member].removal.get()?).call)
    }

    /// `None` if the member is never inserted, or its turn does not matter.
    pub(crate) fn rank(&self, member: MemberId, pick: Pick) -> Option<Rank> {
        let member = &self.members[member];
        let insertion = self.command_of(member.insertion.get()?);
        let [call, ret] = [insertion.call, insertion.ret].map(|instant| i64::from(instant.0));
        let (best, worst) = match pick {
            Pick::Oldest => (call, ret),
            Pick::Newest => (-ret, -call),
            Pick::Greatest => (!member.priority, !member.priority),
            Pick::Any => return None,
        };
        Some(Rank { best, worst })
    }

    /// The picks for which a member's rank matters.
    pub(crate) fn ranked_picks(&self) -> Vec<Pick> {
        let is_used = |&pick: &Pick| self.handlings.iter().any(|it| it.pick == Some(pick));
        let picks = [Pick::Oldest, Pick::Newest, Pick::Greatest];
        picks.into_iter().filter(is_used).collect()
    }

    /// The call of the first removal that may take any value.
    pub(crate) fn first_unknown_removal(&self) -> Option<Instant> {
        let is_unknown = |it: &&Command| matches!(it.origin, Origin::UnknownRemoval(..));
        self.commands.iter().find(is_unknown).map(|it| it.call)
    }

    pub(crate) fn show(&self, value: Value) -> String {
        clip(self.values.display(value))
    }

    pub(crate) fn name(&self, variable: VariableId) -> Option<String> {
        Some(match self.variables[variable].name {
            Name::Internal(_) | Name::Member(_) | Name::LastPiece | Name::Arrivals(_) => {
                return None;
            }
            Name::Plain(noun) => noun.to_owned(),
            Name::Indexed(noun, index) => format!("{noun} {index}"),
            Name::Labelled(noun, label) => format!("{noun} {}", clip(label)),
            Name::Keyed(noun, key) => format!("{noun} {}", self.show(key)),
        })
    }
}
