//! The core of a long counterexample: a few operations, and why no state at their start will do.
//!
//! A counterexample must be invalid alone, so where each operation builds on the one before, as in
//! a counter, it keeps them all. A core says in words what all those before it can have left.

use crate::binding::commands::{CommandId, Commands, First, MemberId, Name, Update, VariableId};
use crate::binding::translation::Translation;
use crate::conditions::job::Job;
use crate::engines::bounds::{self, violation::Reason};
use crate::types::diagnosis::Diagnosis;
use crate::types::outcome::Core;
use crate::types::spec::Effect;
use crate::types::sub_history::{Operation, SubHistory};
use crate::types::text::MAX_ALTERNATIVES;

use super::diagnose::returns_before;
use super::fact_table::FactTable;

/// A counterexample with more operations gets a core.
pub(super) const LONG: usize = 20;

const ALL_SOONER: &str = "with all that returned sooner, ";

/// A core, and the same fact as the end of a sentence: "the count was at least 7 at that point".
pub(super) struct Bounded {
    pub(super) core: Core,
    pub(super) clause: Option<String>,
}

/// From the bounds on all that was called before the culprit returned, if they first fail there.
pub(super) fn from_bounds(
    job: &Job<'_>,
    whole: &SubHistory<'_>,
    culprit: Operation<'_>,
) -> Option<Bounded> {
    let past = whole.filter(|operation| operation.call <= culprit.ret);
    let check = |sub_history: &SubHistory<'_>| {
        let commands = job
            .binding
            .commands(Translation::new(sub_history, &job.partitions))?;
        let meter = job.meter(u64::MAX).hold(commands.bytes()).ok()?;
        let violation = bounds::first_violation(&commands, &meter).ok()??;
        let is_culprit = commands.commands[violation.culprit].number() == Some(culprit.number);
        is_culprit.then(|| in_words(&commands, violation.culprit, violation.reason))?
    };
    // Reads of a whole set can make the commands too large, and the bounds mostly do without them.
    check(&past).or_else(|| {
        let facts = FactTable::new(job, &past);
        check(
            &past.filter(|it| it.number == culprit.number || facts.of(it).effect != Effect::Reads),
        )
    })
}

/// From the states in which the culprit can have run, if they are all known and few.
pub(super) fn from_states(diagnosis: &Diagnosis, whole: &SubHistory<'_>) -> Option<Core> {
    if diagnosis.has_more_states || diagnosis.states.len() > MAX_ALTERNATIVES {
        return None;
    }
    // The states are those that let all sooner operations through. If one of these overlaps the
    // culprit, the culprit may fit in before it, from another state.
    let culprit = whole.get(diagnosis.culprit);
    let has_rival = (whole.iter()).any(|it| returns_before(it, culprit) && !it.precedes(culprit));
    let condition = if has_rival { ALL_SOONER } else { "" };
    Some(Core {
        operations: vec![culprit.number.index()],
        states: format!("{condition}the state was {}", diagnosis.states.join(" or ")),
    })
}

fn in_words(commands: &Commands<'_>, culprit: CommandId, reason: Reason) -> Option<Bounded> {
    let bounded = |others: &[CommandId], states: String, clause: Option<String>| {
        let numbers = others
            .iter()
            .chain([&culprit])
            .filter_map(|&it| commands.commands[it].number());
        let mut operations: Vec<usize> = numbers.map(|number| number.index()).collect();
        operations.sort_unstable();
        let core = Core { operations, states };
        Some(Bounded { core, clause })
    };
    match reason {
        Reason::Outside {
            number,
            least,
            most,
            counts_all_sooner,
        } => {
            // The bounds take it that an unknown removal left the values that came out later.
            if commands.size.is(number) && commands.first_unknown_removal().is_some() {
                return None;
            }
            let states = match commands.variables[number].name {
                // How many arrivals are enough depends on the departures before.
                Name::Arrivals(party) => format!("party {party} was yet to arrive for that round"),
                _ => format!(
                    "{} was {}",
                    commands.name(number)?,
                    range(commands, number, least, most)
                ),
            };
            match counts_all_sooner {
                true => {
                    let states = format!("{ALL_SOONER}{states}");
                    bounded(&[], states.clone(), Some(states))
                }
                false => bounded(&[], states.clone(), Some(states + " at that point")),
            }
        }
        Reason::Stale {
            register,
            needed,
            source,
            overwriter,
        } => {
            let (value, variable) = (commands.show(needed), &commands.variables[register]);
            let is_first = matches!(variable.first, First::Register(first) if first == needed);
            let was_there = source.is_some() || is_first;
            let is_read = (commands.commands[culprit].accesses())
                .all(|it| commands.accesses[it].update == Update::Keep);
            let (is_not, restores) = match (variable.name, needed.as_bool()) {
                (Name::Member(key), Some(true)) => {
                    let key = commands.show(key);
                    (
                        format!("{key} was not in the set"),
                        format!("inserts {key}"),
                    )
                }
                (Name::Member(key), _) => {
                    let key = commands.show(key);
                    (format!("{key} was in the set"), format!("removes {key}"))
                }
                // An append's guard comes from some read, which the core would lack.
                (Name::LastPiece, _) if is_read && !is_first => (
                    format!("{value} was not what was last put or appended"),
                    format!("puts or appends {value}"),
                ),
                _ => {
                    let name = commands.name(register)?;
                    let verb = if was_there {
                        "no longer held"
                    } else {
                        "did not hold"
                    };
                    (
                        format!("{name} {verb} {value}"),
                        format!("writes {value} to {name}"),
                    )
                }
            };
            let clause = Some(format!("{is_not} at that point"));
            match overwriter.filter(|_| was_there) {
                Some(overwriter) => {
                    let others: Vec<_> = source.into_iter().chain([overwriter]).collect();
                    let states = format!(
                        "whatever the state, nothing else that can come in between {restores}"
                    );
                    bounded(&others, states, clause)
                }
                None => bounded(&[], is_not, clause),
            }
        }
        Reason::Impossible { register } => {
            let clause = format!(
                "its own steps on {} contradict each other",
                commands.name(register)?
            );
            bounded(&[], format!("whatever the state, {clause}"), Some(clause))
        }
        // The bounds take it that an unknown removal left the values that came out later.
        Reason::Overtakes { .. } if commands.first_unknown_removal().is_some() => None,
        Reason::Overtakes { member, rival } => {
            let insertion = |it: MemberId| {
                let insertion = commands
                    .handlings
                    .get(commands.members[it].insertion)?
                    .command;
                commands.commands[insertion].number().map(|_| insertion)
            };
            let [ours, theirs] =
                [member, rival].map(|it| commands.show(commands.members[it].value));
            let is_inside = format!("{theirs} was still inside, and had to come out before {ours}");
            match insertion(member).zip(insertion(rival)) {
                Some(insertions) => {
                    let states = format!(
                        "neither {ours} nor {theirs} was inside, and nothing else that can come in between removes {theirs}"
                    );
                    bounded(&<[_; 2]>::from(insertions), states, Some(is_inside))
                }
                None => bounded(&[], is_inside.clone(), Some(is_inside)),
            }
        }
    }
}

fn range(
    commands: &Commands<'_>,
    number: VariableId,
    least: Option<i64>,
    most: Option<i64>,
) -> String {
    let First::Number(first) = commands.variables[number].first else {
        unreachable!("a register has no range");
    };
    match [least, most].map(|limit| limit.map(|limit| first + i128::from(limit))) {
        [Some(least), Some(_)] => least.to_string(),
        [Some(least), None] => format!("at least {least}"),
        [None, most] => format!("at most {}", most.expect("a violation has a limit")),
    }
}
