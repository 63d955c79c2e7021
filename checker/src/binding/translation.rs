//! How a model writes its operations down as [commands](super::commands).

use std::ops::{Bound, RangeBounds};

use foldhash::HashMap;
use linpoint_histories::{Value, Values};

use super::commands::{
    Access, AccessId, Command, CommandId, Commands, First, Guard, Instant, Name, Origin, UNBOUNDED,
    Update, Variable, VariableId,
};
use crate::types::id::{IdVec, Maybe, id_range};
use crate::types::partitions::{PartitionId, Partitions};
use crate::types::sub_history::{Operation, SubHistory};

/// An operation that reads a whole set or waits for every party has an access for each. With more
/// than this many on average, the commands would cost more than they save.
const MAX_ACCESSES_PER_OPERATION: usize = 160;

/// Commands in the making. What is said goes to the latest.
pub(crate) struct Translation<'a> {
    pub(crate) sub_history: &'a SubHistory<'a>,
    partitions: &'a Partitions,
    pub(super) commands: Commands<'a>,
    ids: HashMap<(PartitionId, Name<'a>), VariableId>,
    last_access: IdVec<VariableId, Maybe<AccessId>>,
    partition: PartitionId,
    /// The sizes of all changes to numbers, added up.
    total_change: u128,
}

impl<'a> Translation<'a> {
    pub(crate) fn new(sub_history: &'a SubHistory<'a>, partitions: &'a Partitions) -> Self {
        Translation {
            sub_history,
            partitions,
            commands: Commands {
                commands: Vec::with_capacity(sub_history.len()).into(),
                variables: IdVec::default(),
                accesses: IdVec::default(),
                events: IdVec::default(),
                members: IdVec::default(),
                handlings: IdVec::default(),
                size: Maybe::ABSENT,
                are_faithful: true,
                values: sub_history.history.values(),
            },
            ids: HashMap::default(),
            last_access: IdVec::default(),
            partition: (sub_history.iter().next())
                .map_or_else(PartitionId::default, |first| partitions.of(first.number)),
            total_change: 0,
        }
    }

    /// For a model whose `init` brings values of its own.
    pub(crate) fn with_values(mut self, values: &'a Values) -> Self {
        self.commands.values = values;
        self
    }

    pub(super) fn is_single_partition(&self) -> bool {
        self.partitions.is_single(self.sub_history)
    }

    /// Has `describe` say what each operation needs and does. `None` if it cannot, or if the
    /// commands would be too large.
    pub(crate) fn each(
        mut self,
        describe: &mut dyn FnMut(&mut Self, Operation<'a>) -> Option<()>,
    ) -> Option<Commands<'a>> {
        for operation in self.by_return() {
            self.begin(operation)?;
            describe(&mut self, operation)?;
        }
        self.finish()
    }

    /// The operations in the order that their commands must have.
    pub(super) fn by_return(&self) -> Vec<Operation<'a>> {
        let mut operations: Vec<_> = self.sub_history.iter().collect();
        operations.sort_by_key(|operation| (operation.ret, operation.call));
        operations
    }

    pub(super) fn begin(&mut self, operation: Operation<'_>) -> Option<()> {
        self.partition = self.partitions.of(operation.number);
        self.begin_as(Origin::Operation(operation.number));
        let limit =
            MAX_ACCESSES_PER_OPERATION * self.sub_history.len().max(self.commands.commands.len());
        (self.commands.accesses.len() <= limit.min(u32::MAX as usize / 2)).then_some(())
    }

    pub(super) fn begin_as(&mut self, origin: Origin) {
        let (accesses, handlings) = (
            self.commands.accesses.len() as u32,
            self.commands.handlings.len() as u32,
        );
        self.commands.commands.push(Command {
            origin,
            call: Instant::NEVER,
            ret: Instant::NEVER,
            previous: Maybe::ABSENT,
            accesses: accesses..accesses,
            handlings: handlings..handlings,
        });
    }

    pub(super) fn latest(&self) -> CommandId {
        CommandId::new(self.commands.commands.len() - 1)
    }

    /// A variable that is only added to.
    pub(crate) fn number(&mut self, name: Name<'a>, first: i128) -> VariableId {
        self.variable(name, First::Number(first))
    }

    /// A [redundant](Variable::is_redundant) number.
    pub(crate) fn redundant_number(&mut self, name: Name<'a>, first: i128) -> VariableId {
        let variable = self.number(name, first);
        self.commands.variables[variable].is_redundant = true;
        variable
    }

    /// A variable that is only overwritten.
    pub(crate) fn register(&mut self, name: Name<'a>, first: Value) -> VariableId {
        self.variable(name, First::Register(first))
    }

    fn variable(&mut self, name: Name<'a>, first: First) -> VariableId {
        *self.ids.entry((self.partition, name)).or_insert_with(|| {
            self.last_access.push(Maybe::ABSENT);
            self.commands.variables.push(Variable {
                name,
                first,
                is_redundant: false,
            })
        })
    }

    /// The latest command's one access to the variable.
    fn access(&mut self, variable: VariableId) -> &mut Access {
        let (command, last) = (self.latest(), &mut self.last_access[variable]);
        let accesses = &mut self.commands.accesses;
        if accesses.get(*last).is_none_or(|it| it.command != command) {
            self.commands.commands[command].accesses.end += 1;
            *last = Maybe::from(accesses.push(Access {
                command,
                variable,
                guard: Guard::Always,
                update: Update::Keep,
            }));
        }
        &mut accesses[last.expect("it was just set")]
    }

    /// The number must be in the range, after what the command has added so far.
    pub(crate) fn within(&mut self, number: VariableId, range: impl RangeBounds<i128>) {
        self.require(
            number,
            range.start_bound().cloned(),
            range.end_bound().cloned(),
        );
    }

    fn require(&mut self, number: VariableId, start: Bound<i128>, end: Bound<i128>) {
        let First::Number(first) = self.commands.variables[number].first else {
            unreachable!("a register has no range");
        };
        let access = self.access(number);
        let origin = first + i128::from(access.update.amount());
        let relative = |bound, step: i128| match bound {
            Bound::Included(limit) => Some(limit - origin),
            Bound::Excluded(limit) => Some(limit + step - origin),
            Bound::Unbounded => None,
        };
        let clamp = |limit: i128| limit.clamp((-UNBOUNDED).into(), UNBOUNDED.into()) as i64;
        let (least, most) = access.guard.range();
        access.guard = Guard::Within {
            least: relative(start, 1).map_or(least, |it| least.max(clamp(it))),
            most: relative(end, -1).map_or(most, |it| most.min(clamp(it))),
        };
    }

    pub(crate) fn add(&mut self, number: VariableId, amount: i128) {
        self.total_change += amount.unsigned_abs();
        // Such commands are given up when they are finished.
        if self.total_change >= UNBOUNDED as u128 {
            return;
        }
        let access = self.access(number);
        access.update = match access.update.amount() + amount as i64 {
            0 => Update::Keep,
            sum => Update::Add(sum),
        };
    }

    /// The register must hold the value, after what the command has written so far.
    pub(crate) fn is(&mut self, register: VariableId, value: Value) {
        let access = self.access(register);
        let known = match (access.update, access.guard) {
            (Update::Set(known), _) | (_, Guard::Is(known)) => Some(known),
            _ => None,
        };
        match known {
            None if access.guard == Guard::Always => access.guard = Guard::Is(value),
            Some(known) if known != value => access.guard = Guard::Never,
            _ => {}
        }
    }

    /// No value of the register would do.
    pub(crate) fn is_impossible(&mut self, register: VariableId) {
        self.access(register).guard = Guard::Never;
    }

    /// For a command that does nothing else with the register.
    pub(crate) fn is_not(&mut self, register: VariableId, value: Value) {
        self.access(register).guard = Guard::IsNot(value);
    }

    pub(crate) fn set(&mut self, register: VariableId, value: Value) {
        let access = self.access(register);
        access.update = match access.guard == Guard::Is(value) {
            true => Update::Keep,
            false => Update::Set(value),
        };
    }

    /// Puts the calls and returns in order.
    pub(super) fn finish(self) -> Option<Commands<'a>> {
        let (sub_history, mut commands) = (self.sub_history, self.commands);
        let all = &mut commands.commands;
        let operation = |command: &Command| command.number().map(|it| sub_history.get(it));
        let mut calls = Vec::with_capacity(all.len());
        for id in all.ids() {
            if let Some(operation) = operation(&all[id]) {
                calls.push((operation.call, operation.number, id));
            } else if all[id].origin == Origin::FirstMember {
                (all[id].call, all[id].ret) = (commands.events.push(id), commands.events.push(id));
            }
        }
        calls.sort_unstable();
        let mut last_of_thread = HashMap::default();
        let mut returning = id_range::<CommandId>(commands.events.len() / 2..all.len()).peekable();
        for call in calls.into_iter().map(Some).chain([None]) {
            let now = call.map_or(u64::MAX, |call| call.0);
            while let Some(id) =
                returning.next_if(|&id| operation(&all[id]).is_some_and(|it| it.ret < now))
            {
                all[id].ret = commands.events.push(id);
            }
            let Some((_, number, id)) = call else { break };
            all[id].call = commands.events.push(id);
            let operation = sub_history.get(number);
            if let (Some(thread), true) =
                (operation.thread_id().get(), sub_history.history.has_ties())
            {
                let last = last_of_thread.entry(thread).or_insert(Maybe::ABSENT);
                all[id].previous = *last;
                if !operation.is_pending() {
                    *last = id.into();
                }
            }
        }
        (self.total_change < UNBOUNDED as u128).then_some(commands)
    }
}
