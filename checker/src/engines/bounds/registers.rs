//! Stale reads of the variables that are only overwritten.
//!
//! A guard needs some value. Take the operation that was called last, of those that returned before
//! the guard's call and left another value. A write of the needed one must be able to come between
//! the two.

use foldhash::HashMap;
use linpoint_histories::Value;

use super::violation::Reason;
use crate::binding::commands::{AccessId, CommandId, Commands, First, Guard, Update, VariableId};
use crate::types::id::{IdVec, Maybe};

pub(super) struct Registers<'a> {
    commands: &'a Commands<'a>,
    /// Of the commands that have returned and left a known value, the one that was called last,
    /// and the last with another value.
    latest: IdVec<VariableId, [Option<(CommandId, Value)>; 2]>,
    /// Of the writes of each value that have been called, the one that returns last.
    writers: HashMap<(VariableId, Value), CommandId>,
    overwriters: IdVec<AccessId, Maybe<CommandId>>,
}

impl<'a> Registers<'a> {
    pub(super) fn new(commands: &'a Commands<'a>) -> Self {
        Registers {
            commands,
            latest: vec![[None; 2]; commands.variables.len()].into(),
            writers: HashMap::default(),
            overwriters: vec![Maybe::ABSENT; commands.accesses.len()].into(),
        }
    }

    pub(super) fn call(&mut self, command: CommandId) {
        for id in self.commands.commands[command].accesses() {
            let access = self.commands.accesses[id];
            if let Guard::Is(needed) = access.guard {
                let mut latest = self.latest[access.variable].into_iter().flatten();
                self.overwriters[id] = latest.find(|it| it.1 != needed).map(|it| it.0).into();
            }
            if let Update::Set(value) = access.update {
                // Commands are numbered by return.
                let writer = self
                    .writers
                    .entry((access.variable, value))
                    .or_insert(command);
                *writer = command.max(*writer);
            }
        }
    }

    pub(super) fn ret(&mut self, command: CommandId) -> Option<Reason> {
        let all = &self.commands.commands;
        for id in all[command].accesses() {
            let access = self.commands.accesses[id];
            let register = access.variable;
            if let Guard::Is(needed) = access.guard {
                let source = self.writers.get(&(register, needed)).copied();
                let overwriter = self.overwriters[id].get();
                let is_possible = match (source, overwriter) {
                    (Some(source), Some(overwriter)) => all[source].ret > all[overwriter].call,
                    (Some(_), None) => true,
                    (None, Some(_)) => false,
                    (None, None) => {
                        matches!(self.commands.variables[register].first, First::Register(first) if first == needed)
                    }
                };
                if !is_possible {
                    return Some(Reason::Stale {
                        register,
                        needed,
                        source,
                        overwriter,
                    });
                }
            }
            let left = match (access.update, access.guard) {
                (_, Guard::Never) => return Some(Reason::Impossible { register }),
                (Update::Set(value), _) | (_, Guard::Is(value)) => value,
                _ => continue,
            };
            let is_later = |it: Option<(CommandId, Value)>| {
                it.is_none_or(|it| all[it.0].call < all[command].call)
            };
            let [first, second] = &mut self.latest[register];
            let is_same = first.is_some_and(|it| it.1 == left);
            if is_later(*first) {
                let previous = first.replace((command, left));
                *second = if is_same { *second } else { previous };
            } else if !is_same && is_later(*second) {
                *second = Some((command, left));
            }
        }
        None
    }
}
