//! From a hand-written [`Script`] to a scenario.

use linpoint_histories::spelling::suggest;
use linpoint_histories::vocabulary::is_among;

use crate::scenario::{Call, ParallelCalls, Scenario, SerialCalls};
use crate::subject::definition::Definition;
use crate::subject::script::Script;

/// The scenario, with no capacity and no seeds yet, or what is wrong with the script.
pub(super) fn scenario(definition: &Definition, script: &Script) -> Result<Scenario, String> {
    if script.threads.iter().all(Vec::is_empty) {
        return Err("the script has no thread with a call".to_owned());
    }
    let mut scenario = Scenario::default();
    let lists = (script.threads.iter()).chain([&script.first, &script.last]);
    let mut lists = lists.map(|calls| calls.iter().map(|call| Word::read(definition, call)));
    for thread in 0..script.threads.len() {
        let words: Vec<Word> = lists
            .next()
            .into_iter()
            .flatten()
            .collect::<Result<_, _>>()?;
        let has_room = |role: usize| {
            let taken = scenario.parallel.iter().filter(|own| own.role == role);
            taken.count() < *definition.roles[role].threads.end()
        };
        let mut roles = (0..definition.roles.len()).filter(|&role| has_room(role));
        let own = roles.find_map(|role| {
            let calls = calls_in(definition, role, &words)?;
            Some(ParallelCalls { role, calls })
        });
        scenario.parallel.push(own.ok_or_else(|| {
            format!("no role has room for the script's thread {thread} and all its operations")
        })?);
    }
    for (serial, words) in [&mut scenario.setup, &mut scenario.drain]
        .into_iter()
        .zip(lists)
    {
        let words: Vec<Word> = words.collect::<Result<_, _>>()?;
        let found = (scenario.parallel.iter().enumerate()).find_map(|(thread, own)| {
            let calls = calls_in(definition, own.role, &words)?;
            Some(SerialCalls { thread, calls })
        });
        *serial = found.ok_or("no one thread can make all of the script's `first` or `last`")?;
    }
    let mut keys = 1;
    for (call, value) in scenario.lists().flatten().zip(1..) {
        call.value = value;
        keys = keys.max(call.key.saturating_add(1));
    }
    scenario.keys = keys;
    Ok(scenario)
}

/// One call of a script.
struct Word {
    /// The sequences that it could mean.
    sequences: Vec<usize>,
    key: u32,
}

impl Word {
    fn read(definition: &Definition, text: &str) -> Result<Self, String> {
        let bad = |cause: &str| format!("the script's call `{}` {cause}", text.escape_debug());
        let all = &definition.sequences;
        let is_name = all.iter().any(|sequence| sequence.name() == text);
        let (name, key) =
            (text.trim().rsplit_once(' ').filter(|_| !is_name)).unwrap_or((text.trim(), "0"));
        let key = key
            .parse()
            .map_err(|_| bad("has a key that is no number"))?;
        let (name, which) = match name.split_once('#') {
            Some((name, which)) => (name, Some(which.parse::<usize>().unwrap_or(0))),
            None => (name, None),
        };
        let named = (0..all.len()).filter(|&index| is_among(name, &[all[index].name()]));
        let meant = (named.zip(1..)).filter(|(_, place)| which.is_none_or(|it| it == *place));
        let sequences: Vec<usize> = meant.map(|(index, _)| index).collect();
        if sequences.is_empty() {
            let names: Vec<&str> = all.iter().map(|sequence| sequence.name()).collect();
            return Err(bad(&format!("is no operation: {}", suggest(name, &names))));
        }
        let is_twice = |pair: &[usize]| all[pair[0]].role == all[pair[1]].role;
        if sequences.windows(2).any(is_twice) {
            return Err(bad(&format!(
                "is ambiguous: write `{name}#1` or `{name}#2`"
            )));
        }
        Ok(Self { sequences, key })
    }
}

/// The calls, if this role has them all.
fn calls_in(definition: &Definition, role: usize, words: &[Word]) -> Option<Vec<Call>> {
    let call = |word: &Word| {
        let is_own = |&&sequence: &&usize| definition.sequences[sequence].role == role;
        Some(Call {
            sequence: *word.sequences.iter().find(is_own)? as u32,
            value: 0,
            key: word.key,
            seed: 0,
        })
    };
    words.iter().map(call).collect()
}
