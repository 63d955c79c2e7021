//! A collection's members that come out of turn, while a rival is certainly inside.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::violation::Reason;
use crate::binding::commands::{CommandId, Commands, Instant, MemberId, Pick};

pub(super) struct Ranks<'a> {
    commands: &'a Commands<'a>,
    /// For each pick, the members whose insertions have returned and whose removals are yet to be
    /// called, by their worst rank.
    inside: Vec<(Pick, BTreeSet<(i64, MemberId)>)>,
    first_unknown_removal: Instant,
    /// What was found at a command's call, to be reported at its return.
    found: HashMap<CommandId, Reason>,
}

impl<'a> Ranks<'a> {
    pub(super) fn new(commands: &'a Commands<'a>) -> Self {
        let picks = commands.ranked_picks().into_iter();
        Ranks {
            commands,
            inside: picks.map(|pick| (pick, BTreeSet::new())).collect(),
            first_unknown_removal: commands.first_unknown_removal().unwrap_or(Instant::NEVER),
            found: HashMap::default(),
        }
    }

    pub(super) fn call(&mut self, id: CommandId) {
        let (commands, command) = (self.commands, &self.commands.commands[id]);
        let leaves = |member| {
            commands
                .removal_call(member)
                .unwrap_or(self.first_unknown_removal)
        };
        for handling in command.handlings().map(|it| commands.handlings[it]) {
            let member = handling.member;
            for (pick, inside) in &mut self.inside {
                let (Some(rank), Some(own_pick)) = (commands.rank(member, *pick), handling.pick)
                else {
                    continue;
                };
                if handling.removes {
                    inside.remove(&(rank.worst, member));
                }
                if own_pick != *pick {
                    continue;
                }
                let mut gone = Vec::new();
                for &(worst, rival) in inside.iter().take_while(|it| it.0 < rank.best) {
                    if leaves(rival) > command.ret {
                        self.found.insert(id, Reason::Overtakes { member, rival });
                        break;
                    }
                    gone.extend((leaves(rival) < command.call).then_some((worst, rival)));
                }
                for entry in gone {
                    inside.remove(&entry);
                }
            }
        }
    }

    pub(super) fn ret(&mut self, id: CommandId) -> Option<Reason> {
        let commands = self.commands;
        let handlings = commands.commands[id]
            .handlings()
            .map(|it| commands.handlings[it]);
        for member in handlings.filter(|it| it.pick.is_none()).map(|it| it.member) {
            if commands
                .removal_call(member)
                .is_some_and(|call| call < commands.commands[id].ret)
            {
                continue;
            }
            for (pick, inside) in &mut self.inside {
                inside.extend(
                    commands
                        .rank(member, *pick)
                        .map(|rank| (rank.worst, member)),
                );
            }
        }
        self.found.remove(&id)
    }
}
